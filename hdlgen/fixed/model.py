"""A core at work on samples: a chain of blocks, each a sequencer, a line, a kernel and any mix."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from hdlgen.arrays import Floats, Words
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.kernel import PythonKernel, Saturation
from hdlgen.fixed.mixer import WordMixer
from hdlgen.fixed.sequencer import Controls

Output = TypeVar("Output", Words, Floats, covariant=True)


class Kernel(Protocol[Output]):
    """Gives one output for each position, and keeps its own state between calls."""

    @property
    def oldest_tap(self) -> int:
        """It reads this many samples behind its first tap."""

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Output:
        """`newest` is the row of `line` that each output has for its first tap. Like `fractions`
        and the result, it has a row for each output, and the columns of `line`."""


class Mixer(Protocol[Output]):
    def __call__(self, words: Any, fractions: Words, controls: Controls) -> Output:
        """`words` are what a kernel gave. Like `fractions`, they have a column for each part of
        each path. The result has one for each part of each output."""


class Splice:
    """It keeps what the first tap has read, and gives that to the kernel in place of the line."""

    def __init__(self, oldest_tap: int, columns: int) -> None:
        self._read = Line(oldest_tap, columns)

    def __call__(self, line: Words, newest: Words, wholes: Words) -> tuple[Words, Words]:
        spliced, first_row = self._read.extended(np.take_along_axis(line, newest, axis=0))
        return spliced, np.broadcast_to(first_row + np.arange(len(newest))[:, None], newest.shape)


class BlockModel(Generic[Output]):
    """Its kernel decides what it is: bit-exact, in Python or compiled, or the reference."""

    def __init__(
        self,
        datapath: Datapath,
        kernel: Kernel[Output],
        splice: type[Splice] = Splice,
        mixer: Mixer[Output] | None = None,
    ) -> None:
        """With a mixer, the kernel is that of `datapath.of_paths()`."""
        sequencer, columns = datapath.sequencer, datapath.of_paths().columns
        self._sequence, self._parts = sequencer.start(), datapath.parts
        self._line = Line(sequencer.longest_whole + kernel.oldest_tap, columns)
        self._splice = splice(kernel.oldest_tap, columns) if sequencer.is_spliced else None
        self._sources = datapath.mix and [
            datapath.routes.input_of(path) * self._parts + part
            for path, part in datapath.mix.columns()
        ]
        self.kernel: Kernel[Output] = kernel
        self.mixer: Mixer[Output] | None = mixer

    def process(self, samples: Words | Floats, controls: Controls) -> tuple[Output, Controls]:
        """Gives its outputs, and any controls that go on with them."""
        samples = samples[:, self._sources] if self._sources else samples
        due, wholes, fractions, passed_on = self._sequence(len(samples), controls)
        line, first_row = self._line.extended(samples)
        shape = len(due), samples.shape[1]
        wholes, fractions = map(self._for_each_part, (wholes, fractions))
        fractions = np.broadcast_to(fractions, shape)
        newest = np.broadcast_to(due[:, None] + (first_row - wholes), shape)
        if self._splice:
            line, newest = self._splice(line, newest, np.broadcast_to(wholes, shape))
        output = self.kernel(line, newest, fractions)
        return self.mixer(output, fractions, controls) if self.mixer else output, passed_on

    def _for_each_part(self, values: Words) -> Words:
        is_by_channel = self._parts > 1 and values.ndim and values.shape[-1] > 1
        return values.repeat(self._parts, axis=-1) if is_by_channel else values


class Model(Generic[Output]):
    """Runs its blocks in a row. It starts from reset, and keeps its state between calls."""

    def __init__(self, *blocks: BlockModel[Output]) -> None:
        self._blocks: tuple[BlockModel[Output], ...] = blocks

    @property
    def saturation(self) -> Saturation:
        """These outputs of any block were clamped so far. Only a bit-exact kernel counts them."""
        total = Saturation()
        for block in self._blocks:
            own = getattr(block.mixer or block.kernel, "saturation", Saturation())
            total.add(own.samples, own.needed_width)
        return total

    def process(self, samples: Words, **controls: Words) -> Output:
        """Gives the outputs that `samples` complete. Both have a row for each instant and a column
        for each part of each channel, input or output. The value of a side port, which goes by the
        port's name, has a column for each channel, or for each code that a beat has on it."""
        output, passed_on = self._blocks[0].process(samples, controls)
        for block in self._blocks[1:]:
            output, passed_on = block.process(output, passed_on)
        return output


def python_model(*datapaths: Datapath) -> Model[Words]:
    """This model is bit-exact at any width, and needs no compiler."""
    return bit_exact_model(datapaths, PythonKernel)


def bit_exact_model(
    datapaths: Sequence[Datapath], kernel_of: Callable[[Datapath], Kernel[Words]]
) -> Model[Words]:
    blocks = (
        BlockModel(
            path, kernel_of(path.of_paths()), mixer=WordMixer(mix) if (mix := path.mix) else None
        )
        for path in datapaths
    )
    return Model(*blocks)


class Line:
    """It holds the input as far back as a tap can reach. Before the first sample, that is zero."""

    def __init__(self, reach: int, columns: int) -> None:
        self._reach = reach
        self._rows: NDArray[Any] = np.zeros((reach, columns), dtype=np.int64)
        self._end = reach

    def extended(self, samples: Words | Floats) -> tuple[Words, int]:
        """Gives its rows, and the one at which `samples` now start."""
        reach, start = self._reach, self._end
        if start + len(samples) > len(self._rows):
            # With room for as much again, the old rows need seldom be moved.
            kept, size = self._rows[start - reach : start], 2 * reach + len(samples)
            if size > len(self._rows):
                # In a reference, the block before gives floats.
                dtype = np.float64 if samples.dtype.kind == "f" else np.int64
                self._rows = np.zeros((size, kept.shape[1]), dtype)
            self._rows[:reach], start = kept, reach
        self._end = start + len(samples)
        self._rows[start : self._end] = samples
        return self._rows, start
