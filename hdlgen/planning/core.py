"""A core: a spec with every choice made."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from hdlgen.filters.design import FixedDesign, buildable_design
from hdlgen.filters.deviation import Deviation, WorstCase, in_decibels
from hdlgen.filters.flatness import Flatness, flatness
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.bias import MAX_BIAS_LSB
from hdlgen.fixed.budget import ErrorBudget
from hdlgen.fixed.chain import DatapathChain
from hdlgen.fixed.cost import Cost, total_cost
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.realisation import Snapshot
from hdlgen.fixed.sizing import Sized
from hdlgen.planning.advice import Accuracy
from hdlgen.planning.fixed_delay import plan_fixed
from hdlgen.planning.hardware_options import plan_hardware
from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.planning.run_time import plan_run_time
from hdlgen.planning.search.candidate import Candidate
from hdlgen.planning.search.cheapest import search
from hdlgen.planning.trimming import trimmed
from hdlgen.progress import Progress, no_progress
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band, format_exact
from hdlgen.structures.section import Structure
from hdlgen.structures.topologies import TOPOLOGIES

FINALISTS = 5
_SPELLED_OUT = str.maketrans({".": "p", "/": "over", "-": "m"})


@dataclass(frozen=True)
class Core:
    spec: Spec
    structure: Structure
    sized: Sized
    finalists: Sequence[Candidate] = ()
    """A search leaves the candidate that it chose, and then the runners-up."""
    carried_bits: int = 0
    """As a block of a chain, it takes this many along for the side ports of a later one."""

    @property
    def blocks(self) -> Sequence["Core"]:
        return [self]

    @property
    def main_number(self) -> int:
        """This many blocks are ahead of the one whose structure and data path the core shows."""
        return [block.sized is self.sized for block in self.blocks].index(True)

    @cached_property
    def chain(self) -> DatapathChain:
        return DatapathChain([block.datapath for block in self.blocks], int(self.spec.lanes))

    @property
    def budget(self) -> ErrorBudget:
        return self.sized.budget

    @property
    def cost(self) -> Cost:
        return total_cost([block.sized.cost for block in self.blocks])

    @property
    def guard_bits(self) -> int:
        datapath = self.datapath
        sums = datapath.mix.sums if datapath.mix else ()
        return max(each.guard_bits for each in (datapath.of_paths(), *sums))

    @property
    def bias_lsb(self) -> float:
        """This estimates the output's mean error, at its worst."""
        return float(self.blocks[-1].sized.bias_lsb.max())

    @property
    def built_sections(self) -> Structure:
        """The HDL's stages are headed by these."""
        return self.structure

    @property
    def method(self) -> str:
        return self.finalists[0].method if self.finalists else self.spec.method

    @property
    def design(self) -> FixedDesign | VariableDesign:
        """The error bound is against this. After a search, it is the quantized filter."""
        return self.sized.realisation.design

    @property
    def example(self) -> Snapshot:
        """This is the core at its delay, or at one of them."""
        return self.sized.realisation.example

    @property
    def datapath(self) -> Datapath:
        return self.sized.datapath

    @cached_property
    def hardware(self) -> HardwarePlan:
        return replace(plan_hardware(self.sized), carried_bits=self.carried_bits)

    @property
    def name(self) -> str:
        if self.spec.name:
            return self.spec.name
        spec, kind = self.spec, self.spec.kind
        number = format_exact(kind.headline(spec)).translate(_SPELLED_OUT)
        if len(number) > 16:
            number = f"{number[:8]}h{hashlib.sha256(number.encode()).hexdigest()[:6]}"
        order = f"_n{self.example.design.order}" if self.structure else ""
        return f"{self.method.replace('-', '_')}_{kind.letters}{number}{order}_w{spec.width}"

    @cached_property
    def band(self) -> Band:
        """It is the band asked for or searched in, or else that in which every delay is usable."""
        if self.finalists:
            return self.finalists[0].band
        if self.spec.band_of_interest:
            return self.spec.band_of_interest
        low, high = min(each.design.usable_band for each in self.sized.realisation.snapshots)
        return Band(low, min(high, self.spec.steps.lower_rate / 2))

    @cached_property
    def settling_samples(self) -> int | None:
        return self.sized.realisation.settling_samples(self.sized.budget)

    @cached_property
    def worst_case(self) -> WorstCase:
        """This holds the quantized filter to a true delay, in the band and at every delay."""
        return self.sized.realisation.worst_case(self.band)

    @property
    def deviation(self) -> Deviation:
        return self.worst_case.deviation

    @cached_property
    def accuracy(self) -> Accuracy:
        return self.spec.kind.own("words", Accuracy)(self)

    @cached_property
    def aliasing_db(self) -> float:
        return in_decibels(self.sized.realisation.aliasing(self.band))

    @property
    def delay_offset(self) -> float:
        """It is an `int` wherever it is whole. Only a resampler's can have a fraction."""
        offset = self.chain.delay_offset or Fraction(self.sized.realisation.delay_offset)
        return int(offset) if offset.denominator == 1 else float(offset)

    @cached_property
    def flatness(self) -> Flatness:
        """This is the flatness of the example's quantized filter."""
        design, quantized = self.example
        return flatness(quantized, design.filter_delay, design.center)

    @cached_property
    def warnings(self) -> list[str]:
        """They say where the core is not what might be expected, as when options void a promise."""
        spec, budget, design = self.spec, self.budget, self.example.design
        warnings = [*design.warnings, *self.accuracy.warnings()]
        if budget.error_bound_lsb >= 1:
            warnings.append(
                f"with the options given, the error can reach {budget.error_bound_lsb:g} LSB; "
                "the defaults keep it under 1"
            )
        if self.settling_samples is None:
            warnings.append(
                "with the options given, silence may leave a limit cycle or an offset, and a "
                "constant may come out changed"
            )
        warnings += self.dc_warnings()
        if spec.rounds_one_way and budget.rounding_bound_lsb:
            warnings.append(f"--rounding {spec.rounding} biases the output; half-even does not")
        elif (bias := self.bias_lsb) > MAX_BIAS_LSB:
            warnings.append(f"so few guard bits can bias the output by about {bias:.2g} LSB")
        named = TOPOLOGIES.get(spec.section.upper())
        if named is not None and design.order == 1 and named.order == 2:
            warnings.append(
                f"order 1 has no second-order section for {named.name}, so it is built as "
                f"{self.structure[0].name}"
            )
        return warnings

    def dc_warnings(self) -> list[str]:
        if (gain := self.example.design.transfer.dc_gain) == 1:
            return []
        cause = "--center" if self.spec.center else "a band that leaves out DC"
        return [f"with {cause}, a constant comes out {float(gain):.4g} times as large"]


