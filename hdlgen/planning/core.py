"""A core: a spec with every choice made."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from hdlgen.filters.design import Design, buildable_design
from hdlgen.filters.deviation import Deviation, WorstCase, in_decibels
from hdlgen.filters.flatness import Flatness, flatness
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.bias import MAX_BIAS_LSB
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.realisation import Snapshot
from hdlgen.fixed.sizing import Sized
from hdlgen.planning.advice import coarse_port, missed_band, unstated_band
from hdlgen.planning.fixed_delay import plan_fixed
from hdlgen.planning.hardware_options import plan_hardware
from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.planning.run_time import plan_run_time
from hdlgen.planning.search.candidate import Candidate
from hdlgen.planning.search.cheapest import search
from hdlgen.progress import Progress, no_progress
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band, format_exact
from hdlgen.spec.resolution import step_error
from hdlgen.structures.section import Structure
from hdlgen.structures.topologies import TOPOLOGIES

_FINALISTS = 5
_SPELLED_OUT = str.maketrans({".": "p", "/": "over", "-": "m"})


@dataclass(frozen=True)
class Core:
    spec: Spec
    structure: Structure
    sized: Sized
    finalists: Sequence[Candidate] = ()
    """Of a search: the one that was chosen, then the runners-up."""

    @property
    def method(self) -> str:
        return self.finalists[0].method if self.finalists else self.spec.method

    @property
    def design(self) -> Design | VariableDesign:
        """What the error bound is against. After a search, that is the quantized filter."""
        return self.sized.realisation.design

    @property
    def example(self) -> Snapshot:
        """The core at its delay, or at one of them."""
        return self.sized.realisation.example

    @property
    def datapath(self) -> Datapath:
        return self.sized.datapath

    @cached_property
    def hardware(self) -> HardwarePlan:
        return plan_hardware(self.sized)

    @property
    def name(self) -> str:
        if self.spec.name:
            return self.spec.name
        spec = self.spec
        delay = format_exact(1 / spec.steps.nominal if spec.is_resampler else spec.delay_samples)
        delay = delay.translate(_SPELLED_OUT)
        if len(delay) > 16:
            delay = f"{delay[:8]}h{hashlib.sha256(delay.encode()).hexdigest()[:6]}"
        kinds = {"max": spec.is_run_time, "to": spec.is_per_channel, "r": spec.is_resampler}
        kind = next((word for word, applies in kinds.items() if applies), "d")
        order = f"_n{self.example.design.order}" if self.structure else ""
        return f"{self.method.replace('-', '_')}_{kind}{delay}{order}_w{self.spec.width}"

    @cached_property
    def band(self) -> Band:
        """The one asked for or searched in. Without one, where every delay is usable."""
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
        """Of the quantized filter against a true delay, in the band and at every delay."""
        return self.sized.realisation.worst_case(self.band)

    @property
    def deviation(self) -> Deviation:
        return self.worst_case.deviation

    @property
    def step_error(self) -> float | None:
        """This is the error of a delay halfway between two codes of the port, if there is one."""
        spec = self.spec
        return step_error(spec.port_fraction_bits, self.band.high) if spec.is_run_time else None

    @cached_property
    def aliasing_db(self) -> float:
        return in_decibels(self.sized.realisation.aliasing(self.band))

    @property
    def delay_offset(self) -> int:
        return self.sized.realisation.delay_offset

    @cached_property
    def flatness(self) -> Flatness:
        """Of the example's quantized filter."""
        design, quantized = self.example
        return flatness(quantized, design.filter_delay, design.center)

    @cached_property
    def warnings(self) -> list[str]:
        """Where the core is not what might be expected: chiefly, promises that options void."""
        spec, budget, design = self.spec, self.sized.budget, self.example.design
        warnings = design.warnings
        if spec.max_error is None:
            warnings += self._accuracy_warnings
        if spec.is_run_time:
            warnings += coarse_port(spec, self.band)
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
        if (gain := design.transfer.dc_gain) != 1:
            cause = "--center" if spec.center else "a band that leaves out DC"
            warnings.append(f"with {cause}, a constant comes out {float(gain):.4g} times as large")
        if spec.rounds_one_way and budget.rounding_bound_lsb:
            warnings.append(f"--rounding {spec.rounding} biases the output; half-even does not")
        elif (bias := self.sized.bias_lsb.max()) > MAX_BIAS_LSB:
            warnings.append(f"so few guard bits can bias the output by about {bias:.2g} LSB")
        named = TOPOLOGIES.get(spec.section.upper())
        if named is not None and design.order == 1 and named.order == 2:
            warnings.append(
                f"order 1 has no second-order section for {named.name}, so it is built as "
                f"{self.structure[0].name}"
            )
        return warnings

    @property
    def _accuracy_warnings(self) -> list[str]:
        """With no budget on its response error, a core may be far less accurate than it seems."""
        spec, realisation = self.spec, self.sized.realisation
        if spec.band is not None:
            return missed_band(spec, self.band, self.deviation.response_db, self.aliasing_db)
        return unstated_band(spec, realisation) if spec.is_resampler else []


def plan(spec: Spec, progress: Progress = no_progress) -> Core:
    """Designs, structures and sizes the core. Raises `RequestError` if `spec` cannot be met."""
    progress("Sizing the core")
    if spec.has_budget and not spec.has_only_wholes:
        found = search(spec, progress)
        return Core(spec, found[0].structure, found[0].sized, found[:_FINALISTS])
    if spec.is_variable:
        return Core(spec, *plan_run_time(spec, progress))
    return Core(spec, *plan_fixed(spec, buildable_design(spec), progress))
