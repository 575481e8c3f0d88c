"""A cocotb test in which the manual's C loop drives the bus, while a tone streams at full rate."""

import ctypes
import os

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.task import bridge, resume
from cocotb.triggers import ClockCycles
from cocotbext.axi import AxiLiteBus, AxiLiteMaster, AxiStreamBus, AxiStreamSink, AxiStreamSource

GLUE = """
#include <stdint.h>
uint32_t (*reader)(uint32_t);
void (*writer)(uint32_t, uint32_t);
uint32_t bus_read(uint32_t address) { return reader(address); }
void bus_write(uint32_t address, uint32_t value) { writer(address, value); }
double seconds_of_delay_at(uint32_t beat) { return 100e-9 + 0.0137e-9 * beat; }
"""
WORD = ctypes.c_uint32


@cocotb.test(timeout_time=100, timeout_unit="us")
async def each_delay_starts_at_its_beat(dut):
    Clock(dut.clk, 10, unit="ns").start(start_high=False)
    bus = AxiLiteMaster(AxiLiteBus.from_prefix(dut, "s_axil"), dut.clk, dut.rst)
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, byte_lanes=1)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst, byte_lanes=1)
    dut.rst.value = 1
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    program = ctypes.CDLL(os.environ["PROGRAM"])
    accesses = {
        "reader": ctypes.CFUNCTYPE(WORD, WORD)(resume(bus.read_dword)),
        "writer": ctypes.CFUNCTYPE(None, WORD, WORD)(resume(bus.write_dword)),
    }
    for name, access in accesses.items():
        ctypes.c_void_p.in_dll(program, name).value = ctypes.cast(access, ctypes.c_void_p).value

    def follow_delay(first_beat, updates):
        return program.follow_delay(first_beat, updates)

    def tone(times):
        return 30000 * np.sin(2 * np.pi * 0.19 * times)

    n = np.arange(900)
    await source.send((np.rint(tone(n)).astype(int) & 0xFFFF).tolist())
    assert await bridge(follow_delay)(100, 8) == 0
    output = np.array((await sink.recv()).tdata).astype(np.int16)
    delays = (100e-9 + 0.0137e-9 * (n // 100 * 100)) * 100e6
    assert np.abs(output - tone(n - delays))[100:].max() < 30000 * 10 ** (-60 / 20) + 2
    assert await bridge(follow_delay)(800, 1) == 1
