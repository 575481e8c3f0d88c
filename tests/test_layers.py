"""Imports point one way only, and each thing has one name."""

import ast
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hdlgen
from hdlgen.resources import BENCH

LAYERS = """errors interrupts arrays bisection ports progress resources writing spec filters graph
            structures fixed beat planning analysis rtl manifest sample_files signals flows board
            report commands cli"""


def imported_layers(source, package):
    """However the import is spelled. `package` is that of the module with this source."""
    modules = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            modules += [f"{base}.{alias.name}" for alias in node.names]
    return {module.split(".")[1] for module in modules if module.startswith("hdlgen.")}


@pytest.mark.parametrize(
    "source",
    [
        "import hdlgen.cli",
        "import os, hdlgen.cli.output as output",
        "from hdlgen import cli",
        "from ..cli import main",
        "def late():\n    from hdlgen.cli.output import say",
    ],
)
def test_every_spelling_of_an_import_is_seen(source):
    assert imported_layers(source, "hdlgen.fixed") == {"cli"}


def test_a_layer_imports_only_those_before_it():
    root, order = Path(hdlgen.__file__).parent, LAYERS.split()
    upward = []
    for path in root.rglob("*.py"):
        parts = path.relative_to(root.parent).with_suffix("").parts
        if not parts[1].startswith("__"):
            imported = imported_layers(path.read_text(), ".".join(parts[:-1]))
            allowed = order[: order.index(parts[1]) + 1]
            upward += [f"{'/'.join(parts)} imports {layer}" for layer in imported - set(allowed)]
    assert upward == []


def test_no_two_classes_have_one_name():
    root = Path(hdlgen.__file__).parent
    names = Counter(
        node.name
        for path in [*root.rglob("*.py"), *BENCH.glob("*.py")]
        for node in ast.parse(path.read_text()).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    )
    assert [name for name, count in names.items() if count > 1] == []
