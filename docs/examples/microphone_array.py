"""Steers a line of eight microphones with one core, and plots the beam."""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hdlgen

RATE_HZ, TONE_HZ, AMPLITUDE = 48_000, 3_000, 16_000
POSITIONS_M = 0.04 * np.arange(8)
SOUND_M_PER_S = 343
STEERED_TO = 30
ANGLES = np.arange(-90, 91)


def arrivals(degrees):
    """How many samples after the first microphone each one hears a plane wave."""
    return POSITIONS_M * np.sin(np.radians(degrees)) / SOUND_M_PER_S * RATE_HZ


def beam_db(folder):
    """The level of the summed channels, for a tone from each angle in turn."""
    core = hdlgen.generate(hdlgen.Spec(max_delay=48, order=3, channels=8, out=folder))
    n = np.arange(256)[:, None]
    tones = [np.sin(2 * np.pi * TONE_HZ / RATE_HZ * (n - arrivals(a))) for a in ANGLES]
    np.save(folder / "microphones.npy", np.rint(AMPLITUDE * np.concatenate(tones)).astype(np.int16))

    # Whichever hears the wave first waits for the last.
    delays = 3 + arrivals(STEERED_TO).max() - arrivals(STEERED_TO)
    hdlgen.filter(
        core.folder,
        input=folder / "microphones.npy",
        output=folder / "aligned.npy",
        delay=delays.tolist(),
    )
    summed = np.load(folder / "aligned.npy").mean(axis=1).reshape(len(ANGLES), -1)[:, 128:]
    return 20 * np.log10(summed.std(axis=1) / (AMPLITUDE / np.sqrt(2)) + 1e-6)


def plot(levels_db, path):
    figure = Figure(figsize=(6, 3), layout="constrained")
    axes = figure.add_subplot(xlabel="Direction of the source (degrees)", ylabel="Level (dB)")
    axes.plot(ANGLES, levels_db)
    axes.set(xlim=(-90, 90), ylim=(-40, 2), xticks=range(-90, 91, 30))
    axes.grid(color="0.9")
    figure.savefig(path, dpi=140)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        plot(beam_db(Path(scratch)), "microphone_array.png")
