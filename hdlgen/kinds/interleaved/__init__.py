"""Corrects an interleaved ADC, whose sample n was taken at the time n + skew[n mod N]."""

from fractions import Fraction
from itertools import pairwise

from hdlgen.errors import RequestError
from hdlgen.spec.choices import AUTO
from hdlgen.spec.kind import CoreKind
from hdlgen.spec.limits import MAX_CONVERTERS, MIN_CONVERTERS
from hdlgen.spec.quantities import SECONDS
from hdlgen.spec.request import Spec
from hdlgen.spec.side_port import FROM_SECONDS, SidePort

LARGEST_SKEW = 1
_SMALLEST_RANGE = Fraction(1, 10**6)


class SkewPort(SidePort):
    name, key, asked_for_by = "skew", "max_skew", "--interleaved and --max-skew"
    owner, holder = "a core with run-time skews", "converter"
    help = (
        "a comma list with each converter's skew (0.02, 5ps), or a file with a row for each "
        "sample (default: 0)"
    )
    examples = "a skew, such as 0.02 or 5ps"
    units, in_c = SECONDS, FROM_SECONDS


class Interleaved(CoreKind):
    tag, option, letters = "interleaved", "an interleaved ADC", "adc"
    conflicts = {
        **dict.fromkeys(
            ("--delay", "--max-delay", "--relative"),
            "the core picks a delay of whole samples, and states it as delay_offset",
        ),
        "--output-rate": "resample behind this core, once the samples are evenly spaced",
        **dict.fromkeys(
            ("--iq", "--channels"), "each ADC has skews of its own, so make a core for each"
        ),
        **dict.fromkeys(
            ("--inputs", "--outputs", "--paths", "--weights", "--weight-bits"),
            "the converters' samples are one stream; to have several in a beat, use --lanes",
        ),
        **dict.fromkeys(
            ("--order", "--section", "--no-split", "--center", "--coef-bits"),
            "--band and --max-error decide its filters",
        ),
        **dict.fromkeys(
            ("--max-delay-error", "--max-gain-error"), "only --max-error counts the images"
        ),
    }
    side_ports = (SkewPort,)
    delay_keys, default_method = (), "fir"

    def is_asked_for(self, spec: Spec) -> bool:
        return any(each is not None for each in (spec.skews, spec.interleaved, spec.max_skew))

    def check_list(self, spec: Spec) -> None:
        if spec.skews is None:
            return
        count = len(known_skews(spec))
        if spec.interleaved not in (None, count) or not MIN_CONVERTERS <= count <= MAX_CONVERTERS:
            raise RequestError(
                f"--skews needs a value for each of "
                f"{spec.interleaved or f'{MIN_CONVERTERS} to {MAX_CONVERTERS}'} converters, and "
                f"has {count}; write it like 0,0.02,-0.01,0.015"
            )

    def check(self, spec: Spec) -> None:
        if spec.skews is not None and spec.max_skew is not None:
            raise RequestError(
                "--skews does not work with --max-skew: the skews are either known or set at run "
                "time; leave one out"
            )
        if spec.skews is not None:
            _check_skews(known_skews(spec))
        elif spec.max_skew is None:
            raise RequestError("--interleaved needs the largest skew; add --max-skew 0.02")
        elif spec.interleaved is None:
            raise RequestError("--max-skew needs the number of converters; add --interleaved 4")
        elif not _SMALLEST_RANGE <= largest_skew(spec) < Fraction(1, 2):
            raise RequestError(
                f"--max-skew comes to {float(largest_skew(spec)):g} of a sample. It must be from "
                f"{float(_SMALLEST_RANGE):g} to under 0.5, at which two samples could change "
                "places; use --max-skew 0.02 for 2%"
            )
        if spec.method not in (AUTO, "fir"):
            raise RequestError("skews are corrected by FIR filters; leave out --method")
        if spec.max_error is None:
            band = "" if spec.band else "--band 0.4 "
            raise RequestError(f"{self.option} needs a budget; add {band}--max-error -70dB")

    def headline(self, spec: Spec) -> Fraction:
        return Fraction(converter_count(spec))

    def remedy_for_a_loop(self, spec: Spec) -> str:
        return "--optimize speed"


def known_skews(spec: Spec) -> list[Fraction]:
    return spec.in_samples("skews")


def largest_skew(spec: Spec) -> Fraction:
    return spec.in_samples("max_skew")[0]


def converter_count(spec: Spec) -> int:
    return spec.interleaved or len(known_skews(spec))


def _check_skews(skews: list[Fraction]) -> None:
    if (largest := max(map(abs, skews))) > LARGEST_SKEW:
        raise RequestError(
            f"a skew of {float(largest):g} samples is out of range; --skews takes up to "
            f"{LARGEST_SKEW} either way, such as 0.02 for 2% of a sample"
        )
    if not largest:
        raise RequestError("--skews are all zero, which leaves nothing to correct; use --delay")
    for number, (own, following) in enumerate(pairwise([*skews, skews[0]])):
        if own - following >= 1:
            raise RequestError(
                f"with these --skews, converter {(number + 1) % len(skews)} samples no later than "
                f"converter {number}, whose sample comes ahead of it. Its skew must be above "
                f"{float(own - 1):g}, such as {float(own - Fraction(1, 2)):g}"
            )
