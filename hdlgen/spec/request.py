"""`Spec`: the one definition of every option, for Python, spec files and the command line."""

from dataclasses import dataclass, field, fields
from fractions import Fraction
from pathlib import Path
from typing import Any

from hdlgen.errors import RequestError
from hdlgen.spec import readers
from hdlgen.spec.choices import Method, Rounding
from hdlgen.spec.identifiers import module_name
from hdlgen.spec.quantities import HERTZ, SECONDS, format_exact, parse_quantity

MAX_ORDER = 32
MAX_DELAY = 65536
MAX_UNSPLIT_DELAY = 1000
MAX_FRACTION_BITS = 256

Number = str | float | Fraction


def option(default: Any, read: readers.Reader, metavar: str | None, help: str) -> Any:
    return field(default=default, metadata={"read": read, "metavar": metavar, "help": help})


def flag(key: str) -> str:
    """How the command line spells a key of the spec."""
    return "--" + key.replace("_", "-")


@dataclass(frozen=True, kw_only=True)
class Spec:
    """What core to build. A field left at None is chosen by hdlgen.

    Numbers are read exactly from their text: the float 2.3 means 23/10.
    Raises `RequestError` for a value that cannot work.
    """

    delay: Number | None = option(
        None,
        readers.quantity(SECONDS, "2.3, 7/3 or 9.2ns"),
        "DELAY",
        "total delay in samples (2.3, 7/3), or a time (9.2ns) with --sample-rate",
    )
    sample_rate: Number | None = option(
        None,
        readers.quantity(HERTZ, "48000, 48kHz or 250MHz"),
        "RATE",
        "sample rate (48kHz, 250MHz), to turn times into samples",
    )
    method: Method | str = option(
        Method.THIRAN,
        readers.one_of(Method),
        "NAME",
        f"filter family: {', '.join(Method)} (default: thiran)",
    )
    order: int | None = option(
        None,
        readers.whole_number(1, MAX_ORDER),
        "N",
        "filter order (default: 2, or 1 for a delay under 1.5)",
    )
    no_split: bool = option(
        False,
        readers.switch,
        None,
        "give the whole delay to the filter and none to a delay line",
    )
    section: str = option(
        "auto",
        readers.name_list,
        "NAME",
        "all-pass section such as MH2B, a comma list with one per stage, direct, lattice, "
        "or auto for the cheapest (default: auto)",
    )
    width: int = option(
        16, readers.whole_number(4, 32), "BITS", "signed input sample bits (default: 16)"
    )
    out_width: int | None = option(
        None,
        readers.whole_number(4, 64),
        "BITS",
        "signed output sample bits; extra bits are headroom (default: the input's)",
    )
    coef_bits: int | None = option(
        None,
        readers.whole_number(1, MAX_FRACTION_BITS),
        "BITS",
        "fraction bits of each coefficient (default: enough for an error under 1 LSB)",
    )
    guard_bits: int | None = option(
        None,
        readers.whole_number(0, MAX_FRACTION_BITS),
        "BITS",
        "fraction bits kept in the data path (default: enough for an error under 1 LSB)",
    )
    rounding: Rounding | str | None = option(
        None,
        readers.one_of(Rounding),
        "MODE",
        f"one rounding mode everywhere: {', '.join(Rounding)} (default: to nearest, unbiased)",
    )
    name: str | None = option(
        None, module_name, "NAME", "module and folder name (default: made from the spec)"
    )
    out: Path | str = option(
        "rtl_out", readers.folder, "FOLDER", "where the core's folder goes (default: rtl_out)"
    )

    def __post_init__(self) -> None:
        for definition in fields(self):
            value = getattr(self, definition.name)
            if value is None and (value := definition.default) is None:
                continue
            try:
                object.__setattr__(self, definition.name, definition.metadata["read"](value))
            except ValueError as problem:
                raise RequestError(f"{flag(definition.name)} {_quoted(value)} {problem}") from None
        self._check_together()

    def _check_together(self) -> None:
        if self.sample_rate_hz is not None and self.sample_rate_hz <= 0:
            raise RequestError(
                f"--sample-rate {self.sample_rate} must be above zero, such as 48kHz"
            )
        if not 0 <= (delay := self.delay_samples) <= MAX_DELAY:
            raise RequestError(
                f"a delay of {float(delay):.10g} samples is out of range; "
                f"--delay must come to between 0 and {MAX_DELAY} samples"
            )
        if self.no_split and delay > MAX_UNSPLIT_DELAY:
            raise RequestError(
                f"--no-split takes a delay of up to {MAX_UNSPLIT_DELAY} samples, "
                f"not {format_exact(delay)}; without it, a delay line takes the whole samples"
            )
        if self.output_width < self.width:
            raise RequestError(
                f"--out-width {self.out_width} is narrower than the input; use {self.width} or more"
            )

    @property
    def sample_rate_hz(self) -> Fraction | None:
        rate = parse_quantity(str(self.sample_rate), HERTZ)
        return None if rate is None else rate.value

    @property
    def delay_samples(self) -> Fraction:
        delay = parse_quantity(str(self.delay), SECONDS)
        if delay is None:
            raise RequestError("no delay given; add one in samples, such as --delay 2.3")
        if not delay.has_unit:
            return delay.value
        if self.sample_rate_hz is None:
            raise RequestError(
                f"--delay {self.delay} is a time; add the sample rate, such as --sample-rate 250MHz"
            )
        return delay.value * self.sample_rate_hz

    @property
    def output_width(self) -> int:
        return self.out_width or self.width


def _quoted(value: object, longest: int = 70) -> str:
    text = str(value)
    if len(text) > longest:
        text = text[:longest] + "..."
    return text if text.isprintable() and text and " " not in text else repr(text)
