"""Skew correctors for four converters, against the polyphase filter's clock."""

from dataclasses import replace

import hdlgen
from benchmarks.moving_delays import polyphase
from benchmarks.placing import LARGE_ECP5, SEEDS, Bench
from benchmarks.tables import at_least, markdown, missed, within

FOUR_LANES = {"band": 0.4, "max_error": "-70dB", "width": 14, "lanes": 4, "optimize": "speed"}
KNOWN = hdlgen.Spec(skews="0.02,-0.02,0.013,-0.007", **FOUR_LANES)
PORT = hdlgen.Spec(interleaved=4, max_skew=0.02, **FOUR_LANES)
_BUDGET_DB = -70

# Each has its least clock, over the polyphase filter's, and its most DSP blocks.
CORES = {
    f"`--skews {KNOWN.skews}`": (KNOWN, 1.5, 0),
    "`--skews 0,0.017,0.02,-0.019`": (replace(KNOWN, skews="0,0.017,0.02,-0.019"), 1.5, 0),
    "`--interleaved 4 --max-skew 0.02`": (PORT, 1, 16),
    "`--interleaved 4 --max-skew 0.018`": (replace(PORT, max_skew=0.018), 1, 16),
}


def interleaved(bench: Bench) -> str:
    cores = [bench.generate(spec) for spec, _, _ in CORES.values()]
    jobs = [bench.generated(core, LARGE_ECP5, SEEDS) for core in cores]
    baseline = polyphase(bench)
    rows = []
    for (name, (_, times, dsps)), core, job in zip(CORES.items(), cores, jobs, strict=True):
        run, area = hdlgen.simulate(core.folder, fast=True), job.result().area
        assert run.passed, run.failure
        assert run.measured_error_db is not None
        rows.append(
            [
                name,
                f"{run.measured_error_db:.1f}{missed(run.measured_error_db <= _BUDGET_DB)}",
                f"{run.spur_before_dbc:.0f}, {run.spur_after_dbc:.0f}",
                at_least(job.result().mhz, baseline.mhz, times),
                within(area.dsps, dsps),
                *map(str, (area.luts, area.rams)),
            ]
        )
    headings = ["Core", "Error (dB)", "Worst spur before, after (dBc)", "MHz", "DSP", "LUTs"]
    return (
        "### An interleaved ADC\n\n"
        "These have `--band 0.4 --max-error -70dB --width 14 --lanes 4 --optimize speed`, on\n"
        f"`{LARGE_ECP5}` against the polyphase filter. Errors are the Verilog's.\n\n"
        + markdown([*headings, "Block RAMs"], rows)
    )
