"""The standard stimuli. The bench plays them back to back, as one stream."""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from hdlgen.arrays import Floats, Words
from hdlgen.filters.impulse import impulse_response
from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Controls
from hdlgen.graph.reduction import transfer_function
from hdlgen.manifest.stored import StoredCore

IMPULSE = "impulse"
DELAY_TONE = "delay tone"

_HELD_SAMPLES = 16
_PULSE_SAMPLES = 65
_PATTERN_TOLERANCE_LSB = 1e-3


@dataclass(frozen=True)
class Stimulus:
    name: str
    samples: Words
    """They are as `Model.process` takes them."""
    controls: Controls = field(default_factory=dict)
    """A side port that is left out holds the delay of the core's example."""
    settles: bool = False
    """If so, it is a constant that must come out unchanged."""

    def cut(self, rows: int) -> "Stimulus":
        if len(self.samples) <= rows:
            return self
        controls = {port: values[:rows].copy() for port, values in self.controls.items()}
        # A view would keep all the rest in memory.
        return replace(self, samples=self.samples[:rows].copy(), controls=controls, settles=False)


class Source:
    """Rows of samples. The random ones come from a stream that NumPy promises never to change."""

    def __init__(self, core: StoredCore) -> None:
        self._words = np.random.PCG64(0).random_raw
        self._format, self.channels = core.chain.input_format, core.datapath.positions
        """A sequencer's port has a code for each of this many channels, or paths."""
        self.columns = core.datapath.columns
        step = core.chain.steps.nominal
        self._outputs_per_row = core.datapath.of_paths().columns * max(1, 1 // step)
        self.stretch = 1 if step <= 2 else math.ceil(min(float(step), math.sqrt(8 * step)))
        """Where few inputs have an output, a stimulus is this many times as long. It is not in
        proportion, or the highest ratios would take hours."""

    def between(self, low: int, high: int, rows: int, columns: int | None = None) -> Words:
        words = self._words((rows, columns or self.columns)) % np.uint64(high - low + 1)
        return low + words.astype(np.int64)

    def noise(self, rows: int, divisor: int = 1) -> Words:
        return self.between(self._format.lowest // divisor, self._format.highest // divisor, rows)

    def shared(self, count: int) -> int:
        """A number of rows, for that many outputs: columns can split a stimulus between them."""
        return max(8, -(-count // self._outputs_per_row)) * self.stretch

    def everywhere(self, samples: ArrayLike, columns: int | None = None) -> Words:
        """The same in each column."""
        column = np.asarray(samples, dtype=np.int64)[:, None]
        return np.broadcast_to(column, (len(column), columns or self.columns))


def standard_stimuli(core: StoredCore, loudest_input: list[int]) -> list[Stimulus]:
    format, source = core.chain.input_format, Source(core)
    lowest, highest = format.lowest, format.highest
    ideal, quantized = core.example.transfer, transfer_function(core.datapath.graph)
    transient = transient_samples(core)
    passes_dc = ideal.dc_gain == 1 and core.datapath.mix is None
    hold = transient + max(_HELD_SAMPLES, math.ceil(4 * core.chain.steps.longest))

    def on_all(name: str, samples: ArrayLike, *, settles: bool = False) -> Stimulus:
        return Stimulus(name, source.everywhere(samples), settles=settles)

    def tone(frequency: float, count: int) -> Floats:
        return np.sin(2 * np.pi * frequency * np.arange(count) + 1)

    frequency = delay_tone_frequency(core)
    periods = frequency.denominator * -(-source.shared(256) // frequency.denominator)
    tones = [tone(f, source.shared(64)) for f in (0.07, 0.23, 0.41, 0.5)]
    pulse = np.blackman(_PULSE_SAMPLES) * np.cos(0.2 * np.pi * np.arange(_PULSE_SAMPLES))
    noise = [source.noise(source.shared(400), divisor) for divisor in (1, 4)]
    stimuli = [
        on_all(IMPULSE, [highest] + [0] * hold),
        on_all("step", [highest // 2] * hold, settles=passes_dc),
        on_all(DELAY_TONE, np.rint(0.9 * highest * tone(float(frequency), transient + periods))),
        on_all("tones", np.rint(highest * np.concatenate(tones))),
        on_all("Blackman pulse", np.rint(0.9 * highest * pulse)),
        Stimulus("noise", np.concatenate(noise)),
        Stimulus("faint noise", source.between(-3, 3, source.shared(100))),
        on_all("worst case for gain", loudest_input),
        on_all("worst case for error", worst_case_pattern(quantized - ideal, format)),
        on_all("upper rail", [highest] * hold, settles=passes_dc),
        on_all("lower rail", [lowest] * hold, settles=passes_dc),
        on_all("rail to rail", [highest, lowest] * 16 + ([highest] * 5 + [lowest] * 5) * 4),
        on_all("silence after signal", [0] * hold, settles=True),
    ]
    if source.columns > 1:
        is_second = np.arange(source.columns) == 1
        stimuli.append(Stimulus("one loud channel", source.noise(32) * is_second))
    return stimuli


def worst_case_pattern(transfer: Transfer, format: Format) -> list[int]:
    """Full scale, signed like the reversed impulse response; then the same with the other sign.

    The last sample of each half takes the filter's output to its L1 norm.
    """
    tolerance = _PATTERN_TOLERANCE_LSB / format.highest
    response = impulse_response(transfer, tolerance).samples[::-1]
    return [
        format.highest if sign * value >= 0 else format.lowest
        for sign in (1, -1)
        for value in response
    ]


def transient_samples(core: StoredCore) -> int:
    """The core takes this long to forget its input, beyond the line that every output has."""
    sequencer = core.datapath.sequencer
    # Side ports hold the example's delay. Without them, some channel has the longest.
    is_steered = any(port.default is None for port in sequencer.side_ports)
    longest = core.example.bulk_delay if is_steered else sequencer.longest_whole
    spread = longest - sequencer.shortest_whole
    if core.settling_samples is not None:
        return spread + core.settling_samples - sequencer.longest_whole
    if core.ahead or core.behind:
        return core.chain.reach
    level = 0.1 / (core.chain.input_format.highest * core.chain.output_scale)
    return spread + impulse_response(core.example.transfer, level / 2).decay_samples(level)


def delay_tone_frequency(core: StoredCore) -> Fraction:
    """Where the filter is flat. It fits a power of two of samples a whole number of times."""
    if center := core.example.center:
        zone, within = divmod(center, Fraction(1, 2))
        return Fraction(512 * zone + min(max(round(within * 1024), 1), 511), 1024)
    # Deep in the band, and slow enough to dwarf the filter's delay.
    shortest = max(8 / max(core.band.high, 1e-6), 4 * float(core.example.filter_delay))
    longest = 8192 << max(0, math.ceil(math.log2(core.chain.steps.nominal / 64)))
    return Fraction(1, min(max(1 << math.ceil(math.log2(shortest)), 64), longest))
