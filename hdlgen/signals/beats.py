"""A core as a box that takes beats and gives beats, each a whole number of bytes.

A beat is the core's data ports side by side, the first in the low bits, sent low byte first.
"""

from collections.abc import Iterable, Sequence

from hdlgen.fixed import model
from hdlgen.fixed.formats import Format
from hdlgen.manifest.ports import Direction, data_ports
from hdlgen.manifest.record import StoredCore


def beat_bytes(core: StoredCore, direction: Direction) -> int:
    return -(-sum(port.width for port in data_ports(core, direction)) // 8)


def input_beats(core: StoredCore, samples: Sequence[int], codes: Sequence[int] = ()) -> bytes:
    """Zeros fill the last beat's lanes."""
    data = _pack([*samples, *[0] * (-len(samples) % core.lanes)], core.datapath.input_format)
    if core.datapath.steering is None:
        return data
    size = core.datapath.input_format.padded_width // 8
    code_size = beat_bytes(core, Direction.INPUT) - size
    return b"".join(
        data[n * size : (n + 1) * size] + code.to_bytes(code_size, "little")
        for n, code in enumerate(codes)
    )


def output_samples(core: StoredCore, beats: bytes) -> list[int]:
    # The padding is read too, so that a wrong sign extension shows.
    return _unpack(beats, Format(core.datapath.output_format.padded_width))


def expected_beats(core: StoredCore, beats: bytes) -> bytes:
    """The model's answer, from reset, to any input beats."""
    format, codes = core.datapath.input_format, []
    if steering := core.datapath.steering:
        size, stride = format.padded_width // 8, beat_bytes(core, Direction.INPUT)
        each = [beats[at : at + stride] for at in range(0, len(beats), stride)]
        codes = [
            int.from_bytes(beat[size:], "little") % (1 << steering.port_width) for beat in each
        ]
        beats = b"".join(beat[:size] for beat in each)
    return _pack(
        model.run(core.datapath, _unpack(beats, format), codes), core.datapath.output_format
    )


def beats_to_fill(core: StoredCore) -> int:
    """How many beats go by before the first one has passed the delay line."""
    return -(-core.line_samples * core.datapath.channels // core.lanes)


def _pack(samples: Iterable[int], format: Format) -> bytes:
    size = format.padded_width // 8
    return b"".join(sample.to_bytes(size, "little", signed=True) for sample in samples)


def _unpack(data: bytes, format: Format) -> list[int]:
    """Ignores the padding, as the core does."""
    size = format.padded_width // 8
    words = (int.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size))
    return [(word - format.lowest) % (1 << format.width) + format.lowest for word in words]
