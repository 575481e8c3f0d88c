"""How fast `filter` and `simulate --fast` get through a WAV file of noise, and CSV is read.

A command's figure is for the whole command, start-up included, with a warm cache. Time is the
CPU time of the command and its children, so other work on the machine hardly changes it.
"""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

import hdlgen
from benchmarks.tables import markdown, missed, span
from hdlgen.fixed.formats import Format
from hdlgen.sample_files import parsing, text
from hdlgen.sample_files.table import Hints

FIXED = hdlgen.Spec(delay="2.3", name="fixed")
RUN_TIME = hdlgen.Spec(max_delay=64, name="run_time")
CASES = [
    ("filter", FIXED, 20_000_000),
    ("filter", RUN_TIME, 20_000_000),
    ("simulate --fast", FIXED, 3_000_000),
    ("simulate --fast", RUN_TIME, 3_000_000),
]
"""Each runs on that many samples, and on ten times as many."""

CSV_CASES = {
    "16-bit integers": "{word}\n",
    "a time and a voltage": "{time:.6e},{volts:.6e}\n",
    "the same with 19 digits": "{time:.18e},{volts:.18e}\n",
}
CSV_ROWS = 500_000
"""Each is read with that many rows, and with ten times as many."""

_LEAST_MILLION_ROWS_PER_S = 0.7
_BLOCK_SAMPLES = 1_000_000


class Usage(NamedTuple):
    cpu_s: float
    peak_mb: float


def write_noise(path: Path, samples: int) -> None:
    block = np.random.default_rng(0).integers(-(2**14), 2**14, _BLOCK_SAMPLES, dtype=np.int16)
    with soundfile.SoundFile(path, "w", 48000, 1, "PCM_16") as file:
        for start in range(0, samples, len(block)):
            file.write(block[: samples - start])


def write_csv(path: Path, row: str, rows: int) -> None:
    noise = np.random.default_rng(0).integers(-(2**14), 2**14, _BLOCK_SAMPLES).tolist()
    with path.open("w", encoding="ascii") as file:
        for count, word in enumerate(islice(cycle(noise), rows)):
            file.write(row.format(time=count * 1e-6, volts=word / 2**15, word=word))


def measure(arguments: list[str], samples: int, folder: Path) -> Usage:
    write_noise(folder / "in.wav", samples)
    return run([*arguments, "--input", "in.wav"], folder)


def run(arguments: list[str], folder: Path) -> Usage:
    command = [sys.executable, "-m", "hdlgen", *arguments, "--output", "o.wav"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Usage(usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)


def generated_name(spec: hdlgen.Spec) -> str:
    return hdlgen.generate(spec).name


def wav_rows() -> list[list[str]]:
    rows = []
    # A command's peak memory counts its parent's, so the cores are made in another process.
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
        folder = Path(name)
        for command, spec, short in CASES:
            core = pool.submit(generated_name, replace(spec, out=folder)).result()
            arguments = [*command.split(), core, *["--delay", "20.3"] * spec.is_run_time]
            measure(arguments, 1, folder)  # Fills the cache.
            usages = [measure(arguments, samples, folder) for samples in (short, 10 * short)]
            job = f"`{command}`, {'run-time' if spec.is_run_time else 'fixed'} delay"
            rate, peaks = 10 * short / usages[-1].cpu_s / 1e6, (each.peak_mb for each in usages)
            rows.append([job, f"{rate:.1f}", span(peaks)])
    return rows


def rows_per_s(path: Path, parse: parsing.Parser) -> float:
    """Times the reader alone, from the file's name to the last block of its numbers."""
    start = time.process_time()
    rows = sum(map(len, text.read(path, Hints(Format(16), 1), parse).blocks(1 << 15)))
    return rows / (time.process_time() - start)


def csv_rows() -> list[list[str]]:
    rows = []
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
        folder, path = Path(name), Path(name) / "in.csv"
        arguments = ["filter", pool.submit(generated_name, replace(FIXED, out=folder)).result()]
        measure(arguments, 1, folder)  # Fills the cache.
        for content, row in CSV_CASES.items():
            peaks = []
            for count in (CSV_ROWS, 10 * CSV_ROWS):
                pool.submit(write_csv, path, row, count).result()
                peaks.append(run([*arguments, "--input", path.name], folder).peak_mb)
            rate = pool.submit(rows_per_s, path, parsing.fastest).result() / 1e6
            figure = f"{rate:.1f}{missed(rate >= _LEAST_MILLION_ROWS_PER_S)}"
            rows.append([f"Reading CSV: {content}", figure, span(peaks)])
    return rows


def main() -> None:
    print("Long files are WAV or CSV. The memory is for two lengths, one ten times the other.\n")
    print(markdown(["Job", "Million samples a second", "Peak MB"], [*wav_rows(), *csv_rows()]))


if __name__ == "__main__":
    main()
