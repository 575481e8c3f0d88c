"""A delay that is set at run time, through the `delay` port."""

from fractions import Fraction
from typing import ClassVar

from hdlgen.errors import RequestError
from hdlgen.spec.kind import CoreKind
from hdlgen.spec.limits import MAX_DELAY, SLOWEST_GLIDE
from hdlgen.spec.quantities import SECONDS, format_exact
from hdlgen.spec.request import Spec
from hdlgen.spec.side_port import FROM_SECONDS, SidePort


class DelayPort(SidePort):
    name, key, asked_for_by, owner = "delay", "max_delay", "--max-delay", "a run-time core"
    help = (
        "one delay (2.3, 9.2ns), a comma list with one for each channel or path, or a file with "
        "one for each sample"
    )
    examples = "a delay, such as 2.3, 7/3 or 9.2ns"
    units, in_c = SECONDS, FROM_SECONDS


class RunTimeDelay(CoreKind):
    tag, option, letters = "port", "--max-delay", "max"
    conflicts = {
        "--delay": "the delay is either fixed or set at run time",
        "--no-split": "a run-time delay always has a delay line",
        "--center": "for a band away from DC, use --method fir and --band LOW:HIGH",
        "--section": "each run-time family has one structure",
    }
    own_options = {"max_delay": "makes a core with a delay port; leave it out"} | dict.fromkeys(
        ("min_delay", "delay_bits", "glide", "allow_settling"),
        "is for a delay port; use --max-delay in place of --delay",
    )
    side_ports: ClassVar[tuple[type[SidePort], ...]] = (DelayPort,)
    sources = (
        *CoreKind.sources,
        "hdlgen.kinds.run_time_delay.search:NarrowSource",
        "hdlgen.kinds.run_time_delay.search:TwoRateSource",
    )
    delay_keys, has_range = ("max_delay",), True

    def is_asked_for(self, spec: Spec) -> bool:
        return spec.max_delay is not None

    def check(self, spec: Spec) -> None:
        if spec.min_delay is not None and not 0 <= _min_delay(spec) < spec.delay_samples:
            raise RequestError(
                f"--min-delay {spec.min_delay} must be from 0 to below --max-delay "
                f"{spec.max_delay}; leave out --min-delay for the widest range"
            )
        if spec.glide_rate is not None and not SLOWEST_GLIDE <= float(spec.glide_rate) <= MAX_DELAY:
            raise RequestError(
                f"--glide {spec.glide} must be from {SLOWEST_GLIDE} to {MAX_DELAY}, such as 0.01"
            )
        if spec.allow_settling and spec.glide is not None:
            raise RequestError(
                "--allow-settling does not work with --glide: the output would have to settle at "
                "each whole sample of a ramp; leave one out"
            )

    def needs_a_filter(self, spec: Spec) -> bool:
        return spec.port_fraction_bits > 0

    def delay_in_words(self, spec: Spec) -> str:
        if spec.min_delay is not None:
            return f"a --min-delay of {format_exact(_min_delay(spec))} samples"
        return f"a delay of up to {format_exact(spec.delay_samples)} samples"

    def remedy_for_a_loop(self, spec: Spec) -> str:
        """Lanes rule out channels and an all-pass, so their only loop is the glide's."""
        return "leaving out --glide" if spec.lanes > 1 else super().remedy_for_a_loop(spec)


def _min_delay(spec: Spec) -> Fraction:
    return spec.in_samples("min_delay")[0]
