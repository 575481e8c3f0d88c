"""Paths behind a delay port have that port's range and errors."""

from fractions import Fraction

from hdlgen.kinds.paths.words import PathsWording
from hdlgen.kinds.run_time_delay.words import RunTimeWording


class SteeredWording(PathsWording, RunTimeWording):
    added_to = "each delay that the port asks for"

    @property
    def fixed_delays(self) -> list[Fraction]:
        return []

    def own_delays(self) -> dict[str, str]:
        return RunTimeWording.delay_facts(self)
