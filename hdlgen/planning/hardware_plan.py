"""Every decision about how a data path is built. `rtl/` reads this, and decides nothing itself."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple

from hdlgen.beat import Interface
from hdlgen.chips import Chip
from hdlgen.fixed.chain import DatapathChain
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.mix import MixForm
from hdlgen.fixed.variables import Mu
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import INPUT, Delay, Graph, Sum, VariableProduct, sources
from hdlgen.graph.passes.retime import loops
from hdlgen.planning.cascade import can_cascade
from hdlgen.planning.fixed_taps import can_be_paired, comb_order
from hdlgen.spec import Multipliers

MOST_ACCUMULATOR_STAGES = 32


class Flow(StrEnum):
    """This says how the stages move, and so which handshake the core has."""

    LOCKSTEP = "lockstep"
    FREE_RUNNING = "free-running"


class KernelForm(StrEnum):
    """The last three serve a block with fixed taps, and give the same bits as its graph does."""

    AS_DRAWN = "as-drawn"
    """It follows the graph, or takes the taps in turn if the sharing accumulates."""
    PAIRED = "paired"
    """Mirrored taps are added ahead of their product, in the turns of a `PairSchedule`."""
    COMB = "comb"
    """Integrators and differences stand in for the taps."""
    CASCADE = "cascade"
    """Each tap, or mirrored pair of them, has a DSP block that adds to its neighbour's sum."""


class Sharing(NamedTuple):
    """A slot has `turns`, and a multiplier makes one product in each.

    As a rule the netlist is folded: a stage keeps the result of each turn, and passes them all on
    after the last. An accumulator's stages pass on each turn at once, and so keep only a total.
    With clocks to spare, an accumulator is folded too, so that one turn's products share a block.
    """

    turns: int = 1
    """Folding leaves out any that would not save a multiplier."""
    accumulates: bool = False
    clocks_per_turn: int = 1
    """Only an accumulator can have more than one. Folding leaves these out in the same way."""

    @property
    def clocks(self) -> int:
        """This many pass between one slot and the next."""
        return self.turns * self.clocks_per_turn

    @property
    def trips(self) -> int:
        """A slot goes down the stages this many times."""
        return self.turns if self.accumulates else 1

    @property
    def clocks_per_stage(self) -> int:
        """Each trip waits in a stage for this long."""
        return self.clocks // self.trips

    def folded(self, clocks_per_stage: int) -> "Sharing":
        if self.accumulates:
            return self._replace(clocks_per_turn=clocks_per_stage)
        return Sharing(clocks_per_stage)

    def units(self, products: int) -> int:
        """Counts the multipliers that it takes to make that many products."""
        return math.ceil(products / self.turns)

    def fitted(self, products: int) -> "Sharing":
        """Drops the turns in which those multipliers would have nothing left to do."""
        return self._replace(turns=math.ceil(products / self.units(products)))


class LineLayout(NamedTuple):
    """This says how a line is laid out. Only one whose read position moves has banks."""

    is_banked: bool = True
    """A line without banks is one RAM, and there are clocks enough to read the taps in turn."""
    is_behind_branches: bool = False
    """Such a line holds the results of the `fixed_branches` in place of the samples."""
    least_banks: int = 1
    """A line in banks has no fewer, though a window may need more. See `RingShape`."""
    is_joined: bool = False
    """Its tracks then lie side by side in one word. Apart, they are narrow enough for LUT RAM."""


