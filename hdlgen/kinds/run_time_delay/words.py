"""What a run-time delay says of itself: its range, and the errors of a delay that moves."""

from collections.abc import Iterator
from fractions import Fraction
from typing import cast

from hdlgen.filters.deviation import in_decibels
from hdlgen.fixed.variable_realisation import VariableRealisation
from hdlgen.kinds.run_time_delay.sequencer import PortSequencer
from hdlgen.kinds.run_time_delay.transient import MovingErrors, moving_errors
from hdlgen.planning.advice import Accuracy
from hdlgen.report.words import Wording
from hdlgen.spec.limits import MAX_DELAY_BITS
from hdlgen.spec.quantities import format_exact
from hdlgen.spec.resolution import (
    fewest_delay_bits,
    half_code,
    resolution_error,
    resolution_in_budgets,
)


class RunTimeAccuracy(Accuracy):
    @property
    def facts(self) -> dict[str, float]:
        error = resolution_error(self.spec.port_fraction_bits, self.core.band.high)
        return {"step_error_db": in_decibels(error)}

    def warnings(self) -> Iterator[str]:
        """It also warns if the port's resolution takes more than a whole budget."""
        yield from super().warnings()
        bits = self.spec.port_fraction_bits
        if resolution_in_budgets(self.spec, bits) <= 1:
            return
        advice = f"No port is fine enough for it: {MAX_DELAY_BITS} --delay-bits are the most"
        if (enough := fewest_delay_bits(self.spec)) is not None:
            advice = f"For it to hold at every delay, use --delay-bits auto, which takes {enough}"
        yield (
            f"the budget holds only at the port's codes. With {bits} --delay-bits, a delay between "
            f"two of them is off by up to {half_code(bits):.2g} samples, which is an error of "
            f"{self.facts['step_error_db']:.1f} dB. {advice}"
        )


class RunTimeWording(Wording):
    sequencer: PortSequencer
    template, added_to = "run_time_delay/datasheet.md.j2", "the delay that the port asks for"

    def delay_facts(self) -> dict[str, str]:
        port = self.sequencer
        first, last = map(format_exact, port.limits)
        text = f"{first} to {last} samples, set at run time in steps of {self.resolution}"
        if glide := port.glide:
            slope = float(port.samples(glide.slope) / 2**glide.extra_bits / port.lanes)
            text += f", gliding by {slope:.3g} per sample on average"
        return {"Delay": text}

    @property
    def delay_limits(self) -> list[Fraction]:
        return [limit + Fraction(self.core.delay_offset) for limit in self.sequencer.limits]

    @property
    def resolution(self) -> Fraction:
        return self.sequencer.samples(1)

    def band_facts(self) -> dict[str, str]:
        error = resolution_error(self.sequencer.fraction_bits, self.core.band.high)
        text = (
            f"{in_decibels(error):.2f} dB for a delay halfway between two codes, and "
            f"{in_decibels(error + self.core.deviation.response):.2f} dB with the response error"
        )
        return {"Step error": text, **super().band_facts()}

    def moving_errors(self) -> MovingErrors:
        realisation = cast(VariableRealisation, self.core.sized.realisation)
        return moving_errors(realisation, self.sequencer.last_index, self.core.band)
