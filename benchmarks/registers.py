"""What `--registers` adds to a core with side ports."""

from dataclasses import replace

from benchmarks.moving_delays import WIDEBAND
from benchmarks.placing import LARGE_ECP5, Bench
from benchmarks.tables import at_least, markdown, missed

_MOST_LUTS, _LEAST_CLOCK = 300, 0.97
_SEEDS = (1, 2, 3, 4, 5)

CORES = {
    "The one-lane wideband core": WIDEBAND,
    "The same with `--max-delay 200 --width 16`": replace(WIDEBAND, max_delay=200, width=16),
}


def registers(bench: Bench) -> str:
    jobs = {
        name: [bench.core(replace(spec, registers=r), LARGE_ECP5, _SEEDS) for r in (False, True)]
        for name, spec in CORES.items()
    }
    rows = []
    for name, pair in jobs.items():
        ports, own = (job.result() for job in pair)
        added = own.area.luts - ports.area.luts
        rows.append(
            [
                name,
                f"{ports.mhz:.0f}, {ports.area.luts}, {ports.area.dsps}, {ports.area.rams}",
                at_least(own.mhz, ports.mhz, _LEAST_CLOCK),
                f"{own.area.luts} (+{added}){missed(added <= _MOST_LUTS)}",
                *map(str, (own.area.dsps, own.area.rams)),
            ]
        )
    headings = ["Core", "With ports: MHz, LUTs, DSP, RAMs", "MHz", "LUTs", "DSP", "Block RAMs"]
    return (
        "### Registers\n\n"
        f"These have `--registers`, on `{LARGE_ECP5}`. A clock is the median of five seeds.\n\n"
        + markdown(headings, rows)
    )
