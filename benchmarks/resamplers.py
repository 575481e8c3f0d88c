"""Resamplers: the clock of one for radio, and the size and purity of one for audio."""

from dataclasses import replace

import numpy as np

import hdlgen
from benchmarks.moving_delays import (
    ULX3S_HEADINGS,
    on_ulx3s,
    polyphase,
)
from benchmarks.placing import LARGE_ECP5, Bench
from benchmarks.tables import at_least, markdown, missed

RADIO = hdlgen.Spec(
    sample_rate="83MHz",
    output_rate="90MHz",
    iq=True,
    band="30MHz",
    max_error="-70dB",
    optimize="speed",
)
AUDIO = hdlgen.Spec(
    sample_rate=44100,
    output_rate=48000,
    clock="25MHz",
    channels=2,
    width=24,
    band="20kHz",
    max_error="-110dB",
)
AUDIO_CORES = {
    "44.1 to 48 kHz": AUDIO,
    "The same with `--tuning 200ppm`": replace(AUDIO, tuning="200ppm"),
}
TONES_HZ = np.array([1000, 19000])
MOST_THD_N_DB = -110


def thd_n_db(core: hdlgen.GeneratedCore) -> list[float]:
    """From the Verilog, with a tone at -1 dB of full scale in each channel: all that is left of a
    tenth of a second after the best fit of that tone, unweighted and up to half the output rate."""
    folder, step = core.folder, 44100 / 48000
    if bits := core.manifest.get("step_bits"):  # The nearest code moves each tone a little.
        step = round(step * 2**bits) / 2**bits
    seconds = np.arange(4410 + 200)[:, None] / 44100
    tones = 10 ** (-1 / 20) * 2**23 * np.sin(2 * np.pi * TONES_HZ * seconds)
    np.save(folder / "in.npy", np.rint(tones).astype(np.int32))
    run = hdlgen.simulate(folder, fast=True, input=folder / "in.npy", output=folder / "out.npy")
    assert run.passed, run.failure
    levels = []
    for hertz, output in zip(TONES_HZ, np.load(folder / "out.npy")[-4800:].T, strict=True):
        angles = 2 * np.pi * hertz * np.arange(len(output)) * step / 44100
        basis = np.column_stack([np.cos(angles), np.sin(angles)])
        tone = basis @ np.linalg.lstsq(basis, output)[0]
        levels.append(float(20 * np.log10(np.linalg.norm(output - tone) / np.linalg.norm(tone))))
    return levels


def _audio_cells(bench: Bench, spec: hdlgen.Spec) -> list[str]:
    cells = on_ulx3s(bench, core := bench.generate(spec))
    return cells + [f"{db:.1f}{missed(db <= MOST_THD_N_DB)}" for db in thd_n_db(core)]


def resampling(bench: Bench) -> str:
    job = bench.core(RADIO, LARGE_ECP5)
    audio_rows = [[name, *_audio_cells(bench, spec)] for name, spec in AUDIO_CORES.items()]
    radio, headings = job.result(), [f"At {hertz // 1000} kHz" for hertz in TONES_HZ]
    row = [
        at_least(radio.mhz, polyphase(bench).mhz, 1),
        *map(str, (radio.area.dsps, radio.area.luts, radio.area.rams)),
    ]
    return (
        "### Resamplers\n\n"
        f"[The radio recipe](recipes.md#resample) with `--optimize speed`, on `{LARGE_ECP5}` "
        "against the polyphase filter:\n\n"
        f"{markdown(['MHz', 'DSP', 'LUTs', 'Block RAMs'], [row])}\n\n"
        "24-bit stereo on the ULX3S, with `--band 20kHz --max-error -110dB`. The last columns are "
        "the Verilog's distortion and noise in dB, unweighted, on a tone 1 dB below full "
        "scale.\n\n" + markdown(["Core", *ULX3S_HEADINGS, *headings], audio_rows)
    )
