"""The line: it stores each sample once, and any number of readers take the ones that they want.

While every reader stands still it is a row of delays. Otherwise it is a `Ring`, which
`planning/line_layout.py` lays out.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import accumulate, pairwise

from amaranth import Shape

from hdlgen.graph.nodes import INPUT
from hdlgen.planning.hardware_plan import LineLayout
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.readers import Reader, Track
from hdlgen.rtl.lowering.ring import Ring
from hdlgen.rtl.lowering.slot import Slot
from hdlgen.rtl.netlist.formulas import Formula, Operand, concatenated, mux
from hdlgen.rtl.netlist.operations import Builder

_JOINED = "joined"

Taps = dict[tuple[Lanes, str, int], Operand]
"""These are what one reader sees, by a track's lanes and name, and by age."""


def add_line(
    net: Builder, slot: Slot, tracks: Sequence[Track], readers: Sequence[Reader], layout: LineLayout
) -> list[Taps]:
    """Gives the taps of each reader."""
    line: _Delays | Ring | _JoinedRing
    is_still = all(isinstance(reader.whole, int) for reader in readers)
    is_late = any(reader.longest_whole for reader in readers)
    is_shared = slot.lines < slot.channels
    if is_still and not (is_late and (is_shared or any(track.at_rest for track in tracks))):
        # Those of the input stand at the input. Any others must wait for their signal.
        net.stage = min(1, net.operations[tracks[0].lanes.name(tracks[0].source, 0)].stage)
        line = _Delays(net, slot, readers, tracks if layout.is_joined and is_late else [])
    else:
        line = Ring(net, slot, tracks[0].lanes.count, readers, layout)
        if layout.is_joined and len(tracks) > 1:
            line = _JoinedRing(net, line, tracks)
    seen = [Taps() for _ in readers]
    for track in tracks:
        line.write(track)
        for reader, taps in zip(readers, seen, strict=True):
            words = zip(reader.ages, line.read(track, reader), strict=True)
            taps |= {(track.lanes, track.name, age): word for age, word in words}
    return seen


def _join(net: Builder, name: str, words: Sequence[Operand]) -> list[slice]:
    """Adds a word with those side by side, the first lowest, and gives the bits of each."""
    edges = [0, *accumulate(net.shape(word).width for word in words)]
    net.wire(name, edges[-1], concatenated(*reversed(words)))
    return [slice(*ends) for ends in pairwise(edges)]


class _JoinedRing:
    """It stores all the tracks as one, so that they fill the width of a block RAM together."""

    def __init__(self, net: Builder, ring: Ring, tracks: Sequence[Track]) -> None:
        self._net, lanes = net, replace(tracks[0].lanes, prefix="")
        for lane in lanes:
            words = [track.lanes.of(track.source)[lane] for track in tracks]
            self._bits = dict(
                zip(tracks, _join(net, lanes.name(_JOINED, lane), words), strict=True)
            )
        at_rest = sum(t.at_rest % (1 << b.stop - b.start) << b.start for t, b in self._bits.items())
        joined = Track(lanes, _JOINED, _JOINED, at_rest)
        ring.write(joined)
        self._words = cache(partial(ring.read, joined))

    def write(self, track: Track) -> None:
        """They have all been written."""

    def read(self, track: Track, reader: Reader) -> list[Operand]:
        shape = self._net.shape(track.lanes.aged(track.source, 0))
        return [
            self._net.wire(f"{reader.prefix}{track.stem}age{age}", shape, word[self._bits[track]])
            for age, word in zip(reader.ages, self._words(reader), strict=True)
        ]


class _Delays:
    """Like any other delays, they start at zero, and become registers if short or else a RAM.
    Every lane of the `joined` tracks goes through the same one."""

    def __init__(
        self, net: Builder, slot: Slot, readers: Sequence[Reader], joined: Sequence[Track]
    ) -> None:
        self._net, self._slot = net, slot
        self._oldest = max(r.longest_whole + max(r.ages) // slot.channels for r in readers)
        words = [word for track in joined for word in track.lanes.of(track.source)]
        self._bits: dict[str, slice] = {}
        if len(words) > 1 and not slot.is_new:
            names, self._beat = (w.name for w in words), f"{joined[0].lanes.owner}{_JOINED}_beat"
            self._bits = dict(zip(names, _join(net, self._beat, words), strict=True))

    def write(self, track: Track) -> None:
        """A delay on a wire moves up in every slot. Where only some slots bring a sample, as in a
        resampler, each delay needs a multiplexer to hold it."""
        for is_new in self._slot.is_new:
            newer = track.lanes.of(track.source)[::-1]
            for lag in range(self._oldest + 1):
                own = Operand(f"{track.stem}tap{lag}", self._slot.channels)
                self._net.logic(own.name, self._net.shape(newer[0]), mux(is_new, newer[lag], own))
                newer.append(own)

    def read(self, track: Track, reader: Reader) -> list[Operand]:
        lanes, whole, channels = track.lanes, reader.longest_whole, self._slot.channels
        if self._slot.is_new:
            return [Operand(f"{track.stem}tap{whole + age // channels}") for age in reader.ages]
        stem = "" if track.name == INPUT else "held_"
        window = replace(lanes, prefix=reader.prefix + stem + lanes.prefix)
        shape = self._net.shape(lanes.aged(track.source, 0))
        for lane in lanes:
            sample = lanes.aged(track.source, lanes.age(lane, whole * channels))
            bits = self._bits.get(sample.name)
            word = sample if bits is None else Operand(self._beat, sample.lag)[bits]
            self._net.wire(
                window.name(track.name, lane), shape, _flipped(word, track.at_rest, shape)
            )
        in_rows = (window.aged(track.name, age // channels) for age in reader.ages)
        taps = [replace(tap, lag=tap.lag * channels) for tap in in_rows]
        if not track.at_rest:
            return taps
        return [
            self._net.wire(
                f"{reader.prefix}{track.stem}age{age}", shape, _flipped(tap, track.at_rest, shape)
            )
            for age, tap in zip(reader.ages, taps, strict=True)
        ]


def _flipped(word: Formula, mask: int, shape: Shape) -> Formula:
    """Inverts the bits that the mask has set. Around a delay, that makes it start at the mask."""
    bits = (~word[n] if mask >> n & 1 else word[n] for n in reversed(range(shape.width)))
    return concatenated(*bits) if mask else word
