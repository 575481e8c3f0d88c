"""A fixed delay has one filter, which is the core's example."""

from fractions import Fraction

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.errors import RequestError
from hdlgen.filters.impulse import impulse_response
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.formats import Format
from hdlgen.fixed.model import Kernel
from hdlgen.graph.reduction import transfer_function
from hdlgen.kinds.fixed_delay.sequencer import ConstantSequencer
from hdlgen.manifest.stored import StoredCore
from hdlgen.signals.of_kind import Signals, shortened
from hdlgen.signals.reference import as_output
from hdlgen.signals.tones import HeldFilter

_TAIL_LSB = 1e-7


class FixedSignals(Signals):
    def exact_kernel(self) -> Kernel[Floats]:
        datapath, transfer = self.datapath, self.core.example.transfer
        tolerance = _TAIL_LSB / self.core.chain.full_scale_lsb
        return _Convolution(transfer, tolerance, datapath.columns, datapath.output_format)

    def ringing_rows(self, level: float) -> int:
        quantized = transfer_function(self.datapath.graph)
        return impulse_response(quantized, level / 2).decay_samples(level)

    def filter_near(self, delay: float | Fraction | None) -> HeldFilter:
        if delay is not None:
            raise RequestError(f"{self.core.name} has one fixed delay; leave delay out")
        return HeldFilter(self.core.example, self.datapath.graph)

    def stand_in(self) -> StoredCore:
        return self.with_few_channels(ConstantSequencer(shortened(self.sequencer.longest_whole)))


class _Convolution:
    """It convolves with an impulse response that is found on long integers. A recursion in doubles
    would lose every digit at a high order with a long delay."""

    oldest_tap = 0

    def __init__(self, transfer: Transfer, tolerance: float, columns: int, limits: Format) -> None:
        self._response = np.array(impulse_response(transfer, tolerance).samples)
        self._earlier: Floats = np.zeros((0, columns))
        self._limits = limits

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Floats:
        signal = np.concatenate([self._earlier, np.take_along_axis(line, newest, axis=0)])
        start, self._earlier = len(self._earlier), signal[-len(self._response) :]
        output = np.zeros(signal.shape)
        # A long line gives nothing for a long time, which needs no transform.
        if len(sounds := np.flatnonzero(signal.any(axis=1))):
            busy = signal[sounds[0] :]
            response = self._response[: len(busy)]
            size = _quick_length(len(busy) + len(response))
            spectrum = np.fft.rfft(busy, size, axis=0) * np.fft.rfft(response, size)[:, None]
            output[sounds[0] :] = np.fft.irfft(spectrum, size, axis=0)[: len(busy)]
        return as_output(output[start:], self._limits)


def _quick_length(least: int) -> int:
    """Gives a length for a transform, with no prime factor above 5."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15))
