"""What `--optimize`, `--multipliers` and `--lanes` come to: before sizing, and in the end."""

from dataclasses import dataclass
from enum import Enum, auto

from hdlgen.filters.transfer import Transfer
from hdlgen.fixed.sizing import Sized
from hdlgen.graph.nodes import Graph
from hdlgen.graph.passes.operands import with_own_operands, with_two_input_adders
from hdlgen.graph.passes.shift_add import shift_add
from hdlgen.planning.fixed_taps import can_be_paired, comb_order, fewest_turns
from hdlgen.planning.hardware_plan import (
    Flow,
    HardwarePlan,
    KernelForm,
    LineLayout,
    Sharing,
    has_loop,
)
from hdlgen.planning.line_layout import with_cheapest_line
from hdlgen.spec import Multipliers, Optimize, Spec
from hdlgen.spec.block import BlockSpec, whole_of

# What a level of adders counts for in a tree, in bits of width. Whole sums become carry-save
# trees, which are quicker within one clock than ripple adders, and larger.
_DEPTH_PENALTIES = {Optimize.AREA: 8.0, Optimize.BALANCED: None, Optimize.SPEED: 1000.0}

# Fewer taps take less logic in registers than a RAM and its addresses do.
_FEWEST_ACCUMULATED = 8

_MOST_ADDERS_IN_A_STAGE = 5
_SLOWEST_ADDERS_A_SECOND = 48_000_000
"""An iCE40 UltraPlus gets through this many, one after another."""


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
    may_cascade: bool = False
    packs_registers: bool = False
    """If so, delays that follow an adder are favoured, since they share its logic cells."""

    @classmethod
    def of(cls, spec: Spec) -> "HardwareOptions":
        goal, whole = Optimize(spec.optimize), whole_of(spec)
        if max(whole.lanes, whole.out_lanes) > 1 and goal is Optimize.BALANCED:
            goal = Optimize.SPEED  # Lanes are for samples that come faster than the clock.
        if whole.cycles_per_sample > 1:
            goal = Optimize.AREA  # Sharing is for a clock with time to spare.
        # Whoever names a section or sets its arithmetic wants to see that section.
        studied = not spec.leaves_section_open or spec.guard_bits is not None or spec.rounding
        may_be_exact = spec.leaves_section_open and spec.guard_bits is None
        has_cascades = spec.chip.dsp is not None and spec.chip.dsp.cascade_bits > 0
        if spec.kind.is_variable:  # Its constants are few. Its multipliers are the variable ones.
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
            always_pipelined=spec.kind.is_variable,
            may_accumulate=may_be_exact and spec.cycles_per_sample > 1 and not _are_apart(spec),
            may_cascade=(
                may_be_exact
                and has_cascades
                and products is Products.FITTED_TO_DSP
                and spec.lanes == spec.channels == 1
            ),
            packs_registers=(
                (goal, products) == (Optimize.AREA, Products.SHIFT_ADD)
                and spec.lanes == spec.channels == 1
                and not spec.kind.is_variable
            ),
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
    options = HardwareOptions.of(spec)
    is_for_speed, multipliers = options.goal is Optimize.SPEED, Multipliers(spec.multipliers)
    balanced = 2 if options.always_pipelined else None
    adders_per_stage = {
        Optimize.SPEED: 1,
        Optimize.BALANCED: balanced,
        Optimize.AREA: _MOST_ADDERS_IN_A_STAGE,
    }[options.goal]
    form = _kernel_form(sized)
    sharing = _sharing(sized, form)
    if sharing.accumulates or form is KernelForm.COMB:
        adders_per_stage = 1 if is_for_speed else _adders_in_a_clock(spec)
    elif form is KernelForm.CASCADE:  # The blocks' registers cost nothing.
        adders_per_stage = 1
    is_for_speed &= sharing.clocks == 1
    # Lanes, paths, or I and Q, take more blocks than there are near their logic, and must reach far
    # ones. A loop has no clocks to spare for that.
    has_copies = spec.out_lanes > 1 or spec.iq or _are_apart(spec)
    has_many_blocks = has_copies and multipliers is not Multipliers.LOGIC
    banked = HardwarePlan(
        datapath,
        chip=spec.chip,
        lanes=int(spec.lanes),
        sharing=sharing,
        line=LineLayout(
            is_behind_branches=bool(datapath.stored_filters) and not datapath.sequencer.is_spliced
        ),
        flow=Flow.FREE_RUNNING if is_for_speed else Flow.LOCKSTEP,
        adders_per_stage=adders_per_stage,
        multipliers=multipliers,
        isolates_dsp_blocks=is_for_speed and has_many_blocks and not has_loop(datapath.graph),
        kernel_form=form,
        user_bits=spec.user_bits,
        has_registers=spec.registers,
    )
    return with_cheapest_line(banked, heads_on_a_line(spec))


def _are_apart(spec: Spec) -> bool:
    """Tells whether it is one of several paths that stand side by side, and so are no channels."""
    return spec.path_count > spec.channels


def heads_on_a_line(spec: Spec) -> int:
    return spec.outputs * spec.paths if _are_apart(spec) else 1


def _adders_in_a_clock(spec: Spec) -> int:
    """An accumulator has so little logic that its registers hardly count, until its words are
    long. So it gets more than two adders in a stage only if the clock is known to allow that."""
    if (clock := spec.clock_hz) is None:
        return 2
    return min(max(2, _SLOWEST_ADDERS_A_SECOND // clock), _MOST_ADDERS_IN_A_STAGE)


def _kernel_form(sized: Sized) -> KernelForm:
    lanes = sized.realisation.spec.lanes
    if sized.realisation.is_accumulated and HardwareOptions.of(sized.realisation.spec).may_cascade:
        return KernelForm.CASCADE
    if not sized.realisation.is_accumulated or not can_be_paired(sized.datapath, lanes):
        return KernelForm.AS_DRAWN
    return KernelForm.COMB if comb_order(sized.datapath) > 1 else KernelForm.PAIRED


def _sharing(sized: Sized, form: KernelForm) -> Sharing:
    """Folding leaves a multiplier between multiplexers, so it takes a core with a slow clock.

    A folded block starts a beat only when its turns come round. Behind another block it has to
    leave time for that wait, or it would hold that one up.
    """
    spec, datapath = sized.realisation.spec, sized.datapath
    clocks, may_fold = int(spec.cycles_per_sample), whole_of(spec).cycles_per_sample > 1
    if form in (KernelForm.COMB, KernelForm.CASCADE):
        return Sharing()
    if form is KernelForm.PAIRED:
        sharing = Sharing(fewest_turns(datapath, clocks), accumulates=True)
    elif sized.realisation.is_accumulated:
        sharing = Sharing(clocks, accumulates=True).fitted(datapath.oldest_tap + 1)
    else:
        sharing = Sharing()
    waits = isinstance(spec, BlockSpec) and not spec.is_first
    most_folds = (clocks + waits) // (sharing.turns + waits)
    return sharing.folded(most_folds if may_fold else 1)
