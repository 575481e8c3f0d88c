"""Cores whose port says where it starts, so that the search may use its cheaper filters."""

from dataclasses import replace

import hdlgen
from benchmarks.moving_delays import LANES, WIDEBAND, polyphase
from benchmarks.placing import LARGE_ECP5, XC7, Bench, Result
from benchmarks.tables import at_least, markdown, missed, within

RELATIVE = replace(WIDEBAND, relative=True, device=LARGE_ECP5)
SKEW = hdlgen.Spec(
    sample_rate="2GHz",
    relative=True,
    max_delay="20ps",
    delay_bits=14,
    band="900MHz",
    max_error="-70dB",
    device=XC7,
)
SHARE_OF_A_WHOLE_SAMPLE = 0.35


def two_rates(bench: Bench) -> str:
    eight = bench.core(replace(RELATIVE, lanes=LANES), LARGE_ECP5, seeds=[1])
    one, in_logic = (
        bench.core(replace(RELATIVE, multipliers=kind), LARGE_ECP5) for kind in ("auto", "logic")
    )
    baseline = polyphase(bench)

    def row(name: str, result: Result, lanes: int, times: float, dsps: int, luts: int) -> list[str]:
        rate, area = at_least(lanes * result.mhz, baseline.mhz, times), result.area
        return [name, rate, within(area.dsps, dsps), within(area.luts, luts), str(area.rams)]

    rows = [
        row("One lane", one.result(), 1, times=1.08, dsps=4, luts=2300),
        row("`--multipliers logic`", in_logic.result(), 1, times=1.5, dsps=0, luts=3000),
        row("Eight lanes", eight.result(), LANES, times=8, dsps=32, luts=15_000),
    ]
    return f"The same with `--relative --device {LARGE_ECP5}`:\n\n" + markdown(
        ["Core", "MS/s", "DSP", "LUTs", "Block RAMs"], rows
    )


def narrow_range(bench: Bench) -> str:
    jobs = {
        delay: bench.core(replace(SKEW, max_delay=delay), XC7, seeds=[])
        for delay in ("500ps", "15ps", "20ps", "25ps")
    }
    whole, *others = (job.result().area for job in jobs.values())
    rows = [["500ps, a whole sample", str(whole.dsps), str(whole.luts), str(whole.rams)]]
    for delay, area in zip(list(jobs)[1:], others, strict=True):
        share = area.luts / whole.luts
        luts = f"{area.luts} ({share:.2f}x){missed(share <= SHARE_OF_A_WHOLE_SAMPLE)}"
        rows.append([delay, within(area.dsps, 2), luts, str(area.rams)])
    return (
        "### A narrow range\n\n"
        "These have `--sample-rate 2GHz --relative --delay-bits 14 --band 900MHz --max-error "
        f"-70dB`, on `{XC7}`.\n\n"
        f"{markdown(['`--max-delay`', 'DSP', 'LUTs', 'Block RAMs'], rows)}"
    )
