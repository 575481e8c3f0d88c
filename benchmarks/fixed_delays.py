"""Cores with a fixed delay, against the textbook's direct form."""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from fractions import Fraction

import hdlgen
from benchmarks import yardsticks
from benchmarks.placing import ECP5, HX8K, Bench, Result
from benchmarks.tables import markdown, missed, span

CASES = [(2, "1.6"), (2, "2.3"), (2, "2.45"), (4, "3.6"), (4, "4.3"), (4, "4.45")]
LANES = 8
HEADINGS = ["Core", "Part", "MS/s", "Over the rival", "LUTs", "DSP", "RAMs"]


def textbook(
    bench: Bench, order: int = 2, delay: str = "2.3", device: str = ECP5
) -> Future[Result]:
    text = yardsticks.textbook(order, Fraction(delay))
    return bench.yardstick(text, yardsticks.ports(16), device)


def _case(bench: Bench, order: int, delay: str) -> dict[tuple[str, str], Future[Result]]:
    spec = hdlgen.Spec(delay=delay, order=order)
    fast = replace(spec, optimize="speed")
    jobs = {
        ("lanes", ECP5): bench.core(replace(fast, lanes=LANES), ECP5, seeds=[1]),
        ("area", HX8K): bench.core(replace(spec, optimize="area"), HX8K),
    }
    for device in (ECP5, HX8K):
        jobs["textbook", device] = textbook(bench, order, delay, device)
        jobs["default", device] = bench.core(spec, device)
        jobs["speed", device] = bench.core(fast, device)
    return jobs


def figures(
    name: str,
    device: str,
    results: Sequence[Result],
    rivals: Sequence[Result],
    least_speed: float = 0,
    most_size: float = math.inf,
    most_dsps: float | None = None,
    *,
    lanes: int = 1,
) -> list[str]:
    """Gives a row under `HEADINGS`. The limits are on each core's ratio to its rival."""
    pairs = list(zip(results, rivals, strict=True))
    speeds = [lanes * own.mhz / rival.mhz for own, rival in pairs]
    sizes = [_size(own) / _size(rival) for own, rival in pairs]
    has_few_dsps = most_dsps is None or all(
        own.area.dsps <= most_dsps * rival.area.dsps for own, rival in pairs
    )
    return [
        name,
        device,
        span(lanes * each.mhz for each in results),
        span(speeds, ".2f") + missed(min(speeds) >= least_speed),
        span(map(_size, results)) + missed(max(sizes) <= most_size),
        span(each.area.dsps for each in results) + missed(has_few_dsps),
        span(each.area.rams for each in results),
    ]


def _size(result: Result) -> int:
    return result.cells or result.area.luts


# Each has its least speed, its most size and on ECP5 its most DSP blocks, over the textbook's.
_ROWS = {
    ("textbook", ECP5): ("Textbook", 1, 1),
    ("default", ECP5): ("Default", 1, math.inf, 1),
    ("speed", ECP5): ("`--optimize speed`", 4, math.inf, 0),
    ("lanes", ECP5): (f"The same, {LANES} lanes", 25, math.inf, 0),
    ("textbook", HX8K): ("Textbook", 1, 1),
    ("default", HX8K): ("Default", 1, 1),
    ("area", HX8K): ("`--optimize area`", 1, 0.55),
    ("speed", HX8K): ("`--optimize speed`", 3, math.inf),
}


def thiran(bench: Bench) -> str:
    chain = yardsticks.adder_chain()
    limits = [bench.yardstick(chain, yardsticks.ports(20), device) for device in (ECP5, HX8K)]
    cases = [_case(bench, *case) for case in CASES]
    rows = []
    for (kind, device), (name, *targets) in _ROWS.items():
        own, rivals = ([case[k, device].result() for case in cases] for k in (kind, "textbook"))
        lanes = LANES if kind == "lanes" else 1
        rows.append(figures(name, device, own, rivals, *targets, lanes=lanes))
    ecp5, hx8k = (limit.result().mhz for limit in limits)
    return (
        "### Thiran's all-pass\n\n"
        "Each row spans three delays at order 2 and three at order 4. The textbook's core is "
        "direct form I, with 15 fraction bits and a `*` for each product. On iCE40, LUTs are "
        f"logic cells. Bare 20-bit adders reach {ecp5:.0f} MHz on ECP5 and {hx8k:.0f} on iCE40.\n\n"
        + markdown(HEADINGS, rows)
    )
