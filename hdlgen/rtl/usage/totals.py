"""Adds up what a circuit takes of one chip, and holds that against what the chip has."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

from hdlgen.chips import Chip
from hdlgen.planning.memory_mapping import MappedMemory, MemoryShape, mapped
from hdlgen.rtl.usage.dsp_blocks import Multiplier, multipliers_of
from hdlgen.rtl.usage.logic import LUTS_PER_PRODUCT_BIT, flip_flops, logic_luts
from hdlgen.rtl.usage.memories import memories_of
from hdlgen.rtl.usage.trimming import TrimmedCircuit

# Synthesis is taken to need at least the first share of an estimate, and at most the second.
_LEAST_SHARE, _MOST_SHARE = 0.5, 1.7


class Supply(StrEnum):
    DSPS = "DSP blocks"
    RAMS = "block RAMs"
    LUTS = "LUTs"
    FLIP_FLOPS = "flip-flops"


@dataclass(frozen=True)
class Need:
    supply: Supply
    count: int
    available: int | None
    """It is None for a name that stands for chips of many sizes."""

    @property
    def is_estimate(self) -> bool:
        return self.supply in (Supply.LUTS, Supply.FLIP_FLOPS)

    @property
    def share(self) -> float:
        return self.count / self.available if self.available else 0

    @property
    def overflows(self) -> bool:
        return self.share * (_LEAST_SHARE if self.is_estimate else 1) > 1

    @property
    def may_overflow(self) -> bool:
        return self.share * (_MOST_SHARE if self.is_estimate else 1) > 1

    def __str__(self) -> str:
        count = f"roughly {float(f'{self.count:.2g}'):,.0f}" if self.is_estimate else self.count
        if self.available:
            return f"{count} of {self.available:,} {self.supply}"
        return f"{count} {self.supply.removesuffix('s') if self.count == 1 else self.supply}"


@dataclass(frozen=True)
class Usage:
    chip: Chip
    multipliers: Sequence[Multiplier]
    memories: Mapping[MemoryShape, int]
    """This says how many memories have each shape."""
    logic_luts: int
    flip_flops: int

    @classmethod
    def of(cls, circuit: TrimmedCircuit, chip: Chip) -> "Usage":
        multipliers, memories = multipliers_of(circuit, chip.dsp), Counter(memories_of(circuit))
        return cls(chip, multipliers, memories, logic_luts(circuit), flip_flops(circuit))

    @property
    def dsps(self) -> int:
        return sum(multiplier.dsps for multiplier in self.multipliers)

    @property
    def rams(self) -> int:
        return sum(self.built(memory).rams * count for memory, count in self.memories.items())

    @property
    def memory_bits(self) -> int:
        return sum(memory.depth * memory.width * count for memory, count in self.memories.items())

    @property
    def luts(self) -> int:
        """This is an estimate."""
        products = sum(multiplier.bit_pairs_in_luts for multiplier in self.multipliers)
        memories = sum(self.built(memory).luts * count for memory, count in self.memories.items())
        return self.logic_luts + math.ceil(LUTS_PER_PRODUCT_BIT * products) + memories

    @property
    def needs(self) -> list[Need]:
        chip = self.chip
        return [
            Need(Supply.DSPS, self.dsps, chip.dsps),
            Need(Supply.RAMS, self.rams, chip.rams),
            Need(Supply.LUTS, self.luts, chip.luts),
            Need(Supply.FLIP_FLOPS, self.flip_flops, chip.luts),  # No chip here has more.
        ]

    @property
    def overflows(self) -> list[Need]:
        return [need for need in self.needs if need.overflows]

    @property
    def doubts(self) -> list[Need]:
        """These may overflow. They include those that surely do."""
        return [need for need in self.needs if need.may_overflow]

    def built(self, memory: MemoryShape) -> MappedMemory:
        return mapped(self.chip, memory)
