"""What a fixed delay says of itself. `hdlgen design` says some of it too."""

from fractions import Fraction

from hdlgen.filters.design import Design, usable_delay_error
from hdlgen.filters.frequency import FLAT_GAIN_DB, flat_gain_band
from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.report.response_svg import Panel, delay_panels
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


def delay_split(design: Design) -> str:
    line = "RAM" if design.bulk_delay >= MIN_RAM_SAMPLES else "registers"
    text = f"{format_exact(design.delay)} samples"
    if design.bulk_delay:
        text += f": {design.bulk_delay} in {line}"
        text += f", {format_exact(design.filter_delay)} in the filter" if design.order else ""
    return text


def usable_band(design: Design) -> str:
    text = f"{design.usable_band} (delay within {usable_delay_error(design):.3g} sample"
    if not design.transfer.is_allpass:
        low, high = flat_gain_band(design.transfer, float(design.center))
        text += f"; gain within {FLAT_GAIN_DB} dB {f'from {low:g} ' if low else ''}to {high:g}"
    return text + ")"
