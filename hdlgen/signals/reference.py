"""The float reference: the exact design, and nothing of the graph.

It is a `Model` with a kernel of its own. Its output is in LSBs, clipped but not rounded.
"""

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.filters.impulse import impulse_response
from hdlgen.filters.transfer import Transfer
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.formats import Format
from hdlgen.fixed.model import Kernel, Model
from hdlgen.manifest.stored import StoredCore

_TAIL_LSB = 1e-7


def reference(core: StoredCore) -> Model[Floats]:
    design, datapath = core.design, core.datapath
    kernel: Kernel[Floats]
    if isinstance(design, VariableDesign):
        kernel = _Recursion(design, datapath.columns, datapath.output_format)
    else:
        tolerance = _TAIL_LSB / -datapath.input_format.lowest
        kernel = _Convolution(design.transfer, tolerance, datapath.columns, datapath.output_format)
    return Model(datapath, kernel)


class _Convolution:
    """With the impulse response, which is found on long integers. A recursion in doubles would
    lose every digit at a high order with a long delay."""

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
        return output[start:].clip(self._limits.lowest, self._limits.highest)


def _quick_length(least: int) -> int:
    """For a transform: it has no prime factor above 5."""
    return min(odd << ((least - 1) // odd).bit_length() for odd in (1, 3, 5, 9, 15))


class _Recursion:
    """Each output takes the taps and the exact coefficients of its own position. With feedback
    weights that add up to less than 1, doubles are good enough."""

    def __init__(self, design: VariableDesign, columns: int, limits: Format) -> None:
        self._design = design
        self.oldest_tap = design.tap_count - 1
        self._outputs: Floats = np.zeros((design.weights.shape[1] - design.tap_count, columns))
        self._limits = limits
        has_every_fraction = len(design.weights) >= design.fraction_count
        self._whole_table = design.weights.T.copy() if has_every_fraction else None

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Floats:
        design, output = self._design, np.zeros(newest.shape)
        table, rows = self._whole_table, fractions
        if table is None:
            distinct, rows = np.unique(fractions, return_inverse=True)
            table, rows = design.weights_at(distinct).T.copy(), rows.reshape(fractions.shape)
        forward, feedback = np.split(table, [design.tap_count])
        for lag, weights in enumerate(forward):
            output += weights[rows] * np.take_along_axis(line, newest - lag, axis=0)
        if len(feedback) and len(output):
            output = self._fed_back(output, feedback, rows)
        return output.clip(self._limits.lowest, self._limits.highest)

    def _fed_back(self, forward: Floats, feedback: Floats, rows: Words) -> Floats:
        """A recursion whose coefficients move is a banded triangular system of equations."""
        from scipy.linalg.lapack import dtbtrs  # Slow to load, and few cores need it.

        order = len(feedback)
        output = np.concatenate([self._outputs, forward])
        bands = np.zeros((order + 1, len(output)), order="F")
        for column, own in enumerate(rows.T):
            for lag, weights in enumerate(feedback, start=1):
                bands[lag, order - lag : -lag] = -weights[own]
            output[:, column], _ = dtbtrs(bands, output[:, column], uplo="L", diag="U")
        self._outputs = output[-order:]
        return output[order:]
