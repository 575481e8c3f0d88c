"""Chooses a core that fits its `--device`, or else refuses it, with an option that would work."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hdlgen.chips import CHIPS
from hdlgen.errors import RequestError
from hdlgen.planning.core import plans
from hdlgen.progress import Progress, no_progress
from hdlgen.rtl.core_pipeline import CorePipeline
from hdlgen.rtl.usage.totals import Need, Supply
from hdlgen.spec import Multipliers, Optimize, Spec
from hdlgen.spec.files import option_words

_AMPLE_CYCLES = 64
_HOPELESS_SHARE = 8
"""If the cheapest core needs this many times what the device has, no runner-up will fit."""

_PROVISOS = {
    "cycles_per_sample": ", given that many clocks",
    "allow_settling": ", if the delay seldom changes",
}


def fitted_pipeline(spec: Spec, progress: Progress = no_progress) -> CorePipeline:
    """Raises `RequestError` if `spec` cannot be met, or if no core for it can fit its device."""
    pipeline = _best_fit(spec, progress)
    if spec.chip.is_bounded and (overflows := pipeline.usage.overflows):
        needs = " and ".join(map(str, overflows))
        advice = _advice(pipeline, overflows, progress)
        raise RequestError(f"the core does not fit {spec.device}: it needs {needs}; {advice}")
    return pipeline


def _best_fit(spec: Spec, progress: Progress) -> CorePipeline:
    """Gives the cheapest core that surely fits, or else the cheapest that may, or the cheapest."""
    pipelines = []
    for core in plans(spec, progress):
        pipelines.append(pipeline := CorePipeline(core))
        if not spec.chip.is_bounded or not pipeline.usage.doubts:
            return pipeline
        if any(need.share > _HOPELESS_SHARE for need in pipeline.usage.overflows):
            break
    return min(pipelines, key=lambda pipeline: bool(pipeline.usage.overflows))


def _advice(pipeline: CorePipeline, overflows: Sequence[Need], progress: Progress) -> str:
    spec = pipeline.core.spec
    for options in _remedies(pipeline, overflows):
        words = " ".join(option_words(options))
        if all(getattr(spec, key) == value for key, value in options.items()):
            continue
        progress(f"Trying {words}")
        with suppress(RequestError):
            if not _best_fit(replace(spec, **options), no_progress).usage.doubts:
                return f"{words} would work{''.join(_PROVISOS.get(key, '') for key in options)}"
    return "shorten the delay or the samples, or leave out --device to build it for a larger part"


def _remedies(pipeline: CorePipeline, overflows: Sequence[Need]) -> Iterator[dict[str, Any]]:
    """Yields the changes to try, starting with those that give up least."""
    spec, short = pipeline.core.spec, {need.supply for need in overflows}
    if short == {Supply.DSPS}:
        yield {"multipliers": Multipliers.LOGIC}
    if short <= {Supply.LUTS, Supply.FLIP_FLOPS}:
        if spec.chip.dsp:
            yield {"multipliers": Multipliers.DSP}
        yield {"optimize": Optimize.AREA}
    if Supply.DSPS not in short:
        yield {"allow_settling": True}
    if spec.clock is None and spec.lanes == spec.out_lanes == 1:
        excess = math.ceil(max(need.share for need in overflows))
        for cycles in sorted({excess * pipeline.chain.cycles_per_sample, _AMPLE_CYCLES}):
            if cycles > spec.cycles_per_sample:
                yield {"cycles_per_sample": cycles}
    for chip in sorted(CHIPS.values(), key=lambda chip: chip.luts or 0):
        if chip.is_bounded and not pipeline.usage_on(chip).doubts:
            yield {"device": chip.name}
