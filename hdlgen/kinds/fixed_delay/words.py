"""What a fixed delay says of itself. `hdlgen design` says some of it too."""

from fractions import Fraction

from hdlgen.report.design_facts import delay_split, usable_band
from hdlgen.report.panels import Panel, delay_panels
from hdlgen.report.words import Wording
from hdlgen.spec.quantities import format_exact


class FixedWording(Wording):
    template = "fixed_delay/datasheet.md.j2"

    def delay_facts(self) -> dict[str, str]:
        return {"Delay": delay_split(self.example)}

    @property
    def delay_limits(self) -> list[Fraction]:
        return [self.example.delay]

    @property
    def purpose(self) -> str:
        return f"A delay of {format_exact(self.spec.delay_samples)} samples"

    def band_facts(self) -> dict[str, str]:
        if self.spec.band is None and not self.spec.has_budget and self.example.order:
            return {"Usable band": usable_band(self.example)}
        return super().band_facts()

    def filter_facts(self) -> dict[str, str]:
        design = self.example
        if not design.order or design.band or self.spec.has_budget:
            return {}
        after = f"after quantization, {self.core.flatness}, which the errors here include"
        return {"Flatness": f"{design.flatness}; {after}"}

    def panels(self) -> list[Panel]:
        return delay_panels(self.core)
