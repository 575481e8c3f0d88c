"""`core.json`: everything about a core that later commands need, in a form that stays readable."""

from typing import Any

FILE_NAME = "core.json"
FORMAT = 3

Json = dict[str, Any]
