"""Each channel is tested at its own delay."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from hdlgen.arrays import Words
from hdlgen.filters.transfer import TabulatedTransfer
from hdlgen.filters.variable import HALF
from hdlgen.fixed.variables import CoefficientTable, tabulated
from hdlgen.kinds.channel_delays.design import ChannelDesign
from hdlgen.kinds.channel_delays.sequencer import ChannelSequencer
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.of_kind import FEW_CHANNELS, Signals, shortened
from hdlgen.signals.tones import Tone, ToneTest


class ChannelSignals(Signals):
    design: ChannelDesign
    sequencer: ChannelSequencer
    has_even_delays = False

    @property
    def example_channel(self) -> int:
        return self.design.example_index

    def response_test(self) -> ToneTest:
        return _ChannelTones(self.core, list(map(self.filter_at, self.indices)))

    def stand_in(self) -> StoredCore:
        """It keeps the channels furthest from a whole delay, at which most taps would be zero."""
        design, wholes = self.design, self.sequencer.wholes
        kept = sorted(design.indices, key=lambda c: abs(design.delays[c] % 1 - HALF))[:FEW_CHANNELS]
        tables = {
            name: CoefficientTable(tuple(table.values[channel] for channel in kept))
            for name, table in self.datapath.variables.items()
            if isinstance(table, CoefficientTable)
        }
        if isinstance(transfer := design.transfer, TabulatedTransfer):
            transfer = tabulated(
                tables.values(),
                transfer.coef_bits,
                is_fir=transfer.is_fir,
                rest_tap=transfer.rest_tap,
            )
        sequencer = replace(self.sequencer, wholes=tuple(shortened(wholes[c]) for c in kept))
        delays = tuple(design.delays[channel] for channel in kept)
        return replace(
            self.core,
            datapath=replace(
                self.datapath, sequencer=sequencer, channels=len(kept), variables=tables
            ),
            design=replace(design, transfer=transfer, delays=delays, indices=range(len(kept))),
        )


class _ChannelTones(ToneTest):
    """Every channel plays every frequency."""

    @cached_property
    def tones(self) -> list[Tone]:
        return [Tone(f, s.design.delay, s.lag) for s in self._settings for f in self._frequencies]

    @cached_property
    def _places(self) -> Words:
        datapath, bursts = self.core.datapath, np.arange(2 * len(self.tones))
        return np.hstack(list(bursts.reshape(datapath.channels, -1, datapath.parts)))
