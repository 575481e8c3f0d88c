"""The options that take one of a few words."""

from enum import StrEnum


class Method(StrEnum):
    THIRAN = "thiran"
    ALLPOLE = "allpole"
    MAXFLAT = "maxflat"
    LAGRANGE = "lagrange"
    FLAT_DELAY = "flat-delay"
    MIXED_FLAT = "mixed-flat"
    AUTO = "auto"


class Rounding(StrEnum):
    HALF_EVEN = "half-even"
    HALF_UP = "half-up"
    FLOOR = "floor"
    TOWARD_ZERO = "toward-zero"

    @property
    def largest_error(self) -> float:
        """In units of the last bit that is kept."""
        return 0.5 if self in (Rounding.HALF_EVEN, Rounding.HALF_UP) else 1.0


class Optimize(StrEnum):
    BALANCED = "balanced"
    AREA = "area"
    SPEED = "speed"


class Multipliers(StrEnum):
    AUTO = "auto"
    DSP = "dsp"
    LOGIC = "logic"
