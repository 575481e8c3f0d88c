"""The kinds of array that pass between the layers."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Words = NDArray[np.int64]
"""An array of fixed-point values, in units of their last bit."""
