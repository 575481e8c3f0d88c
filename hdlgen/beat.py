"""What a core's beats hold. Its ports, their packing and every bench derive from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hdlgen import ports
from hdlgen.arrays import Words
from hdlgen.fixed.chain import DatapathChain
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Controls
from hdlgen.ports import Direction, Port, StreamNames


@dataclass(frozen=True)
class Beat:
    """This is one transfer on a stream: `lanes` samples, the oldest lowest, and a value on each
    side port, which holds for all of them. A sample is one word, or I and then Q. Each word is
    padded to whole bytes."""

    names: StreamNames
    direction: Direction
    format: Format
    lanes: int
    parts: int = 1
    is_unsigned: bool = False
    side_ports: Sequence[Port] = ()

    @property
    def words(self) -> int:
        return self.lanes * self.parts

    @property
    def word_bits(self) -> int:
        return -(-self.format.width // 8) * 8

    @property
    def zero_code(self) -> int:
        """The wires carry this for a word of zero."""
        return -self.format.lowest if self.is_unsigned else 0

    @property
    def data_port(self) -> Port:
        width, is_input = self.format.width, self.direction is Direction.INPUT
        coding = "offset-binary" if self.is_unsigned else "signed"
        padding = "ignored" if is_input else "zero" if self.is_unsigned else "sign"
        note = f"{self.lanes} lanes, oldest lowest, each " if self.lanes > 1 else ""
        note += ("I below Q, each " if self.parts > 1 else "") + f"{coding} {width} bits"
        note += f"; bits above: {padding}" if self.word_bits > width else ""

        layout = f"{self.lanes} lanes, with the oldest lowest. " if self.lanes > 1 else ""
        layout += (
            f"A sample is I in the low {self.word_bits} bits, then Q. " if self.parts > 1 else ""
        )
        subject = "Each is" if layout else "The sample is"
        extension = "zero" if self.is_unsigned else "sign"
        share = Fraction(2) ** -self.format.fraction_bits
        weight = "weighs the same as" if share == 1 else f"weighs {share} of"
        meaning = (
            f"{subject} {coding}, in the low {width} bits."
            + (" Bits above are ignored." if self.word_bits > width else "")
            if is_input
            else f"{subject} {coding}, saturated to {width} bits and {extension}-extended. Its LSB "
            f"{weight} the input's."
        )
        meaning += f" Mid-scale is {self.zero_code}." if self.is_unsigned else ""
        bits = self.words * self.word_bits
        return Port(self.names.data, bits, self.direction, note, layout + meaning)

    @property
    def stream_ports(self) -> list[Port]:
        """They come in the order of `names`."""
        (against,) = set(Direction) - {self.direction}
        return [
            self.data_port,
            Port(self.names.valid, 1, self.direction),
            Port(self.names.ready, 1, against),
            Port(
                self.names.last,
                1,
                self.direction,
                meaning="It marks a beat, and does not clear the filter.",
            ),
        ]

    @property
    def payload_ports(self) -> list[Port]:
        """Side by side, the first in the low bits, they make the word that `to_bytes` sends."""
        return [self.data_port, *self.side_ports]

    @property
    def size_bytes(self) -> int:
        return -(-sum(port.width for port in self.payload_ports) // 8)

    def filled(self, samples: Words) -> Words:
        """Interleaves the samples, with zeros to fill the last beat."""
        return np.pad(samples.ravel(), (0, -samples.size % self.words))

    def side_values(self, controls: Controls) -> dict[str, Words]:
        """Each beat takes the codes of its first sample."""
        return {port.name: controls[port.name].ravel()[:: self.lanes] for port in self.side_ports}

    def to_bytes(self, samples: Words, controls: Controls) -> bytes:
        """Each beat's low byte goes first."""
        words = self.filled(samples).reshape(-1, self.words).T
        codes = words - self.format.lowest * self.is_unsigned
        fields = [*codes, *self.side_values(controls).values()]
        bits = [
            np.unpackbits(field.astype("<i8")[:, None].view(np.uint8), 1, width, "little")
            for field, width in zip(fields, self._field_widths, strict=True)
        ]
        return np.packbits(np.hstack(bits), axis=1, bitorder="little").tobytes()

    def port_values(self, samples: Words, controls: Controls) -> list[tuple[int, ...]]:
        """Gives what is on each of the `payload_ports`, beat by beat."""
        data, size = self.to_bytes(samples, controls), self.size_bytes
        length = self.data_port.width // 8
        words = (int.from_bytes(data[n : n + length], "little") for n in range(0, len(data), size))
        sides = (values.tolist() for values in self.side_values(controls).values())
        return list(zip(words, *sides, strict=True))

    def from_bytes(self, data: bytes) -> tuple[Words, dict[str, Words]]:
        """Gives the samples, and each side port's code for each. The padding of an input is
        ignored, as a core ignores it. That of an output is read, so that a wrong sign shows."""
        beats = np.frombuffer(data, np.uint8).reshape(-1, self.size_bytes)
        bits = np.unpackbits(beats, axis=1, bitorder="little")
        fields = np.split(bits, np.cumsum(self._field_widths), axis=1)
        width = self.format.width if self.direction is Direction.INPUT else self.word_bits
        # These wrap round at 64 bits, which leaves the right sample.
        weights: Words = np.left_shift(1, np.arange(width))
        weights[-1:] *= 1 if self.is_unsigned else -1
        codes = np.column_stack([field[:, :width] @ weights for field in fields[: self.words]])
        samples = codes.astype(np.int64) + self.format.lowest * self.is_unsigned
        return samples.ravel(), {
            port.name: (field @ (1 << np.arange(port.width))).repeat(self.lanes)
            for port, field in zip(self.side_ports, fields[self.words :], strict=False)
        }

    @property
    def _field_widths(self) -> list[int]:
        return [*[self.word_bits] * self.words, *(port.width for port in self.side_ports)]


@dataclass(frozen=True)
class Interface:
    """This is all that shows of a core from outside."""

    input: Beat
    output: Beat

    @classmethod
    def of(cls, chain: DatapathChain) -> "Interface":
        coding = chain.datapaths[0].parts, chain.datapaths[0].is_unsigned
        side_ports = tuple(side.port for side in chain.side_ports)
        source = ports.INPUT_STREAM, Direction.INPUT, chain.input_format, chain.lanes
        sink = ports.OUTPUT_STREAM, Direction.OUTPUT, chain.output_format, chain.out_lanes
        return cls(Beat(*source, *coding, side_ports), Beat(*sink, *coding))

    @property
    def all_ports(self) -> list[Port]:
        """They come in the order that the Verilog module has."""
        reset = (
            "Synchronous, active high. While it is high, no beat moves. Afterwards, all earlier "
            f"input counts as {'mid-scale' if self.input.is_unsigned else 'zero'}."
        )
        return [
            Port(ports.CLOCK, 1, Direction.INPUT),
            Port(ports.RESET, 1, Direction.INPUT, meaning=reset),
            *self.input.stream_ports,
            *self.output.stream_ports,
            *self.input.side_ports,
        ]
