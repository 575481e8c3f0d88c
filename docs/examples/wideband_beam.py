"""Steers eight antennas across 800 MHz with one core, and plots the beam that its Verilog makes.

Phase shifters can point a beam right at only one frequency, and at others it squints. True delays
point it the same way at all of them.
"""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hdlgen

RATE_HZ, CARRIER_HZ, LIGHT_M_PER_S = 1e9, 1.5e9, 299_792_458
POSITIONS_M = LIGHT_M_PER_S / (2 * 1.9e9) * np.arange(8)
STEERED_TO = 40
ANGLES = np.arange(0, 91)
OFFSETS_HZ = np.linspace(-400e6, 400e6, 33)
BURST = 32


def arrivals_s(degrees):
    """How long after the first antenna each one receives a plane wave."""
    return np.multiply.outer(np.sin(np.radians(degrees)), POSITIONS_M) / LIGHT_M_PER_S


def beams_db(folder):
    """The level of the sum by frequency and angle: with phase shifters alone, and with the core."""
    # A burst of I/Q samples for each frequency and angle, with a column for each antenna.
    offsets, early = OFFSETS_HZ[:, None, None, None], arrivals_s(ANGLES)[:, None]
    times = np.arange(BURST)[:, None] / RATE_HZ
    received = 0.5 * np.exp(2j * np.pi * (offsets * (times - early) - CARRIER_HZ * early))

    # Whichever antenna receives the wave first waits for the last. The carrier has been mixed
    # away, so its part of that wait is a turn of the phase.
    waits_s = arrivals_s(STEERED_TO).max() - arrivals_s(STEERED_TO)
    weights = np.exp(-2j * np.pi * CARRIER_HZ * waits_s)
    line = {"max_delay": 2, "relative": True, "band": 0.4, "max_error": "-50dB", "width": 12}
    spec = hdlgen.Spec(**line, inputs=8, iq=True, weight_bits=12, allow_settling=True, out=folder)
    np.save(folder / "antennas.npy", received.reshape(-1, 8))
    core = hdlgen.generate(spec)
    simulation = hdlgen.simulate(
        core.folder,
        fast=True,
        input=folder / "antennas.npy",
        output=folder / "beam.npy",
        delay=(waits_s * RATE_HZ).tolist(),
        weight=weights.tolist(),
    )
    assert simulation.passed
    headroom = 2 ** (core.manifest["out_width"] - spec.width)  # In a file, 1 is full scale.
    beam = headroom * np.load(folder / "beam.npy")
    sums = received @ weights, beam.reshape(received.shape[:-1])
    return [20 * np.log10(abs(bursts[:, :, -1]) / (8 * 0.5) + 1e-6) for bursts in sums]


def plot(beams, path):
    figure = Figure(figsize=(7, 3), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, levels, title in zip(panels, beams, ["Phase shifters", "True delays"], strict=True):
        image = axes.pcolormesh(ANGLES, (CARRIER_HZ + OFFSETS_HZ) / 1e9, levels, vmin=-20, vmax=0)
        axes.axvline(STEERED_TO, color="black", linestyle=":", linewidth=1)
        axes.set(title=title, xlabel="Direction of the source (degrees)")
    panels[0].set_ylabel("Frequency (GHz)")
    figure.colorbar(image, label="Level (dB)")
    figure.savefig(path, dpi=140)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        plot(beams_db(Path(scratch)), "wideband_beam.png")
