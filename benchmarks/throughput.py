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
from itertools import cycle, islice, product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

import hdlgen
from benchmarks.tables import markdown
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
    "the same with 19 digits, as from NumPy": "{time:.18e},{volts:.18e}\n",
}
CSV_ROWS = 500_000
"""Each is read with that many rows, and with ten times as many."""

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


def table() -> str:
    lines = [
        "| Command | Core, 16 bits, order 2 | Samples | CPU time (s) | Million samples/s "
        "| Peak memory (MB) |",
        "|---|---|--:|--:|--:|--:|",
    ]
    # A command's peak memory counts its parent's, so the cores are made in another process.
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
        folder = Path(name)
        for command, spec, short in CASES:
            core = pool.submit(generated_name, replace(spec, out=folder)).result()
            arguments = [*command.split(), core, *["--delay", "20.3"] * spec.is_run_time]
            measure(arguments, 1, folder)  # Fills the cache.
            for samples in (short, 10 * short):
                usage = measure(arguments, samples, folder)
                lines.append(
                    f"| `{command}` | {'run-time' if spec.is_run_time else 'fixed'} | {samples:,} "
                    f"| {usage.cpu_s:.2f} | {samples / usage.cpu_s / 1e6:.1f} "
                    f"| {usage.peak_mb:.0f} |"
                )
    return "\n".join(lines)


def rows_per_s(path: Path, parse: parsing.Parser) -> float:
    """Times the reader alone, from the file's name to the last block of its numbers."""
    start = time.process_time()
    rows = sum(map(len, text.read(path, Hints(Format(16), 1), parse).blocks(1 << 15)))
    return rows / (time.process_time() - start)


def csv_table() -> str:
    """NumPy's parser against the general one, which takes any text, on the same file."""
    lines = []
    with tempfile.TemporaryDirectory() as name, ProcessPoolExecutor(1) as pool:
        folder, path = Path(name), Path(name) / "in.csv"
        arguments = ["filter", pool.submit(generated_name, replace(FIXED, out=folder)).result()]
        measure(arguments, 1, folder)  # Fills the cache.
        for (content, row), rows in product(CSV_CASES.items(), (CSV_ROWS, 10 * CSV_ROWS)):
            pool.submit(write_csv, path, row, rows).result()
            plain, general = pool.map(
                rows_per_s, [path] * 2, [parsing.fastest, parsing.cell_by_cell]
            )
            usage = run([*arguments, "--input", path.name], folder)
            figures = f"{plain / 1e6:.2f}", f"{plain / general:.1f}x", f"{usage.peak_mb:.0f}"
            lines.append([content, f"{rows:,}", *figures])
    headings = ["Million rows/s read", "Against cell by cell", "Peak memory of `filter` (MB)"]
    return markdown(["Plain CSV of", "Rows", *headings], lines)


def main() -> None:
    introduction = (
        "The next two tables are for long files: a WAV file of noise, then CSV. A CSV file's rate\n"
        'is that of the reader alone, and the target is 0.7 million rows a second. "Cell by cell"\n'
        "is hdlgen's slower parser, for text with quotes or comments, timed on the same file."
    )
    print(introduction, table(), csv_table(), sep="\n\n")


if __name__ == "__main__":
    main()
