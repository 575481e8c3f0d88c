"""The further blocks of a chain in `core.json`."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hdlgen.filters.design import FixedDesign
from hdlgen.filters.variable import VariableDesign
from hdlgen.fixed.chain import DatapathChain
from hdlgen.fixed.datapath import Datapath
from hdlgen.manifest import Json, datapath, hardware, schema
from hdlgen.manifest.designs import describe_design, stored_variable_design
from hdlgen.manifest.schema import require
from hdlgen.planning.core import Core
from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.spec import limits


class StoredBlock(NamedTuple):
    design: FixedDesign | VariableDesign
    datapath: Datapath
    hardware: HardwarePlan | None


def describe_blocks(core: Core) -> Json:
    records = [
        {
            "design": describe_design(block.design)["variable_design"],
            "hardware": hardware.encode(block.hardware),
            "datapath": datapath.encode(block.datapath),
        }
        for block in core.blocks
        if block.sized is not core.sized
    ]
    ahead = core.main_number
    return {"blocks_ahead": records[:ahead], "blocks_behind": records[ahead:]} if records else {}


def stored_blocks(
    records: Sequence[schema.BlockRecord], lanes: int
) -> tuple[list[StoredBlock], int]:
    """The first has that many lanes. This gives the blocks, and the last one's output lanes."""
    blocks = []
    for record in records:
        stored = datapath.decode(record.datapath)
        require(not (stored.side_ports or stored.mix), "a further block has a side port or paths")
        design = stored_variable_design({}, record.design, stored)
        blocks.append(StoredBlock(design, stored, hardware.decode(record.hardware, stored, lanes)))
        lanes = stored.sequencer.lanes_out(lanes)
    return blocks, lanes


def check_chain(chain: DatapathChain) -> None:
    """Raises ValueError unless each block takes what the one before it gives."""
    for before, after in pairwise(chain.datapaths):
        given, taken = ((path.columns, path.is_iq, path.is_unsigned) for path in (before, after))
        is_as_wide = before.output_format.width == after.input_format.width
        require(
            given == taken and is_as_wide, "a block does not take the samples of the one before"
        )
    require(chain.input_format.width <= limits.MAX_WIDTH, "input_width is out of range")
    require(
        0 <= chain.output_format.fraction_bits <= limits.MAX_WIDTH - limits.MIN_WIDTH,
        "output_fraction_bits is out of range",
    )
    most = limits.MOST_RATE_CHANGE * (1 + limits.MOST_TUNING)
    require(
        all(1 / most <= link.nominal <= most for link in chain.link_steps), "ratio is out of range"
    )
