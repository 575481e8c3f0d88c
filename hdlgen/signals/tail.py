"""The silence that brings the end of a signal out of a core."""

from functools import cached_property

import numpy as np

from hdlgen.arrays import Words
from hdlgen.fixed.sequencer import Controls
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.of_kind import signals_of

_NEGLIGIBLE_LSB = 0.1


class Tail:
    """The tail follows a signal's controls. They say how long it is, and what the ports hold."""

    def __init__(self, core: StoredCore) -> None:
        self._core, self._sequencer = core, core.datapath.sequencer
        self._last: Controls = {}
        self._longest_whole = 0

    @cached_property
    def _ringing(self) -> int:
        """The kernel goes on for this long after the line has given it the last sample.

        A core with no `settling_samples` may never be quite silent. Its signal is out when no more
        than a negligible part of it can be left among the rounding errors.
        """
        core = self._core
        if core.settling_samples is not None:
            return core.settling_samples - self._sequencer.longest_whole
        if core.ahead or core.behind:
            return core.chain.reach - self._sequencer.longest_whole
        return signals_of(core).ringing_rows(_NEGLIGIBLE_LSB / core.chain.full_scale_lsb)

    def follow(self, controls: Controls) -> None:
        """Notes the controls of the signal's next rows, of which there is at least one."""
        self._last = {port: codes[-1:].copy() for port, codes in controls.items()}
        # A glide, or a beat that has begun, may still be at any earlier delay.
        self._longest_whole = max(self._longest_whole, self._sequencer.longest_whole_with(controls))

    def rows(self) -> int:
        """The signal so far needs this many rows of silence."""
        return self._longest_whole + self._ringing

    def most_rows(self) -> int:
        """No signal could need more rows of silence than this."""
        return self._sequencer.longest_whole + self._ringing

    def silence(self, rows: int) -> tuple[Words, Controls]:
        """Gives that many rows of zeros, with each side port at its last value."""
        held = {
            port: np.broadcast_to(codes, (rows, codes.shape[1]))
            for port, codes in self._last.items()
        }
        return np.zeros((rows, self._core.datapath.columns), np.int64), held