def plan(spec: Spec, progress: Progress = no_progress) -> Core:
    """Designs, structures and sizes the core. Raises `RequestError` if `spec` cannot be met."""
    return next(plans(spec, progress))


def plans(spec: Spec, progress: Progress = no_progress) -> Iterator[Core]:
    """Yields that core, and then a search's runners-up, in case it does not fit its device."""
    progress("Sizing the core")
    return spec.kind.own("search", Planner)(spec, progress).cores()


class Planner:
    """As it stands, this plans a core of one block."""

    def __init__(self, spec: Spec, progress: Progress) -> None:
        self.spec, self.progress = spec, progress

    def cores(self) -> Iterator[Core]:
        spec, progress = self.spec, self.progress
        if spec.has_budget and not spec.has_only_wholes:
            yield from finalists_of(spec, search(spec, progress))
            return
        if spec.kind.is_variable:
            structure, sized = plan_run_time(spec, progress)
        else:
            structure, sized = plan_fixed(spec, buildable_design(spec), progress)
        yield Core(spec, structure, trimmed(sized))


def finalists_of(spec: Spec, found: Sequence[Candidate]) -> Iterator[Core]:
    for passed, chosen in enumerate(found[:FINALISTS]):
        yield Core(spec, chosen.structure, trimmed(chosen.sized), found[passed:][:FINALISTS])
