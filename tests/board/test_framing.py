"""Both ends of the framing, against the published forms of SLIP and CRC-32."""

import pytest
from amaranth.sim import Simulator

from hdlgen.board import protocol
from hdlgen.board.gateware.framing import Deframer, Framer

# The CRC-32 of these nine digits is the standard's check value, 0xCBF43926.
DIGITS = b"123456789"
DIGITS_FRAME = b"\xc0123456789\x26\x39\xf4\xcb\xc0"
AWKWARD = b"\xc0\xdb\xdc\xdd\xdb\xdb\xc0\xc0"


def simulate(component, *benches):
    simulator = Simulator(component)
    simulator.add_clock(1e-6)
    for bench in benches:
        simulator.add_testbench(bench)
    simulator.run_until(1e-3)


def deframed(wire):
    """The content of each frame that the gateware finds intact."""
    deframer, frames = Deframer(), []

    async def bench(ctx):
        content = bytearray()
        ctx.set(deframer.i.valid, 1)
        for byte in wire:
            ctx.set(deframer.i.payload, byte)
            if ctx.get(deframer.o.valid):
                content.append(ctx.get(deframer.o.payload))
            if ctx.get(deframer.ended):
                frames.extend([bytes(content)] * ctx.get(deframer.intact))
                content.clear()
            await ctx.tick()

    simulate(deframer, bench)
    return frames


def test_the_host_frames_as_the_standards_say():
    assert protocol.frame(DIGITS) == DIGITS_FRAME
    assert protocol.frame(b"\xc0\xdb").startswith(b"\xc0\xdb\xdc\xdb\xdd")


def test_the_gateware_frames_as_the_host_does_whatever_the_stalls():
    framer, wire = Framer(), bytearray()
    contents = [DIGITS, AWKWARD, *awkward_crcs()]

    async def source(ctx):
        for content in contents:
            ctx.set(framer.i.valid, 1)
            for byte in content:
                ctx.set(framer.i.payload, byte)
                await ctx.tick().until(framer.i.ready)
            ctx.set(framer.i.valid, 0)
            ctx.set(framer.end, 1)
            await ctx.tick()
            ctx.set(framer.end, 0)

    async def sink(ctx):
        for clock in range(900):
            ctx.set(framer.o.ready, clock % 3 == 0)
            *_, ready, valid, byte = await ctx.tick().sample(
                framer.o.ready, framer.o.valid, framer.o.payload
            )
            wire.extend([byte] * (ready and valid))

    simulate(framer, source, sink)
    assert wire == b"".join(map(protocol.frame, contents))


def awkward_crcs():
    """Single bytes whose CRC needs an escape."""
    return [bytes([n]) for n in range(128) if len(protocol.frame(bytes([n]))) > 7]


def test_the_gateware_reads_the_hosts_frames():
    contents = [DIGITS, AWKWARD, *awkward_crcs()]
    assert deframed(b"".join(map(protocol.frame, contents))) == contents


@pytest.mark.parametrize("damage", ["lost", "flipped"])
def test_any_damaged_byte_spoils_its_own_frame_and_not_the_next(damage):
    body = protocol.frame(AWKWARD)[1:-1]
    damaged = [
        body[:at] + (b"" if damage == "lost" else bytes([body[at] ^ 1])) + body[at + 1 :]
        for at in range(len(body))
    ]
    assert deframed(b"".join(each + DIGITS_FRAME for each in damaged)) == [DIGITS] * len(body)
    assert protocol.read_reply(body) is not None
    assert [protocol.read_reply(each) for each in damaged] == [None] * len(body)
