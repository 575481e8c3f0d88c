"""A fixed FIR can lie wholly in a column of DSP blocks, each of which adds to the one before it.

Each block registers its sum, and those registers are the filter's delays. So a tap's place in the
cascade is part of its lag. With mirrored taps a block's pre-adder takes a second, older sample:

    place      2          1               0
    reads      x          x + x[2]        x + x[4]
    taps       2          1 and 3         0 and 4

Yosys 0.71 uses a pre-adder only if the sum of two samples is at least as wide as the tap, and keeps
the delays ahead of it in flip-flops. It gives no block to a tap of -1 in the taps' last bit.
"""

from typing import NamedTuple

from hdlgen.chips import DspBlock
from hdlgen.fixed.datapath import Datapath
from hdlgen.graph.nodes import Sum
from hdlgen.graph.reduction import transfer_function


class CascadeLink(NamedTuple):
    """One block multiplies the sum of the samples at these lags by the weight."""

    weight: int
    """It counts in the last bit of the graph's output."""
    lags: tuple[int, ...]
    place: int
    """Its sum reaches the output this many samples later."""

    @property
    def weight_bits(self) -> int:
        return max(self.weight, ~self.weight).bit_length() + 1

    def operand_bits(self, sample_bits: int) -> int:
        return sample_bits + len(self.lags) - 1


def links(datapath: Datapath) -> list[CascadeLink]:
    """Lists them from the far end of the cascade to its output."""
    one = 1 << datapath.formats[datapath.graph.output].fraction_bits
    taps = transfer_function(datapath.graph).b
    weights = {lag: int(tap * one) for lag, tap in enumerate(taps) if tap}
    first, last = min(weights), max(weights)
    is_mirrored = all(weights.get(first + last - lag) == weights[lag] for lag in weights)
    found = []
    for lag in sorted(weights, reverse=True):
        twin, place = first + last - lag if is_mirrored else lag, lag - first
        if twin >= lag:
            found.append(CascadeLink(weights[lag], tuple(sorted({first, twin - place})), place))
    return found


def can_cascade(datapath: Datapath, dsp: DspBlock | None) -> bool:
    """It takes an FIR that rounds nothing on the way, with each product in a single block."""
    graph = datapath.graph
    is_exact = not datapath.roundings and not any(node.cut for _, node in graph.of_kind(Sum))
    is_fixed = datapath.sequencer.is_constant and not datapath.variables
    if not (dsp and is_exact and is_fixed and datapath.channels == 1):
        return False
    transfer = transfer_function(graph)
    if not transfer.is_fir or not any(transfer.b):
        return False
    chain, sample_bits = links(datapath), datapath.input_format.width
    factors = (sorted([link.weight_bits, link.operand_bits(sample_bits)]) for link in chain)
    return (
        len(chain) > 1
        and datapath.formats[graph.output].width <= dsp.cascade_bits
        and all(narrow <= dsp.b_bits and wide <= dsp.a_bits for narrow, wide in factors)
    )
