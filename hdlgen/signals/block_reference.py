"""The float reference for a long signal that comes in blocks.

Like `reference.py`, it reads the exact design and nothing of the graph.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.linalg.lapack import dtbtrs

from hdlgen.filters.impulse import impulse_response
from hdlgen.fixed.steering import Steering
from hdlgen.manifest.record import StoredCore
from hdlgen.signals.files.table import Values, Words

_TAIL_LSB = 1e-7


def block_reference(core: StoredCore) -> Callable[[Words, Words], Values]:
    """From the next samples and their codes to the output in LSBs, clipped but not rounded."""
    steering, limits = core.datapath.steering, core.datapath.output_format
    exact = _Steered(core, steering) if steering else _Fixed(core)
    return lambda samples, codes: exact(samples, codes).clip(limits.lowest, limits.highest)


class _History:
    """Puts the last rows that went by in front of each block."""

    def __init__(self, rows: int, channels: int) -> None:
        self.rows = rows
        self._kept: Values = np.zeros((rows, channels))

    def before(self, block: Words | Values) -> Values:
        joined = np.concatenate([self._kept, block], dtype=np.float64)
        self._kept = joined[len(block) :]
        return joined


class _Fixed:
    """Convolves with the impulse response: a recursion in doubles fails at a high order."""

    def __init__(self, core: StoredCore) -> None:
        tolerance = _TAIL_LSB / -core.datapath.input_format.lowest
        self._response = np.array(impulse_response(core.design.transfer, tolerance).samples)
        self._line = _History(core.design.bulk_delay, core.datapath.channels)
        self._overlap = _History(len(self._response) - 1, core.datapath.channels)

    def __call__(self, samples: Words, codes: Words) -> Values:
        signal = self._overlap.before(self._line.before(samples)[: len(samples)])
        size = fft.next_fast_len(len(signal), real=True)
        spectrum = fft.rfft(signal, size, axis=0) * fft.rfft(self._response, size)[:, np.newaxis]
        return fft.irfft(spectrum, size, axis=0)[self._overlap.rows : len(signal)]


class _Steered:
    """Each sample takes the taps and the exact coefficients of its own code."""

    def __init__(self, core: StoredCore, steering: Steering) -> None:
        channels = core.datapath.channels
        self._steering = steering
        self._core = core
        self._followers = [steering.follower() for _ in range(channels)]
        self._line = _History(steering.longest_lag, channels)
        self._outputs = np.zeros((steering.order, channels))
        self._known = np.zeros(1 << steering.delay_bits, dtype=bool)
        self._b, self._a = np.zeros((2, steering.order + 1, len(self._known)))

    def __call__(self, samples: Words, codes: Words) -> Values:
        steering, line = self._steering, self._line.before(samples)
        wholes, fractions = np.divmod(self._followed(codes) - steering.min_code, len(self._known))
        self._design(fractions)
        newest = self._line.rows + np.arange(len(samples))[:, np.newaxis] - wholes
        output = np.zeros(samples.shape)
        for lag, b in enumerate(self._b):
            output += b[fractions] * np.take_along_axis(line, newest - lag, axis=0)
        return self._fed_back(output, fractions) if self._a[1:].any() else output

    def _followed(self, codes: Words) -> Words:
        if self._steering.glide is None:
            return codes.clip(self._steering.min_code, self._steering.max_code)
        each = zip(self._followers, codes.T.tolist(), strict=True)
        return np.array([list(map(follow, own)) for follow, own in each]).T

    def _design(self, fractions: Words) -> None:
        """Only as they are met: an exact design is slow, and there can be 65,536."""
        for fraction in np.unique(fractions[~self._known[fractions]]).tolist():
            transfer = self._core.transfer_at(fraction)
            self._b[: len(transfer.b), fraction] = transfer.b
            self._a[: len(transfer.a), fraction] = transfer.a
            self._known[fraction] = True

    def _fed_back(self, forward: Values, fractions: Words) -> Values:
        """A recursion whose coefficients move is a banded triangular system of equations."""
        order = self._steering.order
        output = np.concatenate([self._outputs, forward])
        bands = np.zeros((order + 1, len(output)), order="F")
        for channel, own in enumerate(fractions.T):
            for lag in range(1, order + 1):
                bands[lag, order - lag : -lag] = self._a[lag, own]
            output[:, channel], _ = dtbtrs(bands, output[:, channel], uplo="L", diag="U")
        self._outputs = output[-order:]
        return output[order:]
