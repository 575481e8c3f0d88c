"""The host's end of the serial protocol."""

import itertools
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hdlgen.arrays import Words
from hdlgen.board.protocol import (
    END,
    LAST_SEQUENCE,
    RESET_SEQUENCE,
    YIELD_BYTES,
    FrameSizes,
    Reply,
    frame,
    read_reply,
)
from hdlgen.errors import RequestError, ToolError
from hdlgen.flows.fpga.tools import require_package

if TYPE_CHECKING:
    from serial import Serial

_ATTEMPTS = 5
_TURNAROUND_S = 1.0
_POLL_S = 0.05
_BITS_PER_BYTE = 10


class Link:
    def __init__(self, port: "Serial", sizes: FrameSizes) -> None:
        self._port = port
        self._sizes = sizes
        # At worst every byte is escaped.
        bits = 2 * _BITS_PER_BYTE * (sizes.input_bytes + sizes.output_bytes)
        self._patience_s = _TURNAROUND_S + bits / port.baudrate
        self.retries = 0
        """This many requests were sent again."""

    def reset(self) -> Reply:
        """Resets the core. The reply says which core it is."""
        reply = self._exchange(RESET_SEQUENCE, b"")
        if reply is None:
            raise ToolError(
                f"no answer on {self._port.port} at {self._port.baudrate} baud; "
                "check --port and --baud, and that the board is programmed"
            )
        return reply

    def filter(self, beats: bytes, yielded_bytes: Words) -> Iterator[bytes]:
        """Yields the core's answer, reply by reply. Call `reset` first.

        `beats` fill a whole number of requests, and each has an entry in `yielded_bytes`.
        """
        size = self._sizes.input_bytes
        wanted = yielded_bytes.reshape(-1, self._sizes.input_beats).sum(axis=1).tolist()
        sequences = itertools.cycle(range(RESET_SEQUENCE + 1, LAST_SEQUENCE + 1))
        for start, count, sequence in zip(
            range(0, len(beats), size), wanted, sequences, strict=False
        ):
            request = beats[start : start + size]
            if count != self._sizes.output_bytes:
                request += count.to_bytes(YIELD_BYTES, "little")
            reply = self._exchange(sequence, request)
            if reply is None:
                raise ToolError(
                    f"the board on {self._port.port} stopped answering {start / len(beats):.0%} "
                    "of the way through; it may have been reset or unplugged, or need a lower baud"
                )
            yield reply.beats

    def _exchange(self, sequence: int, beats: bytes) -> Reply | None:
        request = frame(bytes([sequence]) + beats)
        for _ in range(_ATTEMPTS):
            self._port.write(request)
            for body in self._frames():
                if (reply := read_reply(body)) and reply.sequence == sequence:
                    return reply
            self.retries += 1
        return None

    def _frames(self) -> Iterator[bytes]:
        """Yields whatever arrives while there is still hope of a reply."""
        deadline = time.monotonic() + self._patience_s
        unfinished = b""
        while time.monotonic() < deadline:
            unfinished += self._port.read(max(1, self._port.in_waiting))
            *bodies, unfinished = unfinished.split(bytes([END]))
            yield from bodies


@contextmanager
def open_link(port_name: str, baud: int, sizes: FrameSizes) -> Iterator[Link]:
    require_package("serial")
    from serial import Serial

    try:
        port = Serial(port_name, baud, timeout=_POLL_S, write_timeout=10, exclusive=True)
    except (OSError, ValueError, OverflowError) as problem:
        number = getattr(problem, "errno", None)
        raise RequestError(
            f"cannot open the serial port {port_name}: {os.strerror(number) if number else problem}"
        ) from None
    with port:
        try:
            yield Link(port, sizes)
        except OSError as problem:
            raise ToolError(f"lost the serial port {port_name}: {problem}") from None
