"""The bit-exact model for a signal that comes in blocks, and keeps its state between them."""

from collections import deque
from collections.abc import Callable

import numpy as np

from hdlgen.fixed import model
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.steering import Steering
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Delay, Steered, Sum
from hdlgen.signals.files.table import Words

BlockModel = Callable[[Words, Words], Words]
"""From the next samples and their codes to the output, each with a column for each channel."""


def line_taps(datapath: Datapath) -> dict[str, int]:
    """The nodes that read the delay line, and how far behind its first tap."""
    graph = datapath.graph
    origins = {name: undelayed(graph, name) for name in (INPUT, *graph.nodes)}
    return {name: lag for name, (origin, lag) in origins.items() if origin == INPUT}


def reach(datapath: Datapath) -> int:
    """The age of the oldest sample that a tap can read."""
    steering = datapath.steering
    whole = steering.split(steering.max_code)[0] if steering else datapath.bulk_delay
    return whole + max(line_taps(datapath).values())


def follower(steering: Steering) -> Callable[[int], int]:
    """`Steering.followed`, one code at a time."""
    waiting: list[int] = []
    followed = steering.followed(iter(waiting.pop, None))

    def follow(code: int) -> int:
        waiting.append(code)
        return next(followed)

    return follow


class PythonModel:
    """On the arithmetic of `fixed/model.py`, so it is right at any width."""

    def __init__(self, datapath: Datapath) -> None:
        self._channels = [_Channel(datapath) for _ in range(datapath.channels)]

    def __call__(self, samples: Words, codes: Words) -> Words:
        output = np.empty_like(samples)
        for place, step in enumerate(self._channels):
            own = [words[:, place].tolist() for words in (samples, codes) if words.size]
            output[:, place] = list(map(step, *own))
        return output


class _Channel:
    def __init__(self, datapath: Datapath) -> None:
        graph, steering = datapath.graph, datapath.steering
        self._datapath = datapath
        self._taps = line_taps(datapath)
        self._line = deque([0] * (reach(datapath) + 1), maxlen=reach(datapath) + 1)
        self._follow = follower(steering) if steering else int
        self._steered = [node.coefficient for _, node in graph.of_kind(Steered)]
        self._delays = [(name, node.source) for name, node in graph.of_kind(Delay)]
        self._steps = {
            name: model._sum(datapath, name, node)
            if isinstance(node, Sum)
            else model._product(datapath, name, node)
            for name, node in graph.nodes.items()
            if not isinstance(node, Delay)
        }
        fraction_bits = datapath.formats[graph.output].fraction_bits
        self._to_whole = model.rounder(datapath.output_rounding, fraction_bits)
        self._values = dict.fromkeys([INPUT, *graph.nodes], 0)

    def __call__(self, sample: int, code: int = 0) -> int:
        datapath, limits = self._datapath, self._datapath.output_format
        self._line.appendleft(sample)
        values = {name: self._values[source] for name, source in self._delays}
        whole = datapath.bulk_delay
        if steering := datapath.steering:
            whole, fraction = steering.split(self._follow(code))
            values |= {name: steering.mantissa(name, fraction) for name in self._steered}
        values |= {name: self._line[whole + lag] for name, lag in self._taps.items()}
        for name, step in self._steps.items():
            values[name] = step(values)
        self._values = values
        output = self._to_whole(values[datapath.graph.output])
        return min(max(output, limits.lowest), limits.highest)
