"""Imports point one way only, and each thing has one name."""

import ast
import re
from collections import Counter
from importlib.util import resolve_name
from pathlib import Path

import pytest

import hdlgen
from hdlgen.resources import BENCH

LAYERS = """errors english interrupts arrays bisection chips ports progress resources writing
            spec filters graph structures fixed register_map beat planning analysis rtl manifest
            sample_files signals flows board report kinds commands cli"""


def imported_layers(source, package):
    """However the import is spelled. `package` is that of the module with this source."""
    modules = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            modules += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            modules += [f"{base}.{alias.name}" for alias in node.names]
    names = {module.split(".")[1] for module in modules if module.startswith("hdlgen.")}
    return names - {"__version__"}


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


def private_uses_of_amaranth(source):
    """Lists the private modules that it imports, and the private attributes of other objects."""
    nodes = list(ast.walk(ast.parse(source)))
    imports = [
        f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".")
        for node in nodes
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    ]
    imports = [name for name in imports if name.startswith("amaranth")]
    attributes = [
        node.attr
        for node in nodes
        if isinstance(node, ast.Attribute)
        and re.match(r"_(?!_|replace$|asdict$|fields$)", node.attr)
        and ast.unparse(node.value) not in ("self", "cls")
    ]
    return [name for name in imports if "._" in name] + (attributes if imports else [])


def test_only_the_emitters_reader_touches_amaranths_private_tree():
    root = Path(hdlgen.__file__).parent
    users = [path for path in root.rglob("*.py") if private_uses_of_amaranth(path.read_text())]
    assert users == [root / "rtl/emit/reader.py"]


def test_few_files_ask_what_kind_a_core_is():
    """The rest leave it to the kind's own classes, and so need no change for a new one."""
    root = Path(hdlgen.__file__).parent
    question = re.compile(
        r"\.(is_variable|has_range|has_stop_band|is_resampler|is_run_time)\b|spec\.is_per_channel"
        r"|(isinstance\(.*|case )\w*(Sequencer|Design)\b|hdlgen\.kinds\.\w+(\.\w+)? import"
    )
    files = [path for path in root.rglob("*") if path.suffix in (".py", ".j2")]
    outside = [path for path in files if "kinds" not in path.relative_to(root).parts]
    asking = [str(path.relative_to(root)) for path in outside if question.search(path.read_text())]
    assert 0 < len(asking) <= 12, " ".join(asking)
