"""The costs that `generate --device` states, beside those that synthesis finds."""

from typing import Any

import hdlgen
from benchmarks.placing import Bench
from benchmarks.tables import markdown, missed
from hdlgen.rtl.fitting import fitted_pipeline

FARROW = {"max_delay": 2000, "method": "lagrange", "width": 12}
SHARED = {"max_delay": 300, "order": 3, "channels": 4, "cycles_per_sample": 4}
RESAMPLER = {"sample_rate": 5, "output_rate": 6, "order": 7, "cycles_per_sample": 8}
SECTION = {"delay": 700.3, "section": "MH2B", "width": 20}
CORES: dict[str, dict[str, Any]] = {
    "ice40-up5k": SHARED,
    "ice40-hx8k": FARROW,
    "ecp5-25k": SECTION,
    "ecp5-85k": RESAMPLER,
    "gw1nr-9": SECTION,
    "xc7": FARROW,
    "xcup": SHARED,
}
RAM_TOLERANCE = 0.1


def costs(bench: Bench) -> str:
    specs = {name: hdlgen.Spec(**options, device=name) for name, options in CORES.items()}
    jobs = {name: bench.core(spec, name, seeds=[]) for name, spec in specs.items()}
    rows = []
    for name, spec in specs.items():
        stated, found = fitted_pipeline(spec).usage, jobs[name].result().area
        is_near = abs(stated.rams - found.rams) <= RAM_TOLERANCE * found.rams
        rows.append(
            [
                name,
                f"{stated.dsps}, {found.dsps}{missed(stated.dsps == found.dsps)}",
                f"{stated.rams}, {found.rams}{missed(is_near)}",
                f"{stated.luts}, {found.luts}",
            ]
        )
    return (
        "### Stated costs\n\n"
        "For one core on each part, these are what `generate` states and what `synth` finds.\n\n"
        + markdown(["Part", "DSP", "Block RAMs", "LUTs"], rows)
    )
