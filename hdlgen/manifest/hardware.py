"""A hardware plan as JSON. Its lanes and its data path are stored beside it."""

from dataclasses import asdict

from hdlgen.fixed.datapath import Datapath
from hdlgen.manifest import Json, schema
from hdlgen.planning.hardware_plan import Accumulation, HardwarePlan, LineLayout, Phasing

_SHARING_KINDS = {Accumulation: "accumulation", Phasing: "phasing"}


def encode(plan: HardwarePlan) -> Json:
    sharing = plan.sharing
    return {
        "sharing": sharing and {"kind": _SHARING_KINDS[type(sharing)], **asdict(sharing)},
        "line_is_banked": plan.line.is_banked,
        "line_is_behind_branches": plan.line.is_behind_branches,
        "flow": plan.flow.value,
        "adders_per_stage": plan.adders_per_stage,
        "multipliers": plan.multipliers.value,
        "isolates_dsp_blocks": plan.isolates_dsp_blocks,
    }


def decode(record: schema.HardwareRecord, datapath: Datapath, lanes: int) -> HardwarePlan:
    """Raises ValueError for a plan that cannot be built."""
    sharing: Accumulation | Phasing | None = None
    if isinstance(record.sharing, schema.AccumulationRecord):
        sharing = Accumulation(record.sharing.units, record.sharing.turns)
    elif record.sharing is not None:
        sharing = Phasing(record.sharing.most_phases)
    return HardwarePlan(
        datapath,
        lanes=lanes,
        sharing=sharing,
        line=LineLayout(record.line_is_banked, record.line_is_behind_branches),
        flow=record.flow,
        adders_per_stage=record.adders_per_stage,
        multipliers=record.multipliers,
        isolates_dsp_blocks=record.isolates_dsp_blocks,
    )