@dataclass(frozen=True)
class HardwarePlan:
    """Making one raises ValueError for a combination that cannot be built."""

    datapath: Datapath
    chip: Chip
    lanes: int
    sharing: Sharing
    line: LineLayout
    flow: Flow
    adders_per_stage: int | None
    """None leaves a stage for each section."""
    multipliers: Multipliers
    """This is what the products of two signals are built from."""
    isolates_dsp_blocks: bool
    """If this is set, each DSP block stands between registers that serve nothing else."""
    kernel_form: KernelForm = KernelForm.AS_DRAWN
    carried_bits: int = 0
    """A later block's side ports have this many. They go along with each beat."""
    takes_paths_in_turn: bool = False
    """If so, one kernel serves every path, and `sharing` says what each of them has of it."""
    user_bits: int = 0
    has_registers: bool = False
    """This is so for each block of a core with registers, which count what the last saturates."""

    def __post_init__(self) -> None:
        for holds, rule in self._mix_rules() if self.datapath.mix else self._rules():
            if not holds:
                raise ValueError(f"the hardware cannot be built: {rule}")

    @cached_property
    def of_paths(self) -> "HardwarePlan":
        """This is the plan of the lines and the kernels ahead of a mix."""
        paths = self.datapath.of_paths(None if self.takes_paths_in_turn else 1)
        return replace(self, datapath=paths, takes_paths_in_turn=False)

    @property
    def beat_sharing(self) -> Sharing:
        """To the handshake, paths that take turns are further trips of one slot."""
        if not self.takes_paths_in_turn:
            return self.sharing
        trips = self.sharing.trips * self.datapath.routes.path_count
        return Sharing(trips, accumulates=True, clocks_per_turn=self.sharing.clocks_per_stage)

    @property
    def splits_rounding(self) -> bool:
        """At full speed, deciding to round up is an operation of its own."""
        return self.adders_per_stage == 1

    @property
    def interface(self) -> Interface:
        return Interface.of(DatapathChain([self.datapath], self.lanes), self.user_bits)

    @property
    def out_lanes(self) -> int:
        return self.datapath.sequencer.lanes_out(self.lanes)

    @property
    def is_repeated(self) -> bool:
        """A beat must be held for an accumulator's turns, and where rates differ."""
        is_uneven = not self.datapath.sequencer.is_beat_for_beat(self.lanes)
        return self.beat_sharing.accumulates or is_uneven

    @property
    def holds_carried(self) -> bool:
        """A slot with more trips than there can be stages has its result before the next slot is
        taken. One register then keeps the carried bits, in place of one in each stage."""
        return self.carried_bits > 0 and self.sharing.trips >= MOST_ACCUMULATOR_STAGES

    @property
    def pipelines_logic_products(self) -> bool:
        """If so, each adder of a multiplier in LUTs has a stage. A loop has no time for that."""
        is_in_logic = self.chip.dsp is None or self.multipliers is Multipliers.LOGIC
        return is_in_logic and self.adders_per_stage == 1 and not has_loop(self.datapath.graph)

    def fills_blocks_of(self, chip: Chip) -> bool:
        """Says whether Yosys puts the kernel's adders and registers into that chip's DSP blocks."""
        return self.kernel_form is KernelForm.CASCADE and bool(chip.dsp and chip.dsp.is_filled)

    def _mix_rules(self) -> list[tuple[bool, str]]:
        mix, paths, in_turn = self.datapath.mix, self.of_paths, self.takes_paths_in_turn
        assert mix is not None
        is_exact = all(
            each.alignment(name, term) >= 0
            for each in mix.sums
            for name, node in each.graph.of_kind(Sum)
            for term in node.terms
        )
        is_in_line = self.flow is Flow.LOCKSTEP and not paths.datapath.sequencer.is_spliced
        return [
            (mix.lanes == self.lanes, "the mix was made for other lanes"),
            (self.adders_per_stage is not None, "a mix needs a pipeline"),
            (in_turn or not self.sharing.accumulates, "paths side by side take no accumulator"),
            (
                not in_turn
                or (
                    mix.form is MixForm.BEHIND_KERNELS
                    and is_exact
                    and is_in_line
                    and self.lanes == 1
                ),
                "paths that take turns need kernels, an exact sum, and one lane in lockstep",
            ),
        ]

    def _rules(self) -> list[tuple[bool, str]]:
        datapath, sharing, sequencer = self.datapath, self.sharing, self.datapath.sequencer
        taps, is_shared = datapath.oldest_tap + 1, sharing.clocks > 1
        is_paired = self.kernel_form is KernelForm.PAIRED
        takes_taps_in_turn = sharing.accumulates and not is_paired
        return [
            (not self.takes_paths_in_turn, "only a mix has paths"),
            (
                self.out_lanes == 1 or is_paired or not is_shared,
                "output lanes take no sharing",
            ),
            (
                self.lanes == 1 or datapath.channels == 1 or not sequencer.is_one_for_one,
                "a delay's lanes take one channel",
            ),
            (
                not is_paired or (sharing.accumulates and can_be_paired(datapath, self.lanes)),
                "only an accumulator of fixed and mirrored taps can pair them",
            ),
            (
                self.kernel_form is not KernelForm.COMB
                or (comb_order(datapath) > 0 and self.lanes == 1 and not is_shared),
                "integrators take the taps of a comb, one lane, and no sharing",
            ),
            (
                self.kernel_form is not KernelForm.CASCADE
                or (
                    (self.lanes, sharing.clocks, self.adders_per_stage) == (1, 1, 1)
                    and can_cascade(datapath, self.chip.dsp)
                ),
                "a cascade takes an exact FIR that suits the DSP blocks, at a sample in each clock",
            ),
            (
                self.lanes == 1 or not (datapath.variables and has_loop(datapath.graph)),
                "lanes cannot have feedback whose coefficients move",
            ),
            (sequencer.serves_lanes(self.lanes), "the sequencer was made for other lanes"),
            (
                not is_shared or (self.flow is Flow.LOCKSTEP and not self.isolates_dsp_blocks),
                "shared multipliers need stages in lockstep, with no registers of their own",
            ),
            (
                not sharing.accumulates or _is_an_exact_direct_form(datapath),
                "an accumulator takes only an FIR in direct form that rounds nothing on the way",
            ),
            (
                not takes_taps_in_turn or (sharing.turns > 1 and sharing == sharing.fitted(taps)),
                "the accumulator's turns do not suit the taps",
            ),
            (
                sharing.accumulates or sharing.clocks_per_turn == 1,
                "only an accumulator's turns can take several clocks",
            ),
            (
                self.line.is_banked or (taps < sharing.turns and not sharing.accumulates),
                "a line in one RAM needs a clock for each tap, and one more",
            ),
            (
                not self.line.is_behind_branches
                or (
                    self.line.is_banked
                    and not sharing.accumulates
                    and bool(fixed_branches(datapath))
                ),
                "only a line in banks can stand behind branches, and only where there are some",
            ),
            (
                not sequencer.is_spliced or not (self.line.is_behind_branches or self.is_repeated),
                "a spliced line holds the samples, and is read once for each",
            ),
            (
                not datapath.stored_filters
                or sequencer.is_spliced
                or (
                    self.line.is_behind_branches and sequencer.longest_whole > sequencer.least_whole
                ),
                "a half-band filter needs a moving line behind it",
            ),
            (
                self.adders_per_stage is not None
                or (sequencer.is_constant and not sharing.accumulates),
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
    moving, nodes = moving_nodes(datapath), datapath.graph.nodes
    read = (s for n in nodes if n in moving for s in sources(nodes[n]) if s not in moving)
    branches = dict.fromkeys(undelayed(datapath.graph, name)[0] for name in read)
    return () if INPUT in branches else tuple(branches)


def moving_nodes(datapath: Datapath) -> set[str]:
    """These are the nodes that depend on the fraction."""
    graph, moving = datapath.graph, set[str]()
    for name, node in graph.nodes.items():
        is_past_output = isinstance(node, Delay) and undelayed(graph, name)[0] == graph.output
        if isinstance(node, VariableProduct) or is_past_output or moving & {*sources(node)}:
            moving.add(name)
    return moving
