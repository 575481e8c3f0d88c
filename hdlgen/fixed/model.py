"""The bit-exact model, on Python integers, so that it is right at any width.

Nothing wraps here. Hardware that overflowed would therefore differ from the model, and be caught.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice, repeat

from hdlgen.fixed.datapath import Datapath
from hdlgen.graph.editing import undelayed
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


def run(datapath: Datapath, samples: Iterable[int], codes: Sequence[int] = ()) -> list[int]:
    """The core's output from reset. Channels are interleaved in it, as in `samples` and in
    `codes`, which is the delay port of a run-time core for each sample."""
    output, limits = datapath.graph.output, datapath.output_format
    to_whole = rounder(datapath.output_rounding, datapath.formats[output].fraction_bits)
    lowest, highest = limits.lowest, limits.highest
    result = [int(sample) for sample in samples]
    for channel in range(datapath.channels):
        own = slice(channel, None, datapath.channels)
        steps = trace(datapath, result[own], codes[own])
        result[own] = [min(max(to_whole(values[output]), lowest), highest) for values in steps]
    return result


def trace(
    datapath: Datapath, samples: Iterable[int], codes: Sequence[int] = ()
) -> Iterator[Values]:
    """For each sample of one channel, every node's value, in units of its format's last bit."""
    graph = datapath.graph
    delays = [(name, node.source) for name, node in graph.of_kind(Delay)]
    steps = [
        (
            name,
            _sum(datapath, name, node) if isinstance(node, Sum) else _product(datapath, name, node),
        )
        for name, node in graph.nodes.items()
        if not isinstance(node, Delay)
    ]
    values = dict.fromkeys([INPUT, *graph.nodes], 0)
    for given in _inputs(datapath, [int(sample) for sample in samples], codes):
        values = {name: values[source] for name, source in delays} | given
        for name, step in steps:
            values[name] = step(values)
        yield values


def _inputs(datapath: Datapath, samples: list[int], codes: Sequence[int]) -> Iterator[Values]:
    """What the delay line gives for each sample; for a run-time core, its coefficients too."""
    graph, steering = datapath.graph, datapath.steering
    if steering is None:
        delayed = chain(repeat(0, datapath.bulk_delay), samples)
        yield from ({INPUT: sample} for sample in islice(delayed, len(samples)))
        return
    origins = {name: undelayed(graph, name) for name in (INPUT, *graph.nodes)}
    lags = {name: lag for name, (origin, lag) in origins.items() if origin == INPUT}
    steered = [node.coefficient for _, node in graph.of_kind(Steered)]
    for n, code in zip(range(len(samples)), steering.followed(codes), strict=True):
        whole, fraction = steering.split(code)
        taps = {
            name: samples[n - whole - lag] if n >= whole + lag else 0 for name, lag in lags.items()
        }
        yield taps | {name: steering.mantissa(name, fraction) for name in steered}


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
