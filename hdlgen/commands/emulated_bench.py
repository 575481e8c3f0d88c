"""Plays beats through a circuit in the emulator, with gaps and stalls."""

from collections import defaultdict, deque
from itertools import cycle, islice

import numpy as np

from hdlgen.arrays import Words
from hdlgen.fixed.sequencer import Controls
from hdlgen.ports import AXI_LITE, CLOCK, INPUT_STREAM, OUTPUT_STREAM, RESET, Direction
from hdlgen.register_map import COMMIT, CommitMode
from hdlgen.rtl.emit.emulator import Emulator
from hdlgen.rtl.export import Export

# Whether the source offers a beat, and the sink takes one. The lengths have no common factor.
_OFFERS, _TAKES = (1,) * 12 + (0,), (1,) * 9 + (0, 0)
_CLOCKS_PER_WRITE = 4


class EmulatedBench:
    def __init__(self, export: Export) -> None:
        self._chain, self.interface = export.chain, export.chain.interface
        ports = (port for port in self.interface.all_ports if port.direction is Direction.INPUT)
        self._inputs = [port.name for port in ports if port.name != CLOCK]
        outputs = [INPUT_STREAM.ready, OUTPUT_STREAM.valid, OUTPUT_STREAM.data]
        if self.interface.registers:
            outputs += [AXI_LITE.awready, AXI_LITE.wready, AXI_LITE.bvalid]
        self._emulator = Emulator(export.reading.circuit, self._inputs, outputs)
        self.statements_per_clock = self._emulator.statements_per_clock

    def played(self, samples: Words, controls: Controls, writes: Words, *, count: int) -> Words:
        """Gives the first `count` outputs from reset, or those that came in ample time. The
        `writes` are as `RegisterWrites` gives them."""
        source, sink, chain = self.interface.input, self.interface.output, self._chain
        beats, due = source.port_values(samples, controls), count // sink.words
        if not due:
            return np.zeros(0, np.int64)
        clocks = (len(beats) + due) * chain.cycles_per_sample + chain.latency_cycles
        ample_clocks = 4 * (clocks + _CLOCKS_PER_WRITE * len(writes))
        payload = [port.name for port in source.payload_ports if port.name in self._inputs]
        wires, clock = dict.fromkeys(self._inputs, 0), self._emulator.start().send
        clock(tuple((wires | {RESET: 1}).values()))
        processor, taken, is_offered = _Processor(writes, wires), 0, False
        answers: list[int] = []
        for offers, takes in islice(zip(cycle(_OFFERS), cycle(_TAKES)), ample_clocks):
            is_offered |= taken < len(beats) and processor.has_prepared(taken) and bool(offers)
            wires |= zip(payload, beats[taken % len(beats)], strict=False)
            wires |= {INPUT_STREAM.valid: is_offered, OUTPUT_STREAM.ready: takes}
            is_ready, is_valid, answer, *bus = clock(tuple(wires.values()))
            if bus:
                processor.see(*bus)
            if is_offered and is_ready:
                taken, is_offered = taken + 1, False
            if is_valid and takes:
                answers.append(answer)
                if len(answers) == due:
                    break
        return sink.from_bytes(b"".join(a.to_bytes(sink.size_bytes, "little") for a in answers))[0]


class _Processor:
    """Makes the writes that are due ahead of a beat, one at a time, and then commits them."""

    def __init__(self, writes: Words, wires: dict[str, int]) -> None:
        self._wires, self._is_waiting = wires, False
        self._due: dict[int, deque[tuple[int, int]]] = defaultdict(deque)
        for beat, address, value in writes.tolist():
            self._due[beat].append((address, value))
        for own in self._due.values():
            own.append((COMMIT.address, CommitMode.NEXT_BEAT))

    def has_prepared(self, beat: int) -> bool:
        if self._due.get(beat) and not self._is_waiting:
            bus, self._is_waiting = AXI_LITE, True
            self._wires[bus.awaddr], self._wires[bus.wdata] = self._due[beat].popleft()
            self._wires |= {bus.awvalid: 1, bus.wvalid: 1, bus.wstrb: 0b1111, bus.bready: 1}
        return not self._is_waiting

    def see(self, takes_address: int, takes_data: int, responds: int) -> None:
        self._wires[AXI_LITE.awvalid] &= not takes_address
        self._wires[AXI_LITE.wvalid] &= not takes_data
        self._is_waiting &= not responds
