"""This applies any design to a whole signal in floating point, causally stable or not."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hdlgen.arrays import Floats
from hdlgen.errors import RequestError
from hdlgen.filters.transfer import Transfer

_NEAREST_POLE = 1e-6
_TAIL_NEPERS = 45  # Below a double's last digit.


def apply_two_sided(transfer: Transfer, bulk_delay: int, samples: ArrayLike) -> Floats:
    """Poles inside the unit circle run forwards; those outside run backwards, where they decay."""
    from scipy.signal import lfilter  # Takes a second to load, and no command needs it.

    signal = np.asarray(samples, dtype=float)
    if signal.ndim != 1:
        raise RequestError(f"the samples must be one row of numbers, not of shape {signal.shape}")
    rates = [abs(math.log(abs(pole))) for pole in transfer.poles if pole]
    if min(rates, default=1) < _NEAREST_POLE:
        raise RequestError("this design has a pole on the unit circle; move the delay by 0.01")

    # The backward pass has to start from beyond the forward pass's tail.
    tail = transfer.order + math.ceil(sum(_TAIL_NEPERS / rate for rate in rates))
    padded = np.concatenate([np.zeros(bulk_delay), signal, np.zeros(tail + 1)])
    result = np.convolve(padded, np.array(transfer.b, dtype=float)).astype(complex)
    for pole in reversed(transfer.poles):
        if abs(pole) < 1:
            result = lfilter([1], [1, -pole], result)
        else:
            result = lfilter([0, -1 / pole], [1, -1 / pole], result[::-1])[::-1]
    return np.array(result.real[: len(signal)])
