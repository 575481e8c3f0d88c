"""The bit-exact model of a mix. With no loop in it, each node takes many samples at once."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hdlgen.arrays import Words
from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.kernel import Saturation, node_function, rounder
from hdlgen.fixed.mix import Mix, mu_name, weight_name, word_name
from hdlgen.fixed.sequencer import Controls, FirstOfEachBeat
from hdlgen.graph.nodes import Delay
from hdlgen.spec.weights import WeightPort

# Every node keeps this many values at a time, which should stay in the processor's cache.
_ROWS_AT_ONCE = 2048


class WordMixer:
    def __init__(self, mix: Mix) -> None:
        self._mix, self._of_each_beat = mix, FirstOfEachBeat(mix.lanes)
        self.saturation = Saturation()
        self._sums = [_Sum(arithmetic, self.saturation) for arithmetic in mix.sums]

    def __call__(self, words: Words, fractions: Words, controls: Controls) -> Words:
        mix, given = self._mix, {}
        for column, (path, part) in enumerate(mix.columns()):
            given[word_name(path, part, mix.parts)] = words[:, column]
            given[mu_name(path)] = fractions[:, column]
        if mix.weight_bits:
            codes = self._of_each_beat(controls[WeightPort.name])
            names = (weight_name(*place, mix.parts) for place in mix.columns())
            given |= dict(zip(names, codes.T, strict=True))
        output = np.empty((len(words), len(self._sums)), np.int64)
        for start in range(0, len(words), _ROWS_AT_ONCE):
            some = slice(start, start + _ROWS_AT_ONCE)
            rows = {name: values[some] for name, values in given.items()}
            output[some] = np.column_stack([each(rows, len(output[some])) for each in self._sums])
        return output


class _Sum:
    """This makes one part of one output, and keeps the last value that went into each delay."""

    def __init__(self, arithmetic: Arithmetic, saturation: Saturation) -> None:
        self._arithmetic, self._saturation, graph = arithmetic, saturation, arithmetic.graph
        self._integers = np.int64 if arithmetic.word_bits <= 64 else object
        self._functions: dict[str, Any] = {
            name: node_function(arithmetic, name, node)
            for name, node in graph.nodes.items()
            if not isinstance(node, Delay)
        }
        self._held = {name: np.zeros(1, self._integers) for name, _ in graph.of_kind(Delay)}
        self._to_whole: Any = rounder(arithmetic.output_rounding, arithmetic.dropped_output_bits)

    def __call__(self, given: dict[str, Words], rows: int) -> Words:
        graph, limits = self._arithmetic.graph, self._arithmetic.output_format
        values: dict[str, NDArray[Any]] = {name: given[name] for name in graph.inputs}
        for name, variable in self._arithmetic.variables.items():
            values[name] = variable.mantissas(given.get(name, np.zeros(rows, np.int64)))
        values = {name: own.astype(self._integers) for name, own in values.items()}
        for name, node in graph.nodes.items():
            if isinstance(node, Delay):
                shifted = np.concatenate([self._held[name], values[node.source]])
                values[name], self._held[name] = shifted[:-1], shifted[-1:]
            else:
                values[name] = self._functions[name](values)
        whole = self._to_whole(values[graph.output])
        clamped: Words = whole.clip(limits.lowest, limits.highest).astype(np.int64)
        peak = int(max(whole.max(), ~whole.min()))
        self._saturation.add(int(np.count_nonzero(clamped != whole)), peak.bit_length() + 1)
        return clamped
