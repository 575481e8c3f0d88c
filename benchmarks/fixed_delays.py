"""Cores with a fixed delay, against the textbook's direct form and a windowed sinc."""

from concurrent.futures import Future
from dataclasses import replace
from fractions import Fraction

import hdlgen
from benchmarks import yardsticks
from benchmarks.placing import ECP5, HX8K, Bench, Result
from benchmarks.tables import at_least, at_most, markdown, missed, within

CASES = [(2, "1.6"), (2, "2.3"), (2, "2.45"), (4, "3.6"), (4, "4.3"), (4, "4.45")]
LANES = 8

WIDEBAND = hdlgen.Spec(delay="30.3", band=0.4, max_error="-60dB")
MOST_WIDEBAND_LUTS = 1400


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


def _case_rows(results: dict[tuple[str, str], Result]) -> dict[str, list[str]]:
    ecp5, hx8k = results["textbook", ECP5], results["textbook", HX8K]
    default, speed, area = results["default", ECP5], results["speed", ECP5], results["area", HX8K]
    lanes = results["lanes", ECP5]
    dsps = speed.area.dsps + lanes.area.dsps
    return {
        "textbook": [f"{ecp5.mhz:.0f}", str(ecp5.area.dsps), f"{hx8k.mhz:.0f}", str(hx8k.cells)],
        "default": [
            at_least(default.mhz, ecp5.mhz, 1),
            f"{default.area.dsps}{missed(default.area.dsps <= ecp5.area.dsps)}",
            at_least(results["default", HX8K].mhz, hx8k.mhz, 1),
            at_most(results["default", HX8K].cells, hx8k.cells, 1),
        ],
        "area": [at_least(area.mhz, hx8k.mhz, 1), at_most(area.cells, hx8k.cells, 0.55)],
        "speed": [
            at_least(speed.mhz, ecp5.mhz, 4),
            at_least(results["speed", HX8K].mhz, hx8k.mhz, 3),
            at_least(LANES * lanes.mhz, ecp5.mhz, 25),
            f"{speed.area.luts}, {lanes.area.luts}",
            f"{dsps}{missed(not dsps)}",
        ],
    }


_BOTH = ["ECP5 MHz", "ECP5 DSP", "HX8K MHz", "HX8K cells"]
_TABLES = {
    "textbook": (
        "The textbook baseline",
        "Every ratio below is to this row of the same run.",
        _BOTH,
    ),
    "default": ("Default", "Target: no worse than the baseline in any column.", _BOTH),
    "area": ("`--optimize area`", "Target: 0.55 of the cells, and no slower.", _BOTH[2:]),
    "speed": (
        "`--optimize speed`",
        f"Targets: 4x on ECP5, 3x on HX8K, 25x the samples with `--lanes {LANES}`, "
        "and no DSP block.\nThe cores with lanes have one seed.",
        [
            "ECP5 MHz",
            "HX8K MHz",
            f"ECP5 MS/s, {LANES} lanes",
            f"ECP5 LUTs, 1 and {LANES} lanes",
            "DSP",
        ],
    ),
}


def thiran(bench: Bench) -> str:
    chain = yardsticks.adder_chain()
    limits = [bench.yardstick(chain, yardsticks.ports(20), device) for device in (ECP5, HX8K)]
    jobs = {case: _case(bench, *case) for case in CASES}
    rows = {
        case: _case_rows({key: job.result() for key, job in jobs[case].items()}) for case in CASES
    }
    parts = []
    for key, (title, text, headings) in _TABLES.items():
        table = [[str(order), delay, *rows[order, delay][key]] for order, delay in CASES]
        parts += [f"### {title}", text, markdown(["Order", "Delay", *headings], table)]
    ecp5, hx8k = (limit.result().mhz for limit in limits)
    parts.append(
        f"A bare chain of registered 20-bit adders reaches {ecp5:.0f} MHz on ECP5 "
        f"and {hx8k:.0f} MHz on HX8K."
    )
    return "\n\n".join(parts)


def wideband(bench: Bench) -> str:
    jobs = [
        textbook(bench),
        bench.yardstick(yardsticks.windowed_sinc(), yardsticks.ports(16), HX8K),
        bench.core(replace(WIDEBAND, optimize="area"), HX8K),
        bench.core(replace(WIDEBAND, optimize="speed"), ECP5),
    ]
    baseline, sinc, area, speed = (job.result() for job in jobs)
    luts = within(speed.area.luts, MOST_WIDEBAND_LUTS)
    rows = [
        ["Windowed sinc", "HX8K", f"{sinc.mhz:.0f}", str(sinc.cells)],
        ["`--optimize area`", "HX8K", f"{area.mhz:.0f}", at_most(area.cells, sinc.cells, 0.3)],
        ["`--optimize speed`", "ECP5", at_least(speed.mhz, baseline.mhz, 4), luts],
    ]
    return (
        "### A wide band\n\nWith `--delay 30.3 --band 0.4 --max-error -60dB`, delay line included. "
        "The hand-written rival\nis a Kaiser-windowed sinc of 22 taps with 14 fraction bits, "
        "transposed, with no line and no handshake.\nTargets: 0.30 of its cells for area. For "
        f"speed, 4x the baseline at order 2 and delay 2.3, in {MOST_WIDEBAND_LUTS:,} LUTs.\n\n"
        + markdown(["Core", "Device", "MHz", "HX8K cells or ECP5 LUTs"], rows)
    )
