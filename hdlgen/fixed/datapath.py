"""The complete arithmetic of a core: all that the model and the hardware need to agree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from hdlgen.arrays import Words
from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.formats import Format
from hdlgen.fixed.mix import Mix, MixForm, Routes
from hdlgen.fixed.sequencer import Controls, Sequencer
from hdlgen.fixed.variables import Gate, Mu, held, mantissa_table
from hdlgen.graph.editing import delayed_filters, undelayed, unrolled
from hdlgen.graph.nodes import INPUT, WIRE
from hdlgen.graph.reduction import transfer_function
from hdlgen.spec.kind import CoreKind, kind_tagged
from hdlgen.spec.side_port import SidePort

_MOST_TABULATED = 1 << 16


@dataclass(frozen=True, kw_only=True)
class Datapath(Arithmetic):
    """A sequencer, a line, and a kernel: the graph, then the output's rounding and saturation.

    The graph's input and its delays are taps of the line, counted from where the sequencer says.
    With a `mix`, each path has those three, and the kernel's output is the word that the mix takes.
    """

    sequencer: Sequencer
    is_iq: bool = False
    mix: Mix | None = None

    @property
    def kind(self) -> CoreKind:
        kind = self.sequencer.kind
        return (self.mix and kind_tagged(kind.tag, has_mix=True)) or kind

    @property
    def parts(self) -> int:
        """A sample has I and Q, or just one part. They share a position, and nothing else."""
        return 2 if self.is_iq else 1

    @property
    def routes(self) -> Routes:
        return self.mix.routes if self.mix else Routes()

    @property
    def columns(self) -> int:
        """An array of samples has a column for each part of each channel, or of each input."""
        return self.channels * self.routes.inputs * self.parts

    @property
    def out_columns(self) -> int:
        return self.channels * self.routes.outputs * self.parts

    @property
    def positions(self) -> int:
        """At each instant, the sequencer has one for each channel, or for each path."""
        return self.channels * self.routes.path_count

    def of_paths(self, channels: int | None = None) -> "Datapath":
        """Gives what stands ahead of any mix, with that many paths as its channels: else all."""
        if self.mix is None:
            return self
        paths = replace(self, mix=None, channels=channels or self.positions, is_unsigned=False)
        if self.mix.form is MixForm.BEHIND_KERNELS:
            return paths
        formats = {INPUT: self.input_format}
        return replace(paths, graph=WIRE, formats=formats, roundings={}, variables={})

    @property
    def side_ports(self) -> tuple[SidePort, ...]:
        if self.mix is None:
            return self.sequencer.side_ports
        own = (replace(port, paths=self.routes.path_count) for port in self.sequencer.side_ports)
        return (*own, weight) if (weight := self.mix.weight_port) else (*own,)

    def controls_for(self, place: int, rows: int) -> Controls:
        """Gives that many rows of the sequencer's `controls_for`, with any weights at 1."""
        controls = dict(self.sequencer.controls_for(place, (rows, self.positions)))
        if self.mix and (port := self.mix.weight_port):
            one = [port.codes.codes_per_sample, 0][: port.parts]
            controls[port.name] = np.tile(one, (rows, port.paths))
        return controls

    @property
    def facts(self) -> Mapping[str, Any]:
        """`core.json` has these further keys for it."""
        return {**self.sequencer.facts, **(self.mix.facts if self.mix else {})}

    @property
    def mu(self) -> Mu | None:
        """Only Farrow's structure has one."""
        return next((each for each in self.variables.values() if isinstance(each, Mu)), None)

    @property
    def input_format(self) -> Format:
        return self.formats[INPUT]

    @cached_property
    def line_taps(self) -> dict[str, int]:
        """The nodes that read the delay line, and how far behind its first tap."""
        origins = {name: undelayed(self.graph, name) for name in (INPUT, *self.graph.nodes)}
        return {name: lag for name, (origin, lag) in origins.items() if origin == INPUT}

    @property
    def stored_filters(self) -> set[str]:
        """In hardware the line holds these nodes, so that a jump finds their past values right."""
        can_jump = self.sequencer.needs_a_ring or self.sequencer.is_spliced
        return delayed_filters(self.graph) if self.variables and can_jump else set()

    @cached_property
    def on_taps_alone(self) -> "Datapath":
        """This has the same output, but works those past values out again from the input's taps."""
        if not self.stored_filters:
            return self
        graph, originals = unrolled(self.graph)
        formats = {copy: self.formats[name] for copy, name in originals.items()}
        roundings = {c: self.roundings[n] for c, n in originals.items() if n in self.roundings}
        formats[INPUT] = self.input_format
        return replace(self, graph=graph, formats=formats, roundings=roundings)

    @cached_property
    def fixed_taps(self) -> list[tuple[Fraction, ...]]:
        """If its only variables are gates, these are an FIR's taps at each fraction."""
        if not all(isinstance(variable, Gate) for variable in self.variables.values()):
            return []
        graphs = (held(self.graph, self.variables, n) for n in range(self.sequencer.fraction_count))
        return [transfer_function(graph).b for graph in graphs]

    @property
    def oldest_tap(self) -> int:
        return max(self.on_taps_alone.line_taps.values())

    @property
    def reach(self) -> int:
        """The age of the oldest sample that a tap can read."""
        return self.sequencer.longest_whole + self.oldest_tap

    def mantissas(self, fractions: Words) -> tuple[Words, Words]:
        """Gives a table with a column for each variable, and each fraction's row in it."""
        if self.sequencer.fraction_count <= _MOST_TABULATED:
            return self._every_mantissa, fractions
        distinct, rows = np.unique(fractions, return_inverse=True)
        return mantissa_table(self.variables.values(), distinct), rows.reshape(fractions.shape)

    @cached_property
    def _every_mantissa(self) -> Words:
        return mantissa_table(self.variables.values(), np.arange(self.sequencer.fraction_count))
