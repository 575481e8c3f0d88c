"""A fixed delay for each channel. The channels share one kernel, with a table of their taps."""

from hdlgen.spec.kind import CoreKind
from hdlgen.spec.request import Spec


class ChannelDelays(CoreKind):
    tag, option, letters = "channels", "a list of delays", "to"
    conflicts = {
        "--no-split": "each channel has its place in a delay line",
        "--center": "for a band away from DC, use --method fir --band LOW:HIGH",
        "--section": "the channels share one structure, with a table of taps",
    }

    def is_asked_for(self, spec: Spec) -> bool:
        is_a_list = str(spec.delay).count(",") + 1 == spec.channels > 1
        return is_a_list and len(set(spec.in_samples("delay"))) > 1

    def needs_a_filter(self, spec: Spec) -> bool:
        return any(delay.denominator > 1 for delay in spec.delays)

    def remedy_for_a_loop(self, spec: Spec) -> str:
        """It cannot have more channels, since they are as many as its delays."""
        return "--method fir" if spec.band else "--method lagrange"
