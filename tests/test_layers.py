"""Imports point one way only."""

import ast
from pathlib import Path

import hdlgen

LAYERS = """errors resources writing spec filters graph structures fixed analysis core rtl manifest
            signals flows board report commands cli"""


def test_a_layer_imports_only_those_before_it():
    package, order = Path(hdlgen.__file__).parent, LAYERS.split()
    upward = []
    for path in package.rglob("*.py"):
        layer = path.relative_to(package).parts[0].removesuffix(".py")
        if not layer.startswith("__"):
            upward += [
                f"{path.name} imports {node.module}"
                for node in ast.walk(ast.parse(path.read_text()))
                if isinstance(node, ast.ImportFrom) and node.module.startswith("hdlgen.")
                if order.index(node.module.split(".")[1]) > order.index(layer)
            ]
    assert upward == []
