"""A cocotb test that talks to a core through cocotbext-axi rather than through our own driver."""

import itertools

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource


@cocotb.test(timeout_time=100, timeout_unit="us")
async def frames_come_back_twelve_samples_late(dut):
    Clock(dut.clk, 10, unit="ns").start()
    source = AxiStreamSource(
        AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst, byte_lanes=1
    )
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst, byte_lanes=1)
    source.set_pause_generator(itertools.cycle([0, 0, 1]))
    sink.set_pause_generator(itertools.cycle([0, 1, 1, 0, 1]))
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    await source.send(list(range(1, 21)))
    await source.send([0] * 12)
    assert (await sink.recv()).tdata == [0] * 12 + list(range(1, 9))
    assert (await sink.recv()).tdata == list(range(9, 21))
