"""The serial protocol, which both the host and the gateware read from here.

    request: sequence, input beats, and optionally how many bytes they yield (2 bytes)
    reply:   identity (4 bytes), whether the self-test passed, sequence, output beats

Each is followed by its CRC-32 and framed as in SLIP (RFC 1055). Numbers go low byte first.

Sequence 0 carries no beats, and resets the core. Requests with beats count from 1 to 255 and round
to 1 again. The board ignores a damaged request, and answers one that is not the next in sequence
with its previous reply. So the host can repeat a request, and no beat enters the core twice.

A request has as many beats as keep it and its reply within 504 bytes of beats, and at least one. It
gives their yield only if that is less than a full reply. The identity is the CRC-32 of the core's
Verilog. After about a second of silence the host repeats a request, up to five times in all.
"""

import struct
import zlib
from dataclasses import dataclass
from typing import NamedTuple

from hdlgen.errors import RequestError
from hdlgen.manifest.stored import StoredCore

END = 0xC0
ESCAPE = 0xDB
ESCAPED_END = 0xDC
ESCAPED_ESCAPE = 0xDD

CRC_BYTES = 4
RESET_SEQUENCE = 0
LAST_SEQUENCE = 255
REPLY_HEADER = struct.Struct("<I?B")

YIELD_BYTES = 2

_MOST_BYTES = 504
"""With its sequence, a request of this many bytes fits the smallest block RAM."""


@dataclass(frozen=True)
class FrameSizes:
    """Every request with beats has the same number of them. Unless it says otherwise, its reply
    has as many as they can yield."""

    input_beats: int
    input_bytes: int
    output_bytes: int

    @classmethod
    def of(cls, core: StoredCore) -> "FrameSizes":
        each_in = core.interface.input.size_bytes
        # The last channel's beat completes all the further rows of its instant.
        further = (core.chain.most_outputs - 1) * core.datapath.channels
        each_out = core.interface.output.size_bytes * (1 + further)
        if each_out >> 8 * YIELD_BYTES:
            raise RequestError(
                f"one beat into {core.name} can yield {each_out:,} bytes, which is more than a "
                "board's reply holds; use fewer --channels or a lower --output-rate"
            )
        beats = max(1, _MOST_BYTES // max(each_in, each_out))
        return cls(beats, beats * each_in, beats * each_out)


class Reply(NamedTuple):
    identity: int
    self_test_passed: bool
    sequence: int
    beats: bytes


def identity(verilog: bytes) -> int:
    # A checkout on Windows changes the line ends, and that is no other core.
    return zlib.crc32(verilog.replace(b"\r\n", b"\n"))


def frame(content: bytes) -> bytes:
    """The leading END cuts off whatever a damaged frame has left in the receiver."""
    body = content + zlib.crc32(content).to_bytes(CRC_BYTES, "little")
    body = body.replace(bytes([ESCAPE]), bytes([ESCAPE, ESCAPED_ESCAPE]))
    body = body.replace(bytes([END]), bytes([ESCAPE, ESCAPED_END]))
    return bytes([END, *body, END])


def read_reply(body: bytes) -> Reply | None:
    """Decodes the bytes between two ENDs, or returns None if they are damaged."""
    plain = body.replace(bytes([ESCAPE, ESCAPED_END]), bytes([END]))
    content = plain.replace(bytes([ESCAPE, ESCAPED_ESCAPE]), bytes([ESCAPE]))[:-CRC_BYTES]
    # Framing it again checks both the CRC and the escapes.
    if len(content) < REPLY_HEADER.size or frame(content)[1:-1] != body:
        return None
    return Reply._make([*REPLY_HEADER.unpack_from(content), content[REPLY_HEADER.size :]])
