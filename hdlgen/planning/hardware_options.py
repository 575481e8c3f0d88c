"""What `--optimize`, `--multipliers` and `--lanes` come to: before sizing, and in the end."""

from dataclasses import dataclass
from enum import Enum, auto

from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.sizing import Sized
from hdlgen.graph.nodes import Graph
from hdlgen.graph.passes.operands import with_own_operands, with_two_input_adders
from hdlgen.graph.passes.shift_add import shift_add
from hdlgen.planning.hardware_plan import (
    Accumulation,
    Flow,
    HardwarePlan,
    LineLayout,
    Phasing,
    has_loop,
)
from hdlgen.planning.line_layout import with_cheapest_line
from hdlgen.spec import Multipliers, Optimize, Spec

# What a level of adders counts for in a tree, in bits of width. Whole sums become carry-save
# trees, which are quicker within one clock than ripple adders, and larger.
_DEPTH_PENALTIES = {Optimize.AREA: 8.0, Optimize.BALANCED: None, Optimize.SPEED: 1000.0}

# Fewer taps take less logic in registers than a RAM and its addresses do.
_FEWEST_ACCUMULATED = 8


class Products(Enum):
    AS_WRITTEN = auto()
    FITTED_TO_DSP = auto()
    SHIFT_ADD = auto()


@dataclass(frozen=True)
class HardwareOptions:
    goal: Optimize
    products: Products
    always_pipelined: bool = False
    may_accumulate: bool = False

    @classmethod
    def of(cls, spec: Spec) -> "HardwareOptions":
        goal = Optimize(spec.optimize)
        if spec.lanes > 1 and goal is Optimize.BALANCED:
            goal = Optimize.SPEED  # Lanes are for samples that come faster than the clock.
        if spec.cycles_per_sample > 1:
            goal = Optimize.AREA  # Sharing is for a clock with time to spare.
        # Whoever names a section or sets its arithmetic wants to see that section.
        studied = not spec.leaves_section_open or spec.guard_bits is not None or spec.rounding
        may_accumulate = spec.cycles_per_sample > 1 and spec.guard_bits is None
        may_accumulate &= spec.leaves_section_open
        if spec.is_variable:  # Its constants are few. Its multipliers are the variable ones.
            products = Products.SHIFT_ADD
        elif spec.cycles_per_sample > 1:
            products = Products.AS_WRITTEN
        elif spec.multipliers == Multipliers.DSP:
            products = Products.FITTED_TO_DSP
        elif spec.multipliers == Multipliers.AUTO and goal is Optimize.BALANCED and studied:
            products = Products.AS_WRITTEN
        else:
            products = Products.SHIFT_ADD
        return cls(
            goal,
            products,
            always_pipelined=spec.is_variable,
            may_accumulate=may_accumulate,
        )

    def accumulates(self, transfer: Transfer) -> bool:
        return self.may_accumulate and transfer.is_fir and transfer.order + 1 >= _FEWEST_ACCUMULATED

    def _shares(self, graph: Graph) -> bool:
        """A shared pair deepens a sum, which only a loop has no time for. In a fixed FIR it also
        gives each tap fewer adders to drive, and that is faster."""
        if self.goal is Optimize.SPEED:
            return not has_loop(graph)
        return self.goal is Optimize.AREA

    def passes(self, graph: Graph, *, may_share: bool = True) -> Graph:
        if self.products is Products.SHIFT_ADD:
            penalty = _DEPTH_PENALTIES[Optimize.SPEED if self.always_pipelined else self.goal]
            return shift_add(graph, depth_penalty=penalty, share=may_share and self._shares(graph))
        if self.products is Products.FITTED_TO_DSP:
            graph = with_own_operands(graph)
        return with_two_input_adders(graph) if self.goal is Optimize.SPEED else graph


def plan_hardware(sized: Sized) -> HardwarePlan:
    """This is the one place where a spec's options become decisions about a circuit."""
    spec, datapath = sized.realisation.spec, sized.datapath
    options, clocks = HardwareOptions.of(spec), int(spec.cycles_per_sample)
    is_for_speed, multipliers = options.goal is Optimize.SPEED, Multipliers(spec.multipliers)
    balanced = 2 if options.always_pipelined else None
    adders_per_stage = {Optimize.SPEED: 1, Optimize.BALANCED: balanced, Optimize.AREA: 5}[
        options.goal
    ]
    sharing: Accumulation | Phasing | None = Phasing(clocks) if clocks > 1 else None
    if sized.realisation.is_accumulated:  # It has so little logic that its registers hardly count.
        sharing, adders_per_stage = Accumulation.among(datapath.oldest_tap + 1, clocks), 2
    # Lanes, or I and Q, take more blocks than there are near their logic, and must reach far ones.
    # A loop has no clocks to spare for that.
    has_many_blocks = (spec.lanes > 1 or spec.iq) and multipliers is not Multipliers.LOGIC
    banked = HardwarePlan(
        datapath,
        lanes=int(spec.lanes),
        sharing=sharing,
        line=LineLayout(),
        flow=Flow.FREE_RUNNING if is_for_speed else Flow.LOCKSTEP,
        adders_per_stage=adders_per_stage,
        multipliers=multipliers,
        isolates_dsp_blocks=is_for_speed and has_many_blocks and not has_loop(datapath.graph),
    )
    return with_cheapest_line(banked)
