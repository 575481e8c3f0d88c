"""Chooses a resampler's blocks: one fractional block, or the cheapest chain within the budget."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

from hdlgen.errors import RequestError
from hdlgen.filters.deviation import budget_of
from hdlgen.filters.rate_change import StageKind
from hdlgen.kinds.resampler import may_be_a_chain
from hdlgen.kinds.resampler.chain import ChainedCore, chained_core
from hdlgen.kinds.resampler.outlines import Outline, outlines
from hdlgen.planning.core import Core, Planner, finalists_of
from hdlgen.planning.hardware_cost import block_cells
from hdlgen.planning.search.cheapest import candidates
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_BLOCK_TAPS
from hdlgen.spec.quantities import format_hertz

# Of the outlines, at most this many are designed, and only those whose estimate is this close.
_MOST_DESIGNED, _CLOSE, _CLOSE_IF_PLAIN = 2, 1.15, 1.4
_MOST_ROUNDS = 4
_WORTH_A_TRY = 1.5
"""If a core does not fit its device, no outline that is this many times dearer will."""

# Advice is not tried, since that could take a minute. So it keeps this far from the limits.
_ADVISED_TAPS = 0.6 * MAX_BLOCK_TAPS
_LEAST_ADVISED_ERROR = "-150dB"


class ResamplerPlanner(Planner):
    def cores(self) -> Iterator[Core]:
        """Yields the cheapest of the close outlines first, and further ones only on demand."""
        if not may_be_a_chain(self.spec):
            yield from super().cores()
            return
        pending, is_any = outlines(self.spec), False
        dearest = pending[0].cells * _WORTH_A_TRY if pending else 0
        for _ in range(_MOST_ROUNDS):
            pending = [each for each in pending if each.cells <= dearest or not is_any]
            close = _close(pending)
            pending = [each for each in pending if each not in close]
            for core in sorted(filter(None, map(self._designed, close)), key=_cells):
                is_any = True
                yield core
        if is_any:
            return
        if any(map(_is_plain, outlines(self.spec))):  # Its search tries the advice that it gives.
            yield from super().cores()
        else:
            raise _refusal(self.spec)

    def _designed(self, outline: Outline) -> Core | None:
        if not _is_plain(outline):
            return chained_core(self.spec, outline, self.progress)
        try:
            return next(finalists_of(self.spec, candidates(self.spec, self.progress)))
        except RequestError:
            return None


def _close(outlines: Sequence[Outline]) -> list[Outline]:
    """A single fractional block is simpler than any chain, so it gets the benefit of the doubt."""
    near = [each for each in outlines[:_MOST_DESIGNED] if each.cells <= _CLOSE * outlines[0].cells]
    plain = (each for each in outlines if _is_plain(each) and each not in near)
    return [*near, *(each for each in plain if each.cells <= _CLOSE_IF_PLAIN * outlines[0].cells)]


def _is_plain(outline: Outline) -> bool:
    return [sketch.kind for sketch in outline.sketches] == [StageKind.FRACTIONAL]


def _cells(core: Core) -> int:
    if isinstance(core, ChainedCore):
        return core.cells
    return core.finalists[0].cells + block_cells(core.datapath.parts * core.spec.width)


def _refusal(spec: Spec) -> RequestError:
    missed = f"no core keeps within {spec.max_error} up to {spec.band}"
    if spec.coef_bits and _is_easy(spec):
        return RequestError(f"{missed}; use more --coef-bits, or leave it out")
    looser = replace(spec, max_error=_LEAST_ADVISED_ERROR)
    if budget_of(looser).response > budget_of(spec).response and _is_easy(looser):
        return RequestError(f"{missed}; use --max-error {_LEAST_ADVISED_ERROR}")
    band, rate = spec.band_of_interest, spec.sample_rate_hz
    assert band is not None
    assert rate is not None
    half_hz = spec.steps.lower_rate / 2 * float(rate)
    for gap in (0.002 * 1.3**n for n in range(24)):
        digits = 2 - math.floor(math.log10(gap))
        edge_hz = float(f"{half_hz * (1 - gap):.{digits}g}")
        edge = format_hertz(edge_hz).replace(" ", "")
        if edge_hz < band.high * rate and _is_easy(replace(spec, band=edge)):
            break
    return RequestError(
        f"{missed}: so near half the lower rate, {format_hertz(half_hz)}, a filter would need "
        f"too many taps; use --band {edge}"
    )


def _is_easy(spec: Spec) -> bool:
    return any(
        all(sketch.taps <= _ADVISED_TAPS for sketch in outline.sketches)
        for outline in islice(outlines(spec), _MOST_DESIGNED)
    )
