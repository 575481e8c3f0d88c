"""Finds every RAM and table of a circuit, in the shape that Yosys 0.71 has to map."""

from collections.abc import Iterator
from functools import reduce
from operator import or_

from hdlgen.planning.memory_mapping import MemoryShape
from hdlgen.rtl.emit import tree
from hdlgen.rtl.usage.trimming import TrimmedCircuit


def memories_of(circuit: TrimmedCircuit) -> Iterator[MemoryShape]:
    """Yields a copy for each port that reads. `opt_mem` drops the columns that never change."""
    for memory in circuit.memories:
        if isinstance(memory, tree.Rom):
            changes = reduce(or_, (word ^ memory.words[0] for word in memory.words))
            columns = [place for place in range(memory.width) if changes >> place & 1]
            shape = MemoryShape(len(memory.words), len(columns), is_table=True)
        else:
            written = zip(*(circuit.bits(write.word) for write in memory.writes), strict=True)
            columns = [place for place, bits in enumerate(written) if {*bits} not in ({0}, {1})]
            shape = MemoryShape(
                memory.depth, len(columns), ignores_collisions=memory.ignores_collisions
            )
        for read in memory.reads:
            unread_bits = sum(place >= circuit.read_bits(read) for place in columns)
            if unread_bits < len(columns):
                yield shape._replace(unread_bits=unread_bits)
