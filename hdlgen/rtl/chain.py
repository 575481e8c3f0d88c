"""A core is a chain of blocks, most often of one. Each gives its outputs to the next as beats."""

from collections.abc import Mapping
from itertools import accumulate, pairwise

from amaranth import Cat, Module, Value

from hdlgen.beat import Interface
from hdlgen.fixed.chain import DatapathChain
from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.planning.pacing import slots_per_beat
from hdlgen.ports import AXI_LITE, AxiLite
from hdlgen.rtl.annotations import Passage, signal
from hdlgen.rtl.bus.bank import RegisterBank
from hdlgen.rtl.handshakes.control import Stream
from hdlgen.rtl.lowering.slot import CARRIED
from hdlgen.rtl.pipeline import Hardware, Pipeline


class Chain:
    """Side ports are read with the core's input, so the blocks ahead of theirs carry them along."""

    def __init__(self, *blocks: Pipeline) -> None:
        self.blocks, plans = blocks, [block.plan for block in blocks]
        for number, (before, after) in enumerate(pairwise(plans), start=1):
            if not _feeds(before, after):
                raise ValueError(f"block {number} does not take the beats of block {number - 1}")
        self._paths = DatapathChain([plan.datapath for plan in plans], plans[0].lanes)
        self.interface = Interface.of(self._paths, plans[0].user_bits, plans[0].has_registers)

    @property
    def latency_cycles(self) -> int:
        """Behind the first block, a folded one can make a beat wait for its turns to come round.

        A beat can also queue behind those of other channels, or behind outputs of its own input.
        """
        waits = sum(block.folding.turns - 1 for block in self.blocks[1:])
        return sum(block.latency_cycles for block in self.blocks) + waits

    @property
    def cycles_per_sample(self) -> int:
        """Its faster side can move a beat as often as this, with no block holding another up."""
        paths = self._paths
        beat_steps = [
            path.sequencer.beat_steps(lanes)
            for path, lanes in zip(paths.datapaths, paths.link_lanes, strict=False)
        ]
        slots = slots_per_beat(beat_steps, paths.datapaths[0].channels)
        busy = (
            block.cycles_per_sample + (block.folding.turns - 1 if number else 0)
            for number, block in enumerate(self.blocks)
        )
        return max(-(-clocks // share) for clocks, share in zip(busy, slots, strict=True))

    def prefix(self, number: int) -> str:
        """The names in that block start with this."""
        return f"b{number + 1}_" if len(self.blocks) > 1 else ""

    def hardware(
        self, source: Stream, sink: Stream, steering: Mapping[str, Value]
    ) -> tuple[Module, list[Hardware], RegisterBank | None]:
        """Gives the core's design, the part of it that each block has, and any registers.
        `steering` has a wire for each of the interface's `steering_ports`."""
        m, parts, bank, side_ports = Module(), [], None, steering
        if registers := self.interface.registers:
            if flags := self.blocks[-1].saturation_flags:
                sink = sink._replace(carried=signal("saturated", flags, "a bit for each sample"))
            bank = RegisterBank(registers, AxiLite(*map(steering.get, AXI_LITE)), source, sink)
            m.submodules += bank.passages
            side_ports = bank.side_ports
        for number, block in enumerate(self.blocks):
            is_last = number == len(self.blocks) - 1
            output = sink if is_last else _link(f"link{number + 1}", block.plan)
            own = {CARRIED: Cat(side_ports.values())} if block.plan.carried_bits else side_ports
            parts.append(block.hardware(source, output, own, is_first=number == 0))
            m.submodules += Passage(
                parts[-1].design, *self._heading(number), prefix=self.prefix(number)
            )
            source, side_ports = output, {} if is_last else _split(output.carried, side_ports)
        return m, parts, bank

    def _heading(self, number: int) -> list[str]:
        if len(self.blocks) == 1:
            return []
        return [f"Block {number + 1} of {len(self.blocks)}. {self.blocks[number].purpose}".strip()]


def _split(carried: Value | None, like: Mapping[str, Value]) -> dict[str, Value]:
    if carried is None:
        return {}
    edges = pairwise([0, *accumulate(len(port) for port in like.values())])
    return {name: carried[start:stop] for name, (start, stop) in zip(like, edges, strict=True)}


def _feeds(before: HardwarePlan, after: HardwarePlan) -> bool:
    given, taken = (
        (beat.format.width, beat.lanes, beat.parts, beat.is_unsigned, beat.user_bits)
        for beat in (before.interface.output, after.interface.input)
    )
    wanted = after.carried_bits + sum(port.width for port in after.interface.input.side_ports)
    has_same_channels = before.datapath.channels == after.datapath.channels
    return given == taken and has_same_channels and before.carried_bits == wanted


def _link(name: str, plan: HardwarePlan) -> Stream:
    """Inside a core, the words need no padding."""
    beat = plan.interface.output
    data = signal(f"{name}_data", beat.words * beat.format.width, "to the next block")
    valid, ready, last = (signal(f"{name}_{wire}") for wire in ("valid", "ready", "last"))
    carried = signal(f"{name}_{CARRIED}", plan.carried_bits) if plan.carried_bits else None
    user = signal(f"{name}_user", beat.user_bits) if beat.user_bits else None
    return Stream(data, valid, ready, last, carried, user)
