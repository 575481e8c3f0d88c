"""Fixed FIR filters on AMD parts: as a cascade of DSP blocks, and with their sums in LUTs."""

from dataclasses import replace
from typing import Any

import hdlgen
from benchmarks.placing import XC7, Bench, Result
from benchmarks.tables import markdown
from hdlgen.spec.files import option_words

FIR = hdlgen.Spec(band=0.4, max_error="-60dB", method="fir", multipliers="dsp", delay=30.3)
CORES: list[dict[str, Any]] = [
    {"device": XC7, "delay": 30.3},
    {"device": XC7, "delay": 30.37, "optimize": "speed"},
    {"device": XC7, "delay": 30.5},
    {"device": "xcup", "delay": 30.3},
]


def _counts(result: Result) -> str:
    return f"{result.area.luts}, {result.area.ffs}, {result.area.dsps}, {result.area.rams}"


def cascades(bench: Bench) -> str:
    jobs = {
        f"`{' '.join(option_words(options))}`": [
            bench.core(replace(FIR, **options, section=section), options["device"], seeds=[])
            for section in ("direct", "auto")
        ]
        for options in CORES
    }
    rows = [[name, *(_counts(job.result()) for job in pair)] for name, pair in jobs.items()]
    return (
        "### Cascades of DSP blocks\n\n"
        "These have `--method fir --band 0.4 --max-error -60dB --multipliers dsp`. A cell has "
        "LUTs, flip-flops, DSP blocks and RAMs.\n\n"
        + markdown(["Core", "`--section direct`", "Cascade"], rows)
    )
