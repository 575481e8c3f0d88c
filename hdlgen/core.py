"""A core: a spec with every choice made."""

import hashlib
from dataclasses import dataclass

from hdlgen.analysis.choice import choose
from hdlgen.filters.design import Design, design, require_buildable
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.sizing import Sized
from hdlgen.spec import Rounding, Spec
from hdlgen.spec.quantities import format_exact
from hdlgen.structures.sections import SECTIONS
from hdlgen.structures.stage import Structure


@dataclass(frozen=True)
class Core:
    spec: Spec
    design: Design
    structure: Structure
    sized: Sized

    @property
    def datapath(self) -> Datapath:
        return self.sized.datapath

    @property
    def name(self) -> str:
        if self.spec.name:
            return self.spec.name
        delay = format_exact(self.design.delay).replace(".", "p").replace("/", "over")
        if len(delay) > 16:
            delay = f"{delay[:8]}h{hashlib.sha256(delay.encode()).hexdigest()[:6]}"
        order = f"_n{self.design.order}" if self.design.order else ""
        return f"{self.spec.method}_d{delay}{order}_w{self.spec.width}"

    @property
    def settling_samples(self) -> int | None:
        return self.sized.realisation.settling_samples(self.sized.budget)

    @property
    def warnings(self) -> list[str]:
        """Where the core is not what might be expected: chiefly, promises that options void."""
        spec, budget = self.spec, self.sized.budget
        warnings = []
        if budget.error_bound_lsb >= 1:
            warnings.append(
                f"with the options given, the error can reach {budget.error_bound_lsb:g} LSB; "
                "the defaults keep it under 1"
            )
        if self.settling_samples is None:
            warnings.append(
                f"rounding alone can reach {budget.rounding_bound_lsb:g} LSB, so silence may leave "
                "a limit cycle or an offset, and a constant may come out changed"
            )
        if spec.rounding not in (None, Rounding.HALF_EVEN) and budget.rounding_bound_lsb:
            warnings.append(f"--rounding {spec.rounding} biases the output; half-even does not")
        named = SECTIONS.get(spec.section.upper())
        if named is not None and self.design.order == 1 and named.order == 2:
            warnings.append(
                f"order 1 has no second-order stage for {named.name}, so it is built as "
                f"{self.structure[0].name}"
            )
        return warnings


def plan(spec: Spec) -> Core:
    """Designs, structures and sizes the core. Raises `RequestError` if `spec` cannot be met."""
    exact = design(spec)
    require_buildable(exact)
    return Core(spec, exact, *choose(spec, exact))
