"""Spec files: TOML whose keys are the fields of `Spec`."""

import codecs
import difflib
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from decimal import Decimal
from pathlib import Path
from typing import Any

import tomli_w

from hdlgen.errors import RequestError
from hdlgen.spec.readers import flag
from hdlgen.spec.request import Spec

_MAX_BYTES = 1 << 16


def read_options(path: Path) -> dict[str, Any]:
    """The options in a spec file, as keyword arguments for `Spec`."""
    try:
        if path.is_dir():
            example = path / "spec.toml"
            raise RequestError(f"{path} is a folder; name a spec file, such as {example}")
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as problem:
        raise RequestError(f"cannot read the spec file {path}: {problem.strerror}") from None
    if len(content) > _MAX_BYTES:
        raise RequestError(f"{path} is over {_MAX_BYTES >> 10} KiB, too long for a spec file")
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        # Decimal keeps every digit of an unquoted delay.
        table = tomllib.loads(
            content.decode("utf-16" if utf16 else "utf-8-sig"), parse_float=Decimal
        )
    except UnicodeDecodeError:
        raise RequestError(f"{path} is not Unicode text; save it as UTF-8") from None
    except (ValueError, ArithmeticError, RecursionError) as problem:
        raise RequestError(
            f'{path} is not valid TOML: {problem}. A line looks like delay = "2.3"'
        ) from None
    return _known_options(table, path)


def _known_options(table: Mapping[str, Any], path: Path) -> dict[str, Any]:
    keys = [definition.name for definition in fields(Spec)]
    options: dict[str, Any] = {}
    for written, value in table.items():
        key = written.lower().replace("-", "_")
        if key not in keys:
            nearest = difflib.get_close_matches(key, keys, n=1)
            hint = f"did you mean {nearest[0]}?" if nearest else f"the keys are {', '.join(keys)}"
            raise RequestError(f"{path} has an unknown key {written!r}; {hint}")
        if key in options:
            raise RequestError(f"{path} gives {key} twice; keep one")
        options[key] = value
    return options


def stored_options(spec: Spec) -> dict[str, Any]:
    """The options that describe the core. Where it was written is not among them."""
    values = {definition.name: getattr(spec, definition.name) for definition in fields(spec)}
    return {
        key: _plain(value) for key, value in values.items() if value is not None and key != "out"
    }


def _plain(value: int | str) -> int | str:
    """Not every writer of TOML or JSON takes a subclass, such as an enum."""
    if isinstance(value, bool):
        return value
    return str(value) if isinstance(value, str) else int(value)


def given_options(spec: Spec) -> dict[str, Any]:
    """Those of them that are not at their defaults."""
    defaults = {definition.name: definition.default for definition in fields(spec)}
    defaults |= spec.implied_options
    return {key: value for key, value in stored_options(spec).items() if value != defaults[key]}


def to_toml(spec: Spec) -> str:
    heading = "# To regenerate the core, run in its folder: hdlgen generate spec.toml --out ..\n"
    return heading + tomli_w.dumps(given_options(spec))


def generate_words(options: Mapping[str, Any]) -> list[str]:
    """The command that asks for a core with these options."""
    return ["hdlgen", "generate", *option_words(options)]


def option_words(options: Mapping[str, Any]) -> list[str]:
    words = []
    for key, value in options.items():
        words += [flag(key)] if value is True else [flag(key), str(value)]
    return words
