"""Every decision about how a data path is built. `rtl/` reads this, and decides nothing itself."""

import math
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from hdlgen.beat import Interface
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.sequencer import ConstantSequencer, PortSequencer
from hdlgen.fixed.variables import Mu
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Delay, Graph, Sum, VariableProduct, sources
from hdlgen.graph.passes.retime import loops
from hdlgen.spec import Multipliers


class Flow(StrEnum):
    """This says how the stages move, and so which handshake the core has."""

    LOCKSTEP = "lockstep"
    FREE_RUNNING = "free-running"


@dataclass(frozen=True)
class Accumulation:
    """The taps of an FIR take `turns` at `units` multipliers, and are added up exactly."""

    units: int
    turns: int

    @classmethod
    def among(cls, taps: int, most_turns: int) -> "Accumulation":
        units = math.ceil(taps / most_turns)
        return cls(units, math.ceil(taps / units))


@dataclass(frozen=True)
class Phasing:
    """Each stage lasts for up to this many clocks, in which its products share multipliers."""

    most_phases: int


class LineLayout(NamedTuple):
    """This says how a line is laid out if its read position moves. Others are plain delays."""

    is_banked: bool = True
    """If not, it is one RAM, and there are clocks enough to read the taps in turn."""
    is_behind_branches: bool = False
    """If so, it holds the results of the `fixed_branches` in place of the samples."""


@dataclass(frozen=True)
class HardwarePlan:
    """Making one raises ValueError for a combination that cannot be built."""

    datapath: Datapath
    lanes: int
    sharing: Accumulation | Phasing | None
    line: LineLayout
    flow: Flow
    adders_per_stage: int | None
    """None leaves a stage for each section."""
    multipliers: Multipliers
    """This is what the products of two signals are built from."""
    isolates_dsp_blocks: bool
    """Whether each DSP block stands between registers that serve nothing else."""

    def __post_init__(self) -> None:
        for holds, rule in self._rules():
            if not holds:
                raise ValueError(f"the hardware cannot be built: {rule}")

    @property
    def interface(self) -> Interface:
        return Interface.of(self.datapath, self.lanes)

    @property
    def turns(self) -> int:
        return self.sharing.turns if isinstance(self.sharing, Accumulation) else 1

    @property
    def most_phases(self) -> int:
        return self.sharing.most_phases if isinstance(self.sharing, Phasing) else 1

    @property
    def is_repeated(self) -> bool:
        """Whether a beat can need several slots: for an accumulator's turns, or for outputs."""
        return isinstance(self.sharing, Accumulation) or self.datapath.is_resampler

    def _rules(self) -> list[tuple[bool, str]]:
        datapath, sharing, port = self.datapath, self.sharing, self.datapath.sequencer
        taps = datapath.oldest_tap + 1
        is_alone = datapath.channels == 1 and not datapath.is_resampler
        is_accumulated = isinstance(sharing, Accumulation)
        return [
            (
                self.lanes == 1 or (is_alone and sharing is None),
                "lanes take one channel, one output for each input, and no sharing",
            ),
            (
                self.lanes == 1 or not (datapath.variables and has_loop(datapath.graph)),
                "lanes cannot have feedback whose coefficients move",
            ),
            (
                not isinstance(port, PortSequencer) or port.lanes == self.lanes,
                "lanes differs from the delay port's",
            ),
            (
                sharing is None or (self.flow is Flow.LOCKSTEP and not self.isolates_dsp_blocks),
                "shared multipliers need stages in lockstep, with no registers of their own",
            ),
            (
                not is_accumulated or _is_an_exact_direct_form(datapath),
                "an accumulator takes only an FIR in direct form that rounds nothing on the way",
            ),
            (
                not isinstance(sharing, Accumulation)
                or (sharing.turns > 1 and sharing == Accumulation.among(taps, sharing.turns)),
                "the accumulator's turns do not suit the taps",
            ),
            (
                self.line.is_banked or taps < self.most_phases,
                "a line in one RAM needs a clock for each tap, and one more",
            ),
            (
                not self.line.is_behind_branches
                or (self.line.is_banked and not is_accumulated and bool(fixed_branches(datapath))),
                "only a line in banks can stand behind branches, and only where there are some",
            ),
            (
                self.adders_per_stage is not None
                or (isinstance(port, ConstantSequencer) and not is_accumulated),
                "tables and moving lines need a pipeline",
            ),
        ]


def has_loop(graph: Graph) -> bool:
    return bool(loops((s, name) for name, node in graph.nodes.items() for s in sources(node)))


def _is_an_exact_direct_form(datapath: Datapath) -> bool:
    """An accumulator has no state but the line, and its total is all that it rounds."""
    graph = datapath.graph
    return (
        dict(graph.of_kind(Delay)).keys() <= datapath.line_taps.keys()
        and not datapath.roundings
        and not any(node.cut for _, node in graph.of_kind(Sum))
        and not any(isinstance(variable, Mu) for variable in datapath.variables.values())
    )


def fixed_branches(datapath: Datapath) -> tuple[str, ...]:
    """These are all that the moving nodes read of the others. There are none if they read a tap."""
    moving, nodes = _moving_nodes(datapath), datapath.graph.nodes
    read = {s: None for n in nodes if n in moving for s in sources(nodes[n]) if s not in moving}
    return () if read.keys() & datapath.line_taps.keys() else tuple(read)


def _moving_nodes(datapath: Datapath) -> set[str]:
    """These are the nodes that depend on the fraction."""
    graph, moving = datapath.graph, set[str]()
    for name, node in graph.nodes.items():
        is_past_output = isinstance(node, Delay) and undelayed(graph, name)[0] != INPUT
        if isinstance(node, VariableProduct) or is_past_output or moving & {*sources(node)}:
            moving.add(name)
    return moving
