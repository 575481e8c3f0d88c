"""The whole core between two streams: handshake, delay line, stages, and output."""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth import Cat, Module, Signal, Value, signed

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.rtl.annotations import Block, signal
from hdlgen.rtl.arithmetic import rounded, saturated
from hdlgen.rtl.delay_line import delay_line
from hdlgen.rtl.stages import Stages
from hdlgen.structures.stage import Structure


class Stream(NamedTuple):
    data: Value
    valid: Value
    ready: Value
    last: Value


def latency_cycles(datapath: Datapath) -> int:
    """From the clock that takes a sample to the one that can take its result."""
    return datapath.graph.stage_count + 2


def pipeline(datapath: Datapath, structure: Structure, source: Stream, sink: Stream) -> Module:
    m = Module()
    m.submodules.handshake, steps = _handshake(source, sink, latency_cycles(datapath))

    front = Module()
    sample = signal("in_sample", signed(datapath.input_format.width))
    front.d.comb += sample.eq(source.data)
    m.submodules.input = Block(front, "Input")
    if datapath.bulk_delay:
        m.submodules.delay_line, sample = delay_line(sample, steps[0], datapath.bulk_delay)

    stages = Stages(datapath, sample, steps)
    headings = [("Stage 0: input register",)] + [
        (f"Stage {number}: {stage.name}", *(f"  {line}" for line in stage.equations.split("; ")))
        for number, stage in enumerate(structure, start=1)
    ]
    for number, (module, heading) in enumerate(zip(stages.modules, headings, strict=True)):
        m.submodules[f"stage_{number}"] = Block(module, *heading)
    m.submodules.output = _output(datapath, stages.output, steps[-1], sink)
    return m


def _handshake(source: Stream, sink: Stream, depth: int) -> tuple[Block, Sequence[Signal]]:
    """The block, and for each stage the signal that makes it take a sample."""
    m = Module()
    valid = signal("valid", depth, "bit k: stage k has a result")
    last = signal("last", depth, "its tlast")
    advance = signal("advance", note="the output register is empty, or is being read")
    m.d.comb += advance.eq(~valid[-1] | sink.ready)

    steps = [signal(f"step_{stage}") for stage in range(depth)]
    arriving = [source.valid, *valid[:-1]]
    m.d.comb += [step.eq(advance & has_one) for step, has_one in zip(steps, arriving, strict=True)]
    with m.If(advance):
        m.d.sync += [
            valid.eq(Cat(source.valid, valid[:-1])),
            last.eq(Cat(source.valid & source.last, last[:-1])),
        ]
    m.d.comb += [source.ready.eq(advance), sink.valid.eq(valid[-1]), sink.last.eq(last[-1])]
    heading = (
        "Handshake",
        "All stages advance together. Only those with a sample step, so gaps leave no trace.",
    )
    return Block(m, *heading), steps


def _output(datapath: Datapath, result: Signal, step: Signal, sink: Stream) -> Block:
    m = Module()
    format, limits = datapath.formats[datapath.graph.output], datapath.output_format
    if format.fraction_bits:
        whole = Format(format.width - format.fraction_bits + 1)
        note = f"{whole}, {datapath.output_rounding}"
        unrounded, result = result, signal("out_rounded", signed(whole.width), note)
        m.d.comb += result.eq(rounded(unrounded, format.fraction_bits, datapath.output_rounding))
    register = signal("out_sample", signed(min(len(result), limits.width)), reset=False)
    in_range = saturated(m, result, limits)
    with m.If(step):
        m.d.sync += register.eq(in_range)
    m.d.comb += sink.data.eq(register)
    return Block(m, f"Stage {latency_cycles(datapath) - 1}: output")
