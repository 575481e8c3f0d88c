"""The writes that give a core with registers the values that its side ports would have had."""

import numpy as np

from hdlgen.arrays import Words
from hdlgen.beat import Interface
from hdlgen.fixed.sequencer import Controls
from hdlgen.register_map import WORD_BITS


class RegisterWrites:
    """It follows the settings from reset. For a core without registers, it has nothing to say."""

    def __init__(self, interface: Interface) -> None:
        self._registers, self._lanes = interface.registers, interface.input.lanes
        words = self._registers.setting_words if self._registers else []
        self._addresses = np.array([word.address for word in words], np.int64)
        self._present = np.array([word.reset for word in words], np.int64)

    def held(self, controls: Controls, least_beats: int) -> Controls:
        """Thins out the changes in a test signal, so that the bus does not take most of the run."""
        if self._registers is None:
            return controls
        rows = max(least_beats, 2 * len(self._addresses)) * self._lanes
        return {port: own[np.arange(len(own)) // rows * rows] for port, own in controls.items()}

    def ahead_of(self, controls: Controls) -> Words:
        """Gives a row for each word that changes: the beat among these next ones, the word's
        address, and its value. A commit has to follow the last row for each beat."""
        if self._registers is None:
            return np.zeros((0, 3), np.int64)
        columns = []
        for port, registers in self._registers.settings:
            bits = controls[port.name][:: self._lanes] % (1 << port.codes.width)
            for number, register in enumerate(registers):
                own = bits[:, number * port.parts :]
                value = sum(own[:, n] << field.low for n, field in enumerate(register.fields))
                columns += [value % (1 << WORD_BITS), value >> WORD_BITS][: len(register.words)]
        values = np.vstack([self._present, np.column_stack(columns)])
        self._present = values[-1]
        rows, words = np.nonzero(values[1:] != values[:-1])
        beats = rows * self._registers.channels
        return np.column_stack([beats, self._addresses[words], values[rows + 1, words]])
