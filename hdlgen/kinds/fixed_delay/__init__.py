"""One delay, which is built into constant coefficients."""

from fractions import Fraction

from hdlgen.spec.kind import CoreKind
from hdlgen.spec.request import Spec


class FixedDelay(CoreKind):
    tag, option, letters = "constant", "--delay", "d"
    is_variable = False
    sources = (
        "hdlgen.planning.search.constant:ConstantSource",
        "hdlgen.planning.search.constant:RefittingSource",
    )

    def is_asked_for(self, spec: Spec) -> bool:
        return True

    def only_delay(self, spec: Spec) -> Fraction:
        return spec.delay_samples

    def remedy_for_a_loop(self, spec: Spec) -> str:
        return "--multipliers logic" if spec.leaves_section_open else "--section auto"
