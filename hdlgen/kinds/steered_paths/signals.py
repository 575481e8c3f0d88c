"""The stimuli of a delay port, with a code for each path, and then those of the weights."""

from hdlgen.kinds.paths.signals import PathsSignals
from hdlgen.kinds.paths.tones import PathTones
from hdlgen.kinds.run_time_delay.signals import RunTimeSignals
from hdlgen.signals.stimuli import Source, Stimulus
from hdlgen.signals.tones import ResponseTest


class SteeredSignals(RunTimeSignals, PathsSignals):
    has_even_delays = True

    def response_test(self) -> ResponseTest:
        """Every path has the delay with the worst stated error, so that their errors add up."""
        delays = [self.design.delay(self.worst_index)] * self.mix.routes.path_count
        return PathTones(self.core, delays, self.worst_index - self.indices[0])

    def stimuli(self, source: Source) -> list[Stimulus]:
        return [*RunTimeSignals.stimuli(self, source), *PathsSignals.stimuli(self, source)]
