"""The manual's commands, code and links work."""

import ast
import gc
import re
import shlex
from dataclasses import fields
from pathlib import Path

import pytest

from docs import option_tables
from hdlgen import Spec
from hdlgen.spec.readers import flag
from hdlgen.structures.topologies import TOPOLOGIES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS_FPGA_TOOLS = re.compile(r"^(prove|synth|build) |--netlist")
NEEDS_A_BOARD = re.compile(r"^stream |--program")


def blocks(page, *languages):
    fenced = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    return [text for language, text in fenced if language in languages]


def commands(page):
    lines = "".join(blocks(page, "sh", "console")).splitlines()
    found = (re.match(r"(?:\$ )?hdlgen (.*?)(?: +#.*)?$", line) for line in lines)
    return [match[1] for match in found if match and not NEEDS_A_BOARD.search(match[1])]


def page_parameter(page):
    if any(map(NEEDS_FPGA_TOOLS.search, commands(page))):
        return pytest.param(page, id=page.name, marks=pytest.mark.fpga)
    return pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name != "README.md"))


@pytest.mark.parametrize("page", [page_parameter(page) for page in PAGES if commands(page)])
def test_the_commands_run_and_print_what_is_shown(cli, page):
    cli("generate --delay 2.3 --section MH2B --name fd")
    printed = ""
    for command in commands(page):
        result = cli(*shlex.split(command))
        assert result.returncode == 0, f"{command}\n{result.stderr}"
        printed += result.stdout
    for line in "".join(blocks(page, "console")).splitlines():
        assert line.startswith("$") or line in printed


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda p: p.name
)
def test_the_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "python"):
        claims = [node for node in ast.parse(block).body if isinstance(node, ast.Assert)]
        assert claims, "an example has to assert what it shows"
        names = {}
        exec(block, names)
        names.clear()
        gc.collect()  # So that Amaranth's warning about an unused design falls within this test.


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_reference_has_every_option_as_it_is_defined():
    text = option_tables.PAGE.read_text()
    assert text == option_tables.page(), "run docs/option_tables.py"
    assert [field.name for field in fields(Spec) if f"| `{flag(field.name)}` |" not in text] == []


def test_the_manual_stays_short():
    assert len(PAGES[1:]) <= 15
    assert sum(len(page.read_text().split()) for page in PAGES[1:]) <= 20_000


def test_the_sections_are_printed_as_they_are_built():
    text = (ROOT / "docs/sections.md").read_text()
    assert all(f"| {s.name} | {s.order} | `{s.equations}` |" in text for s in TOPOLOGIES.values())
