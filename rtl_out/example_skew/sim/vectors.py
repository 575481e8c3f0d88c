"""Reads `vectors.json`.

Each of its streams starts from reset. A stream has the `input` samples and the `side` ports' codes
for each beat. A core with registers has `writes` in their place: a beat, an address and a value,
for each word that changes. `yields` says how many output beats each input beat completes. `model`
and `reference` are what should come out. In these lists, `[value, count]` stands for a run.
"""

import json
from pathlib import Path
from typing import Any


def read_vectors(path: Path) -> dict[str, Any]:
    vectors: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    for stream in vectors["streams"]:
        for key in ("input", "writes", "yields", "model", "reference"):
            stream[key] = _expanded(stream[key])
        stream["side"] = {port: _expanded(values) for port, values in stream["side"].items()}
    return vectors


def _expanded(items: list[Any]) -> list[Any]:
    values = []
    for item in items:
        values += [item[0]] * item[1] if isinstance(item, list) else [item]
    return values
