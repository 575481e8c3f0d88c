"""The silence that brings the end of a signal out of a core."""

import math
from functools import cached_property

import numpy as np

from hdlgen.arrays import Words
from hdlgen.filters.impulse import impulse_response
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.sequencer import Controls, PortSequencer
from hdlgen.graph.reduction import transfer_function
from hdlgen.manifest.stored import StoredCore
from hdlgen.ports import DELAY

_NEGLIGIBLE_LSB = 0.1


class Tail:
    """The tail follows a signal's controls. They say how long it is, and what the ports hold."""

    def __init__(self, core: StoredCore) -> None:
        self._core, self._sequencer = core, core.datapath.sequencer
        self._last: Controls = {}
        is_run_time = isinstance(self._sequencer, PortSequencer)
        self._longest_whole = 0 if is_run_time else self._sequencer.longest_whole

    @cached_property
    def _ringing(self) -> int:
        return _ringing_rows(self._core)

    def follow(self, controls: Controls) -> None:
        """Notes the controls of the signal's next rows, of which there is at least one."""
        self._last = {port: codes[-1:].copy() for port, codes in controls.items()}
        if isinstance(port := self._sequencer, PortSequencer):
            # A glide, or a beat that has begun, may still be at any earlier delay.
            step = int(controls[DELAY].max()) - port.min_code + port.first_fraction
            self._longest_whole = max(self._longest_whole, step >> port.fraction_bits)

    def rows(self) -> int:
        """The rows of silence that the signal so far needs."""
        return self._longest_whole + self._ringing

    def most_rows(self) -> int:
        """The rows of silence that any signal could need."""
        return self._sequencer.longest_whole + self._ringing

    def silence(self, rows: int) -> tuple[Words, Controls]:
        """That many rows of zeros, with each side port at its last value."""
        held = {
            port: np.broadcast_to(codes, (rows, codes.shape[1]))
            for port, codes in self._last.items()
        }
        return np.zeros((rows, self._core.datapath.columns), np.int64), held


def _ringing_rows(core: StoredCore) -> int:
    """How long the kernel goes on after the line has given it the last sample.

    A core with no `settling_samples` may never be quite silent. Its signal is out when no more than
    a negligible part of it can be left among the rounding errors.
    """
    datapath, design = core.datapath, core.design
    if core.settling_samples is not None:
        return core.settling_samples - datapath.sequencer.longest_whole
    level = _NEGLIGIBLE_LSB / -datapath.input_format.lowest
    if not isinstance(design, VariableDesign):
        return impulse_response(transfer_function(datapath.graph), level / 2).decay_samples(level)
    forward, feedback = (
        float(np.abs(weights).sum(axis=1).max())
        for weights in np.split(design.weights, [design.tap_count], axis=1)
    )
    # Once the taps are silent, each set of past outputs is at most `feedback` times the last.
    peak_gain = forward / (1 - feedback)
    rounds = math.ceil(math.log(level / peak_gain, feedback)) if feedback else 0
    return (design.tap_count - 1) * (1 + rounds)
