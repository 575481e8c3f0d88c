"""The bit-exact model, on Python integers, so that it is right at any width.

Nothing wraps here. Hardware that overflowed would therefore differ from the model, and be caught.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import cycle, repeat

from hdlgen.fixed.datapath import Datapath
from hdlgen.graph.nodes import INPUT, Delay, Product, Steered, Sum
from hdlgen.spec import Rounding

Values = dict[str, int]


def rounder(mode: Rounding, dropped_bits: int) -> Callable[[int], int]:
    """A function that divides by 2^dropped_bits and rounds."""
    if dropped_bits <= 0:
        return lambda value: value << -dropped_bits
    half = 1 << (dropped_bits - 1)
    match mode:
        case Rounding.FLOOR:
            return lambda value: value >> dropped_bits
        case Rounding.TOWARD_ZERO:
            return lambda value: value >> dropped_bits if value >= 0 else -(-value >> dropped_bits)
        case Rounding.HALF_UP:
            return lambda value: (value + half) >> dropped_bits
        case Rounding.HALF_EVEN:
            return lambda value: (value + half - 1 + (value >> dropped_bits & 1)) >> dropped_bits


class Channel:
    """One channel of a core, from reset. Call it with each sample, and that sample's code on the
    delay port if there is one, for the output."""

    def __init__(self, datapath: Datapath) -> None:
        graph, steering = datapath.graph, datapath.steering
        self._datapath = datapath
        self._taps = datapath.line_taps
        self._line, self._newest = [0] * (datapath.reach + 1), 0
        self._follow = steering.follower() if steering else int
        self._steered = [node.coefficient for _, node in graph.of_kind(Steered)]
        self._delays = [(name, node.source) for name, node in graph.of_kind(Delay)]
        self._steps = [
            (name, _sum(datapath, name, n) if isinstance(n, Sum) else _product(datapath, name, n))
            for name, n in graph.nodes.items()
            if not isinstance(n, Delay)
        ]
        fraction_bits = datapath.formats[graph.output].fraction_bits
        self._to_whole = rounder(datapath.output_rounding, fraction_bits)
        self._lowest, self._highest = datapath.output_format.lowest, datapath.output_format.highest
        self.values = dict.fromkeys([INPUT, *graph.nodes], 0)
        """Every node's latest value, in units of its format's last bit."""

    def __call__(self, sample: int, code: int = 0) -> int:
        datapath, line = self._datapath, self._line
        self._newest = (self._newest + 1) % len(line)
        line[self._newest] = int(sample)
        values = {name: self.values[source] for name, source in self._delays}
        whole = datapath.bulk_delay
        if steering := datapath.steering:
            whole, fraction = steering.split(self._follow(code))
            values |= {name: steering.mantissa(name, fraction) for name in self._steered}
        for name, lag in self._taps.items():
            values[name] = line[self._newest - whole - lag]
        for name, step in self._steps:
            values[name] = step(values)
        self.values = values
        return min(max(self._to_whole(values[datapath.graph.output]), self._lowest), self._highest)


def run(datapath: Datapath, samples: Iterable[int], codes: Sequence[int] = ()) -> list[int]:
    """The core's output from reset. Channels are interleaved in it, as in `samples` and `codes`."""
    channels = cycle([Channel(datapath) for _ in range(datapath.channels)])
    beats = zip(samples, codes, strict=True) if datapath.steering else zip(samples)
    return [next(channels)(*beat) for beat in beats]


def trace(
    datapath: Datapath, samples: Iterable[int], codes: Sequence[int] = ()
) -> Iterator[Values]:
    """Every node's value, for each sample of one channel."""
    channel = Channel(datapath)
    for sample, code in zip(samples, codes or repeat(0), strict=False):
        channel(sample, code)
        yield channel.values


def _sum(datapath: Datapath, name: str, node: Sum) -> Callable[[Values], int]:
    """Terms that are too long for a cut sum are rounded down, and the mean of their errors is made
    up with a constant. That is whole only for an even count, so an odd one out is rounded half-up.
    For two terms, either takes no more than an adder's carry input."""
    terms = [(term.source, term.sign, datapath.alignment(name, term)) for term in node.terms]
    whole = [(source, sign << shift) for source, sign, shift in terms if shift >= 0]
    short = [(source, sign, -shift) for source, sign, shift in terms if shift < 0]
    odd = len(short) % 2
    constant = sum(sign for _, sign, _ in short[odd:]) // 2
    shortened = [
        (source, sign, bits, 1 << (bits - 1) if place < odd else 0)
        for place, (source, sign, bits) in enumerate(short)
    ]

    def add(values: Values) -> int:
        total = constant
        for source, weight in whole:
            total += values[source] * weight
        for source, sign, dropped_bits, half in shortened:
            total += sign * ((values[source] + half) >> dropped_bits)
        return total

    return add


def _product(datapath: Datapath, name: str, node: Product) -> Callable[[Values], int]:
    if isinstance(node, Steered):
        return lambda values: values[node.source] * values[node.coefficient]
    mantissa = datapath.graph.coefficients[node.coefficient].numerator
    narrow = rounder(
        datapath.roundings.get(name, Rounding.FLOOR), datapath.dropped_bits(name, node)
    )
    source = node.source
    return lambda values: narrow(values[source] * mantissa)
