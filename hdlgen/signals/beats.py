"""A core as a box that takes beats and gives beats, each a whole number of bytes.

A beat is the core's data ports side by side, the first in the low bits, sent low byte first.
"""

from collections.abc import Iterable, Sequence

from hdlgen.fixed import model
from hdlgen.fixed.formats import Format
from hdlgen.manifest.ports import Direction, data_ports, padded_width
from hdlgen.manifest.record import StoredCore


def beat_bytes(core: StoredCore, direction: Direction) -> int:
    return -(-sum(port.width for port in data_ports(core, direction)) // 8)


def input_beats(core: StoredCore, samples: Sequence[int]) -> bytes:
    return _pack(samples, core.datapath.input_format)


def output_samples(core: StoredCore, beats: bytes) -> list[int]:
    # The padding is read too, so that a wrong sign extension shows.
    return _unpack(beats, Format(padded_width(core.datapath.output_format)))


def expected_beats(core: StoredCore, beats: bytes) -> bytes:
    """The model's answer, from reset, to any input beats."""
    samples = _unpack(beats, core.datapath.input_format)
    return _pack(model.run(core.datapath, samples), core.datapath.output_format)


def beats_to_fill(core: StoredCore) -> int:
    """How many beats go by before the first one has passed the delay line."""
    return core.design.bulk_delay


def _pack(samples: Iterable[int], format: Format) -> bytes:
    size = padded_width(format) // 8
    return b"".join(sample.to_bytes(size, "little", signed=True) for sample in samples)


def _unpack(data: bytes, format: Format) -> list[int]:
    """Ignores the padding, as the core does."""
    size = padded_width(format) // 8
    words = (int.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size))
    return [(word - format.lowest) % (1 << format.width) + format.lowest for word in words]
