"""How long the everyday commands take."""

import resource
import subprocess
import sys
import tempfile

from benchmarks.tables import markdown, missed, span

LIMITS_S = {
    "--help": 0.3,
    "generate --delay 2.3 --name fd": 2,
    "simulate rtl_out/fd": 10,
    "prove rtl_out/fd": 30,
    "compare --delay 2.3": 3,
    "compare --delay 2.3 --report report.html": 15,
    "generate --delay 15.3 --order 8 --band 0.3 --max-delay-error 0.00001": 20,
    "generate --delay 30.3 --band 0.4 --max-error -60dB": 30,
    "generate --sample-rate 48kHz --max-delay 10ms --band 20kHz --max-error -80dB --width 24": 30,
    "generate --sample-rate 2MHz --delay 3ns --relative --band 800kHz --max-error 1LSB": 30,
    "generate --sample-rate 1GHz --clock 250MHz --iq --max-delay 100ns --band 400MHz "
    "--max-error -60dB --width 14": 30,
}

BASELINE = "--delay 2.3"
MOST_TIMES_THE_BASELINE = 20
HARD_SPECS = [
    "--delay 8.3 --order 8 --lanes 8",
    "--max-delay 32 --method lagrange --order 7 --delay-bits 16",
    "--max-delay 64 --channels 2",
    "--max-delay 65536 --channels 2",
    "--max-delay 1048576",
    "--delay 15.5 --channels 256",
    "--delay 4095.5 --channels 256",
    "--delay 0.0001",
    "--delay 7.001 --order 8 --lanes 16",
    "--delay 1000 --order 8 --no-split",
    "--max-delay 4096 --order 8 --channels 256 --delay-bits 16 --width 32",
]


def cpu_seconds(arguments: str, folder: str) -> float:
    def so_far() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = so_far()
    command = [sys.executable, "-m", "hdlgen", *arguments.split()]
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
    return so_far() - before


def table() -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for arguments, limit in LIMITS_S.items():
            cpu_seconds(arguments, folder)  # Fills the caches.
            seconds = cpu_seconds(arguments, folder)
            rows.append([f"`{arguments}`", f"{seconds:.2f}" + missed(seconds <= limit)])
    return markdown(["Command", "CPU time (s)"], rows)


def generation_table() -> str:
    with tempfile.TemporaryDirectory() as folder:
        seconds = {
            spec: min(cpu_seconds(f"generate {spec}", folder) for _ in range(2))
            for spec in (BASELINE, *HARD_SPECS)
        }
    ratios = [seconds[spec] / seconds[BASELINE] for spec in HARD_SPECS]
    return (
        f"Against `generate {BASELINE}`, {len(ratios)} hard specs with no search take "
        f"{span(ratios, '.1f')} times as long{missed(max(ratios) <= MOST_TIMES_THE_BASELINE)}."
    )
