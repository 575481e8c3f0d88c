"""A core's three parts, at work on blocks of samples: sequencer, line and kernel."""

from typing import Generic, Protocol, TypeVar

import numpy as np

from hdlgen.arrays import Floats, Words
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.kernel import PythonKernel, Saturation

Output = TypeVar("Output", Words, Floats, covariant=True)


class Kernel(Protocol[Output]):
    """Gives one output for each position, and keeps its own state between calls."""

    @property
    def oldest_tap(self) -> int:
        """How many samples behind its first tap it reads."""

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Output:
        """`newest` is the row of `line` that each output has for its first tap. Like `fractions`
        and the result, it has a row for each output, and the columns of `line`."""


class Model(Generic[Output]):
    """Starts from reset, and keeps its state between blocks.

    The kernel decides what it is: the bit-exact model, in Python or compiled, or the reference.
    """

    def __init__(self, datapath: Datapath, kernel: Kernel[Output]) -> None:
        self._sequence, self._parts = datapath.sequencer.start(), datapath.parts
        self._line = _Line(datapath.sequencer.longest_whole + kernel.oldest_tap, datapath.columns)
        self._kernel: Kernel[Output] = kernel

    @property
    def saturation(self) -> Saturation:
        """The outputs that were clamped so far. Only a bit-exact kernel counts them."""
        return getattr(self._kernel, "saturation", Saturation())

    def process(self, samples: Words, **controls: Words) -> Output:
        """The outputs that `samples` complete. Both have a row for each instant and a column for
        each part of each channel. The value of a side port, which goes by the port's name, has a
        column for each channel."""
        due, wholes, fractions = self._sequence(len(samples), controls)
        line, first_row = self._line.extended(samples)
        shape = len(due), samples.shape[1]
        wholes, fractions = map(self._for_each_part, (wholes, fractions))
        newest = np.broadcast_to(due[:, None] + (first_row - wholes), shape)
        return self._kernel(line, newest, np.broadcast_to(fractions, shape))

    def _for_each_part(self, values: Words) -> Words:
        is_by_channel = self._parts > 1 and values.ndim and values.shape[-1] > 1
        return values.repeat(self._parts, axis=-1) if is_by_channel else values


def python_model(datapath: Datapath) -> Model[Words]:
    """Bit-exact at any width, and with no need of a compiler."""
    return Model(datapath, PythonKernel(datapath))


class _Line:
    """The input so far, as far back as a tap can reach. Before the first sample, it is zero."""

    def __init__(self, reach: int, columns: int) -> None:
        self._reach = reach
        self._rows = np.zeros((reach, columns), dtype=np.int64)
        self._end = reach

    def extended(self, samples: Words) -> tuple[Words, int]:
        """Its rows, and the one at which `samples` now start."""
        reach, start = self._reach, self._end
        if start + len(samples) > len(self._rows):
            # With room for as much again, the old rows need seldom be moved.
            kept, size = self._rows[start - reach : start], 2 * reach + len(samples)
            if size > len(self._rows):
                self._rows = np.zeros((size, kept.shape[1]), dtype=np.int64)
            self._rows[:reach], start = kept, reach
        self._end = start + len(samples)
        self._rows[start : self._end] = samples
        return self._rows, start
