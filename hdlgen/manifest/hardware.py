"""A hardware plan as JSON. Its lanes and its data path are stored beside it."""

from hdlgen.chips import CHIPS
from hdlgen.fixed.datapath import Datapath
from hdlgen.manifest import Json, schema
from hdlgen.planning.hardware_plan import HardwarePlan, LineLayout, Sharing


def encode(plan: HardwarePlan) -> Json:
    return {
        "chip": plan.chip.name,
        **plan.sharing._asdict(),
        **{f"line_{key}": value for key, value in plan.line._asdict().items()},
        "flow": plan.flow.value,
        "adders_per_stage": plan.adders_per_stage,
        "multipliers": plan.multipliers.value,
        "isolates_dsp_blocks": plan.isolates_dsp_blocks,
        "kernel_form": plan.kernel_form.value,
        "carried_bits": plan.carried_bits,
        "takes_paths_in_turn": plan.takes_paths_in_turn,
        "user_bits": plan.user_bits,
        "has_registers": plan.has_registers,
    }


def decode(record: schema.HardwareRecord, datapath: Datapath, lanes: int) -> HardwarePlan:
    """Raises ValueError for a plan that cannot be built."""
    schema.require(record.chip in CHIPS, f"there is no chip {record.chip!r}")
    return HardwarePlan(
        datapath,
        chip=CHIPS[record.chip],
        lanes=lanes,
        sharing=Sharing(record.turns, record.accumulates, record.clocks_per_turn),
        line=LineLayout(*(getattr(record, f"line_{key}") for key in LineLayout._fields)),
        flow=record.flow,
        adders_per_stage=record.adders_per_stage,
        multipliers=record.multipliers,
        isolates_dsp_blocks=record.isolates_dsp_blocks,
        kernel_form=record.kernel_form,
        carried_bits=record.carried_bits,
        takes_paths_in_turn=record.takes_paths_in_turn,
        user_bits=record.user_bits,
        has_registers=record.has_registers,
    )
