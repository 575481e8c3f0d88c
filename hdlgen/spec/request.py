"""`Spec`: checked options, and the quantities that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, fields
from fractions import Fraction
from functools import cached_property
from typing import Any, cast

from hdlgen.chips import CHIPS, GENERIC, Chip
from hdlgen.errors import RequestError
from hdlgen.spec.checks import check_together
from hdlgen.spec.choices import AUTO, Rounding
from hdlgen.spec.clocking import chosen_clocking
from hdlgen.spec.kind import CoreKind, kinds
from hdlgen.spec.limits import MOST_TUNING
from hdlgen.spec.options import Number, Options
from hdlgen.spec.quantities import DECIBELS, HERTZ, LSBS, SECONDS, SHARES, Band, parse_quantity
from hdlgen.spec.readers import flag, plain
from hdlgen.spec.resolution import fewest_delay_bits
from hdlgen.spec.steps import Steps
from hdlgen.spec.weights import ONE, Weight, parse_weight

_DEFAULT_DELAY_BITS = 8


class _ImpliedNumber(int):
    """`dataclasses.replace` hands every field to the new spec. An implied value is an object of
    its own, so that it can be told there from an equal one that the caller gave."""


class _ImpliedWord(str):
    """This is to a word what `_ImpliedNumber` is to a number."""


@dataclass(frozen=True, kw_only=True)
class Spec(Options):
    """A spec says what core to build. A field left at None is chosen by hdlgen.

    Numbers are read exactly from their text: the float 2.3 means 23/10.
    `dataclasses.replace` keeps the options that were given, and chooses the others afresh.
    Raises `RequestError` for a value that cannot work.
    """

    _implied: InitVar[Mapping[str, object] | None] = None

    def __post_init__(self, _implied: Mapping[str, object] | None) -> None:
        for definition in fields(self):
            value = getattr(self, definition.name)
            if _implied and value is _implied.get(definition.name):
                object.__setattr__(self, definition.name, value := None)
            if value is None and (value := definition.default) is None:
                continue
            try:
                object.__setattr__(self, definition.name, definition.metadata["read"](plain(value)))
            except ValueError as problem:
                raise RequestError(f"{flag(definition.name)} {_quoted(value)} {problem}") from None
        implied = {
            key: _ImpliedWord(value) if isinstance(value, str) else _ImpliedNumber(value)
            for key, value in self.implied_options.items()
            if getattr(self, key) is None
        }
        for key, value in (*implied.items(), ("_implied", implied)):
            object.__setattr__(self, key, value)
        check_together(self)

    @property
    def implied_options(self) -> dict[str, Any]:
        """These are the defaults that depend on other options."""
        method = self.kind.default_method if self.max_error is None else AUTO
        return {"method": method, **chosen_clocking(self)._asdict()}

    @property
    def chip(self) -> Chip:
        """Products and memories are sized for this one."""
        return CHIPS[self.device] if self.device else GENERIC

    @property
    def sample_rate_hz(self) -> Fraction | None:
        return self._hertz("sample_rate")

    @property
    def clock_hz(self) -> Fraction | None:
        return self._hertz("clock")

    @property
    def samples_per_second(self) -> Fraction | None:
        """This counts all the channels, on a resampler's faster side. I and Q are one sample."""
        rate = self.sample_rate_hz
        return rate and rate * self.channels / min(Fraction(1), self.steps.shortest)

    @property
    def steps(self) -> Steps:
        """These are the times from one output to the next. Only a resampler's are not 1."""
        if (output_hz := self._hertz("output_rate")) is None:
            return Steps.around(Fraction(1))
        if (input_hz := self.sample_rate_hz) is None:
            raise RequestError(
                "--output-rate needs the input's; add one, such as --sample-rate 48kHz"
            )
        tuning = parse_quantity(str(self.tuning), SHARES)
        if tuning is not None and not 0 < tuning.value <= MOST_TUNING:
            raise RequestError(
                f"--tuning {self.tuning} must be above zero and up to {MOST_TUNING:.0%}, "
                "such as 200ppm or 2%"
            )
        return Steps.around(input_hz / output_hz, tuning.value if tuning else 0)

    def _hertz(self, key: str) -> Fraction | None:
        if (rate := parse_quantity(text := str(getattr(self, key)), HERTZ)) is None:
            return None
        if rate.value <= 0:
            raise RequestError(f"{flag(key)} {text} must be above zero, such as 48kHz")
        return rate.value

    @property
    def delay_samples(self) -> Fraction:
        """This is the longest delay, if there are several."""
        return max(self.delays)

    @property
    def delays(self) -> list[Fraction]:
        """There is one, or one for each channel or path, in samples. A resampler has only zero."""
        return [each for key in self.kind.delay_keys for each in self.in_samples(key)] or [
            Fraction(0)
        ]

    def in_samples(self, key: str) -> list[Fraction]:
        """Gives the delays that this option lists."""
        if (value := getattr(self, key)) is None:
            raise RequestError("no delay given; add one in samples, such as --delay 2.3")
        return [self._normalised(key, each, SECONDS) for each in str(value).split(",")]

    @property
    def path_count(self) -> int:
        return self.outputs * self.inputs * self.paths

    @cached_property
    def fixed_weights(self) -> list[Weight]:
        """There is one for each path, unless a port sets them."""
        if self.weight_bits is not None:
            return []
        if self.weights is None:
            return [ONE] * self.path_count
        given = [cast(Weight, parse_weight(text)) for text in str(self.weights).split(",")]
        return given * self.path_count if len(given) == 1 else given

    @cached_property
    def kind(self) -> CoreKind:
        return next(kind for kind in kinds() if kind.is_asked_for(self))

    @property
    def has_only_wholes(self) -> bool:
        return not self.kind.needs_a_filter(self)

    @property
    def port_fraction_bits(self) -> int:
        if self.delay_bits is None:
            return _DEFAULT_DELAY_BITS
        bits = fewest_delay_bits(self) if self.delay_bits == AUTO else int(self.delay_bits)
        assert bits is not None, "the checks have refused such a budget"
        return bits

    @property
    def last_delay_code(self) -> int:
        """With `auto`, a code has to come as near to the longest delay as to any other."""
        to_code = math.ceil if self.delay_bits == AUTO else math.floor
        return int(to_code(self.delay_samples * 2**self.port_fraction_bits))

    @property
    def first_delay_code(self) -> int | None:
        """The port starts at this code. Without one, it starts where its filter does."""
        if self.min_delay is None:
            return 0 if self.relative else None
        return math.floor(self.in_samples("min_delay")[0] * 2**self.port_fraction_bits)

    @property
    def glide_rate(self) -> Fraction | None:
        return None if self.glide is None else self._normalised("glide", self.glide, {})

    @property
    def center_frequency(self) -> Fraction:
        """It is in cycles per sample."""
        return self._normalised("center", self.center or 0, HERTZ)

    @property
    def band_of_interest(self) -> Band | None:
        if self.band is None:
            return None
        edges = [float(self._normalised("band", e, HERTZ)) for e in str(self.band).split(":")]
        return Band(*[0.0, *edges][-2:])

    @property
    def band_has_two_edges(self) -> bool:
        return ":" in str(self.band)

    @property
    def has_budget(self) -> bool:
        return self.max_error is not None or self.max_delay_error is not None

    @property
    def response_budget(self) -> float | None:
        """The budget is a share of a tone's amplitude."""
        if decibels := parse_quantity(text := str(self.max_error), DECIBELS):
            level = float(min(decibels.value, Fraction(1000)))
            return 10 ** (level / 20) if decibels.has_unit else float(decibels.value)
        lsbs = parse_quantity(text, LSBS)
        return None if lsbs is None else float(lsbs.value) / 2 ** (self.width - 1)

    @property
    def delay_budget_samples(self) -> float | None:
        if self.max_delay_error is None:
            return None
        return float(self._normalised("max_delay_error", self.max_delay_error, SECONDS))

    @property
    def gain_budget_db(self) -> float | None:
        budget = parse_quantity(str(self.max_gain_error), DECIBELS)
        return None if budget is None else float(budget.value)

    def _normalised(self, key: str, value: Number, units: Mapping[str, Fraction]) -> Fraction:
        """Gives a time in samples, or a frequency in cycles per sample."""
        quantity = parse_quantity(str(value), units)
        assert quantity is not None, "its reader has accepted it"
        if not quantity.has_unit:
            return quantity.value
        if (rate := self.sample_rate_hz) is None:
            raise RequestError(
                f"{flag(key)} {value} is {'a time' if units is SECONDS else 'in hertz'}; "
                "add the sample rate, such as --sample-rate 250MHz"
            )
        return quantity.value * rate if units is SECONDS else quantity.value / rate

    @property
    def leaves_section_open(self) -> bool:
        return self.section.lower() == AUTO

    @property
    def rounds_one_way(self) -> bool:
        return self.rounding not in (None, Rounding.HALF_EVEN)

    @property
    def output_width(self) -> int:
        return self.out_width or self.width + self.out_fraction + self.kind.headroom_bits(self)

    @property
    def output_scale(self) -> int:
        """An LSB of the input is this many of the output's."""
        return 1 << self.out_fraction

    # Released programs may read these four. hdlgen itself leaves such matters to the `kind`.

    @property
    def is_run_time(self) -> bool:
        return self.max_delay is not None

    @property
    def is_resampler(self) -> bool:
        return self.output_rate is not None

    @property
    def is_per_channel(self) -> bool:
        return len(set(self.delays)) > 1

    @property
    def is_variable(self) -> bool:
        return self.kind.is_variable


def _quoted(value: object, longest: int = 70) -> str:
    text = str(value)
    if len(text) > longest:
        text = text[:longest] + "..."
    return text if text.isprintable() and text and " " not in text else repr(text)
