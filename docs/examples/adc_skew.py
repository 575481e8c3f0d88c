"""Corrects the timing skew of a two-way interleaved ADC, and plots the spectrum."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hdlgen

SKEW = 0.03
"""How late the second converter samples, in periods of the combined rate."""
LENGTH, TONE_BIN = 4096, 451
SPUR_BIN = LENGTH // 2 - TONE_BIN


def spectra_dbc(folder):
    """Before and after."""
    spec = hdlgen.Spec(max_delay=8, order=6, delay_bits=12, channels=2, width=14, out=folder)
    core = hdlgen.generate(spec)
    n = np.arange(2 * LENGTH)
    skewed = np.rint(7000 * np.sin(2 * np.pi * TONE_BIN / LENGTH * (n + SKEW * (n % 2)))) / 8192
    np.save(folder / "adc.npy", skewed.reshape(-1, 2))

    # Each converter is a channel at half the rate, where the skew is half as many samples.
    hdlgen.filter(
        core.folder, input=folder / "adc.npy", output=folder / "fixed.npy", delay=[6, 6 + SKEW / 2]
    )
    spectra = (
        abs(np.fft.rfft(x[LENGTH:])) for x in (skewed, np.load(folder / "fixed.npy").ravel())
    )
    return [20 * np.log10(spectrum / spectrum[TONE_BIN] + 1e-7) for spectrum in spectra]


def plot(spectra, path):
    figure = Figure(figsize=(7, 3), layout="constrained")
    for axes, title, spectrum in zip(
        figure.subplots(1, 2, sharey=True), ("Before", "After"), spectra, strict=True
    ):
        axes.plot(np.arange(len(spectrum)) / LENGTH, spectrum, linewidth=0.7)
        axes.set(xlabel="Frequency (cycles per sample)", ylim=(-130, 5))
        axes.set_title(f"{title}: spur at {spectrum[SPUR_BIN]:.0f} dBc", size=10)
        axes.grid(color="0.9")
    figure.axes[0].set_ylabel("Level (dBc)")
    figure.savefig(path, dpi=140)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        plot(spectra_dbc(Path(scratch)), "adc_skew.png")
