"""Widens a table so that it comes through Yosys 0.71 and iCE40 block RAM intact.

That Yosys leaves the spare columns of a block undefined, and then reorders each row of 16 bits with
XOR swaps (`ice40/brams_map.v`), which spread the undefined bits into real ones. A table must
leave no column spare. A block is 256 words of 16 bits, 512 of 8, 1,024 of 4 or 2,048 of 2, and
Yosys takes the fewest blocks that it can. So none is spare if the table's width is a multiple of
the block's at that depth. From 4,096 words on, every column fills whole blocks by itself.

Yosys first drops every column that is the same in all words. Only those that vary count, and zeros
would not do as padding.
"""

from collections.abc import Sequence

from hdlgen.chips import ICE40_RAM

# Yosys finds a table of up to this many words cheaper in LUTs.
_DEEPEST_IN_LUTS = 64


def padded_table(words: Sequence[int], width: int, depth: int) -> tuple[list[int], int]:
    """Gives the new words and their width. `depth` is a power of two.

    The added top bits are copies of the highest bit that varies.
    """
    patterns = [word % (1 << width) for word in words] + [0] * (depth - len(words))
    varying = 0
    for pattern in patterns:
        varying |= pattern ^ patterns[0]
    block_width = max((w for d, w in ICE40_RAM.shapes.items() if d >= depth), default=1)
    spare = -varying.bit_count() % block_width
    if not spare or depth <= _DEEPEST_IN_LUTS:
        return list(words), width
    copied, padding = 1 << (varying.bit_length() - 1), ((1 << spare) - 1) << width
    return [p | padding if p & copied else p for p in patterns], width + spare
