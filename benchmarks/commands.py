"""How long the everyday commands take."""

import resource
import subprocess
import sys
import tempfile

from benchmarks.tables import markdown

LIMITS_S = {
    "--help": 0.3,
    "generate --delay 2.3 --name fd": 2,
    "simulate rtl_out/fd": 10,
    "compare --delay 2.3": 3,
    "compare --delay 2.3 --report report.html": 15,
    "generate --delay 15.3 --order 8 --band 0.3 --max-delay-error 0.00001": 20,
}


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
            rows.append(
                [f"`{arguments}`", f"{seconds:.2f}" + " **missed**" * (seconds > limit), str(limit)]
            )
    return markdown(["Command", "CPU time (s)", "Target (s)"], rows)
