"""What a core's beats hold. Its ports, their packing and every bench derive from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from hdlgen import ports
from hdlgen.arrays import Words
from hdlgen.fixed.chain import DatapathChain
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Controls
from hdlgen.ports import Direction, Port, StreamNames
from hdlgen.register_map import RegisterMap


@dataclass(frozen=True)
class Beat:
    """This is one transfer on a stream: `lanes` samples, the oldest lowest, and a value on each
    side port, which holds for all of them. A sample is one word, or I and then Q. Each word is
    padded to whole bytes. With several `signals`, it has the lanes of each, the first lowest."""

    names: StreamNames
    direction: Direction
    format: Format
    lanes: int
    parts: int = 1
    is_unsigned: bool = False
    side_ports: Sequence[Port] = ()
    signals: int = 1
    """These are the inputs, or the outputs, of a core with paths."""
    user_bits: int = 0

    @property
    def words(self) -> int:
        return self.signals * self.lanes * self.parts

    @property
    def places(self) -> list[int]:
        """Outside the wires, samples go instant by instant. Each has this word of its beat."""
        by_signal = np.arange(self.words).reshape(self.signals, self.lanes, self.parts)
        return [*by_signal.swapaxes(0, 1).ravel().tolist()]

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
        note = f"{self.signals} {self.direction}s, first lowest, each " if self.signals > 1 else ""
        note += f"{self.lanes} lanes, oldest lowest, each " if self.lanes > 1 else ""
        note += ("I below Q, each " if self.parts > 1 else "") + f"{coding} {width} bits"
        note += f"; bits above: {padding}" if self.word_bits > width else ""

        layout = f"{self.lanes} lanes, with the oldest lowest. " if self.lanes > 1 else ""
        if self.signals > 1:
            each = f" Each has {layout}" if layout else " "
            layout = f"{self.signals} {self.direction}s, with {self.direction} 0 lowest.{each}"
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
        """They come in the order of `names`, and then any `tuser`."""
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
            *self.user_ports,
        ]

    @property
    def user_ports(self) -> list[Port]:
        meaning = "An output carries that of the input beat which completes it."
        port = Port(self.names.user, self.user_bits, self.direction, meaning=meaning)
        return [port] if self.user_bits else []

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
        """Each beat takes the codes of its first sample. They follow one another."""
        return {
            port.name: controls[port.name].reshape(-1, port.fields)[:: self.lanes].ravel()
            for port in self.side_ports
        }

    def to_bytes(self, samples: Words, controls: Controls) -> bytes:
        """Each beat's low byte goes first."""
        words = self.filled(samples).reshape(-1, self.words).T[np.argsort(self.places)]
        sides = self.side_values(controls)
        fields = [
            *(words - self.format.lowest * self.is_unsigned),
            *(each for p in self.side_ports for each in sides[p.name].reshape(-1, p.fields).T),
        ]
        bits = [
            np.unpackbits(field.astype("<i8")[:, None].view(np.uint8), 1, width, "little")
            for field, width in zip(fields, self._field_widths, strict=True)
        ]
        return np.packbits(np.hstack(bits), axis=1, bitorder="little").tobytes()

    def port_values(self, samples: Words, controls: Controls) -> list[tuple[int, ...]]:
        """Gives what is on each of the `payload_ports`, beat by beat."""
        data, size = self.to_bytes(samples, controls), self.size_bytes
        beats = (int.from_bytes(data[n : n + size], "little") for n in range(0, len(data), size))
        edges = list(pairwise([0, *accumulate(port.width for port in self.payload_ports)]))
        return [tuple(beat % (1 << stop) >> start for start, stop in edges) for beat in beats]

    def from_bytes(self, data: bytes) -> tuple[Words, dict[str, Words]]:
        """Gives the samples, and each side port's codes for each. The padding of an input is
        ignored, as a core ignores it. That of an output is read, so that a wrong sign shows."""
        beats = np.frombuffer(data, np.uint8).reshape(-1, self.size_bytes)
        bits = np.unpackbits(beats, axis=1, bitorder="little")
        fields = np.split(bits, np.cumsum(self._field_widths), axis=1)
        width = self.format.width if self.direction is Direction.INPUT else self.word_bits
        words = [_number(fields[n][:, :width], not self.is_unsigned) for n in self.places]
        samples = np.column_stack(words) + self.format.lowest * self.is_unsigned
        codes, rest = {}, iter(fields[self.words :])
        for port in self.side_ports:
            own = [_number(field, port.is_signed) for field in islice(rest, port.fields)]
            codes[port.name] = np.column_stack(own).repeat(self.lanes, axis=0).ravel()
        return samples.ravel(), codes

    @property
    def _field_widths(self) -> list[int]:
        sides = (port.field_width for port in self.side_ports for _ in range(port.fields))
        return [*[self.word_bits] * self.words, *sides]


def _number(bits: NDArray[np.uint8], is_signed: bool) -> Words:
    """A row has a word's bits, the lowest first. They wrap round at 64, which leaves it right."""
    weights: Words = np.left_shift(1, np.arange(bits.shape[1]))
    weights[-1:] *= -1 if is_signed else 1
    return np.asarray(bits @ weights, np.int64)


@dataclass(frozen=True)
class Interface:
    """This is all that shows of a core from outside."""

    input: Beat
    output: Beat
    registers: RegisterMap | None = None
    """If it has these, they drive the input's side ports, which then do not show."""

    @classmethod
    def of(
        cls, chain: DatapathChain, user_bits: int = 0, has_registers: bool = False
    ) -> "Interface":
        first = chain.datapaths[0]
        coding = first.parts, first.is_unsigned
        side_ports = tuple(side.port for side in chain.side_ports)
        source = ports.INPUT_STREAM, Direction.INPUT, chain.input_format, chain.lanes
        sink = ports.OUTPUT_STREAM, Direction.OUTPUT, chain.output_format, chain.out_lanes
        return cls(
            Beat(*source, *coding, side_ports, first.routes.inputs, user_bits),
            Beat(*sink, *coding, (), first.routes.outputs, user_bits),
            RegisterMap(chain.side_ports, first.channels) if has_registers else None,
        )

    @property
    def steering_ports(self) -> Sequence[Port]:
        """These are the side ports, or the bus that takes their place."""
        return self.registers.ports if self.registers else self.input.side_ports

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
            *self.steering_ports,
        ]
