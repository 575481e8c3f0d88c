"""Corrects the timing skews of a four-way interleaved ADC, and plots the spectrum."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hdlgen

SKEWS = np.array([0, 0.02, -0.015, 0.01])
"""How late each converter samples, in periods of the combined rate."""
LENGTH, TONE_BIN = 4096, 1801
SPUR_BINS = [TONE_BIN - LENGTH // 4, LENGTH // 2 - TONE_BIN, 3 * LENGTH // 4 - TONE_BIN]


def spectra_dbc(folder):
    """Before and after."""
    spec = hdlgen.Spec(
        interleaved=4, max_skew=0.02, band=0.45, max_error="-66dB", width=14, out=folder
    )
    model = hdlgen.load(hdlgen.generate(spec).folder).model()
    n = np.arange(2 * LENGTH)
    skewed = np.rint(7000 * np.sin(2 * np.pi * TONE_BIN / LENGTH * (n + SKEWS[n % 4])))
    corrected = model.process(skewed.astype(int), skew=SKEWS)
    spectra = (abs(np.fft.rfft(samples[LENGTH:])) for samples in (skewed, corrected))
    return [20 * np.log10(spectrum / spectrum[TONE_BIN] + 1e-7) for spectrum in spectra]


def plot(spectra, path):
    figure = Figure(figsize=(7, 3), layout="constrained")
    for axes, title, spectrum in zip(
        figure.subplots(1, 2, sharey=True), ("Before", "After"), spectra, strict=True
    ):
        axes.plot(np.arange(len(spectrum)) / LENGTH, spectrum, linewidth=0.7)
        axes.set(xlabel="Frequency (cycles per sample)", ylim=(-130, 5))
        axes.set_title(f"{title}: worst spur at {spectrum[SPUR_BINS].max():.0f} dBc", size=10)
        axes.grid(color="0.9")
    figure.axes[0].set_ylabel("Level (dBc)")
    figure.savefig(path, dpi=140)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        plot(spectra_dbc(Path(scratch)), "adc_skew.png")
