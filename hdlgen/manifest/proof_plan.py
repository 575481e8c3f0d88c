"""`proof/plan.json`: how a core's properties are connected to it, and what they say.

With `proof/properties.v` it is all that `prove` needs, so a stored core is held to the properties
that it was built with.
"""

from pathlib import Path
from typing import Annotated

import msgspec

from hdlgen.errors import RequestError
from hdlgen.manifest.stored import regenerating_command, stored_format
from hdlgen.ports import INPUT_STREAM, OUTPUT_STREAM

PLAN_FILE = "proof/plan.json"
PROPERTIES_FILE = "proof/properties.v"
PLAN_FORMAT = 1

_Name = Annotated[str, msgspec.Meta(pattern=r"^[A-Za-z_][A-Za-z0-9_]*\Z")]
_Clocks = Annotated[int, msgspec.Meta(ge=1)]


class RamTap(msgspec.Struct, frozen=True):
    """The port `word` sees the word of `ram` that the port `address` names."""

    ram: _Name
    address: _Name
    address_bits: Annotated[int, msgspec.Meta(ge=1)]
    word: _Name


class Batch(msgspec.Struct, frozen=True):
    """Invariants that are proven in one call of the solver."""

    invariants: dict[_Name, str]
    reads_data: bool


class ProofPlan(msgspec.Struct, frozen=True):
    format: int
    module: _Name
    properties: Annotated[dict[_Name, str], msgspec.Meta(min_length=1)]
    """The statement of each, by the output that is high while it holds."""
    data_properties: list[_Name]
    """Those that read samples, and so take longer to search."""
    batches: list[Batch]
    inputs: dict[_Name, _Name]
    """The core's signal for each. Any other input is free."""
    ram_taps: list[RamTap]
    cuts: list[_Name]
    """Wires of the core that may take any value, which cuts the data path away."""
    witness: _Name
    """An output that can be high in the clock `witness_clock`, if beats get through."""
    witness_clock: _Clocks
    fill_clocks: _Clocks
    """About how long the core takes to fill up behind a stalled sink."""
    search_clocks: _Clocks
    """The search for a counterexample goes this far from reset."""
    source_valid: _Name = INPUT_STREAM.valid
    sink_ready: _Name = OUTPUT_STREAM.ready
    """In a chain, these are the wires by which the block's neighbours offer and take a beat."""
    later_blocks: "list[ProofPlan]" = []
    """A chain has a plan for each block. Each cuts the wires from its neighbours, so its properties
    hold whatever those do."""
    registers: "ProofPlan | None" = None
    """They have a plan of their own, whose witness is a change of the settings."""

    @property
    def invariants(self) -> dict[str, str]:
        return {name: text for batch in self.batches for name, text in batch.invariants.items()}


class _Header(msgspec.Struct):
    format: int


def load_plan(folder: Path) -> ProofPlan:
    regenerate = f"regenerate it with {regenerating_command(folder)}"
    if stored_format(folder) == 1:
        raise RequestError(f"{folder} has format 1, which has no properties to prove; {regenerate}")
    for name in (PLAN_FILE, PROPERTIES_FILE):
        if not (folder / name).is_file():
            raise RequestError(f"{folder} has no {name}; {regenerate}")
    path = folder / PLAN_FILE
    try:
        text = path.read_bytes()
        if (format := msgspec.json.decode(text, type=_Header).format) > PLAN_FORMAT:
            raise RequestError(
                f"{path} has format {format}, and this hdlgen reads up to format {PLAN_FORMAT}; "
                "upgrade hdlgen"
            )
        return msgspec.json.decode(text, type=ProofPlan)
    except OSError as problem:
        raise RequestError(f"cannot read {path}: {problem.strerror}") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as problem:
        raise RequestError(
            f"{folder} has a damaged {PLAN_FILE} ({problem}); {regenerate} --force"
        ) from None
