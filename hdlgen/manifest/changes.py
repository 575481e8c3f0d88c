"""What a user's other logic would notice, when a new core takes a stored one's place."""

import json
from collections.abc import Iterator
from pathlib import Path

from hdlgen.manifest import FILE_NAME, Json

# Format 1 did not store these, and they were always so.
_UNSTATED = {"delay_offset": 0}

_RELIED_ON = (
    "delay_offset",
    "latency_cycles",
    "cycles_per_sample",
    "lanes",
    "out_lanes",
    "min_delay",
    "max_delay",
    "delay_bits",
    "delay_width",
    "step_width",
    "inputs",
    "outputs",
    "paths",
    "weight_bits",
    "out_width",
    "interleaved",
    "skew_bits",
    "skew_width",
)


def replacement_warnings(folder: Path, new: Json) -> list[str]:
    """Compares `new` with the `core.json` in the folder, if there is one that can be read."""
    try:
        old = _UNSTATED | json.loads((folder / FILE_NAME).read_bytes())
    except (OSError, ValueError, TypeError, RecursionError):
        return []
    old.setdefault("out_lanes", old.get("lanes"))
    if not (changes := list(_changes(old, new))):
        return []
    return [
        f"this core differs from the one that it replaced in {folder}: {', '.join(changes)}. "
        "Check the logic around it"
    ]


def _changes(old: Json, new: Json) -> Iterator[str]:
    for key in _RELIED_ON:
        before, after = old.get(key, "none"), new.get(key, "none")
        is_said = key == "out_lanes" and (before, after) == (old.get("lanes"), new["lanes"])
        if before != after and not is_said:
            yield f"{key} was {before} and is now {after}"
    if (before := old.get("registers")) != (after := new.get("registers")):
        yield "the registers have moved" if before and after else "the ports have changed"
