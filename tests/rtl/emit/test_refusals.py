"""What the writer does not understand, it refuses by name."""

import ast
from pathlib import Path

import pytest
from amaranth import (
    ClockDomain,
    ClockSignal,
    DomainRenamer,
    Instance,
    Module,
    Print,
    ResetSignal,
    Signal,
)
from amaranth.lib.memory import Memory

from hdlgen.rtl import emit
from tests.rtl.emit.comparison import write_module

pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")


def module(*parts, **statements):
    m = Module()
    m.submodules += parts
    for domain, statement in statements.items():
        m.d[domain] += statement
    return m


def with_a_domain(a, y):
    m = module(sync=y.eq(a))
    m.domains.sync = ClockDomain(async_reset=True)
    return m


def with_a_ram(a, y, *, init=(), depth=16, granularity=None, transparent=False, domain="sync"):
    m = Module()
    m.submodules.ram = ram = Memory(shape=4, depth=depth, init=init)
    write = ram.write_port(granularity=granularity)
    read = ram.read_port(domain=domain, transparent_for=[write] * transparent)
    m.d.comb += [pin.eq(a) for pin in (write.addr, write.data, write.en, read.addr)]
    m.d.comb += y.eq(read.data)
    return m


def reading_a_rams_address(a, y):
    m = with_a_ram(a, y)
    m.d.sync += Signal(4, name="copy").eq(m.submodules.ram.read_ports[0].addr)
    return m


REFUSED = [
    ("cannot be written", lambda a, y: module(comb=y.eq(a // 3))),
    ("cannot be written", lambda a, y: module(comb=y.eq(ClockSignal()))),
    ("cannot be written", lambda a, y: module(comb=y.eq(ResetSignal("other")))),
    ("signal of its own", lambda a, y: module(comb=y.eq((a + 1)[1:]))),
    ("signed operands", lambda a, y: module(comb=y.eq(a[:2] * a[2:]))),
    ("whole signal", lambda a, y: module(comb=y[0].eq(a))),
    ("whole signal", lambda a, y: module(sync=Print(a))),
    ("Instance", lambda a, y: module(Instance("cell", i_a=a, o_y=y))),
    ("clock domains", lambda a, y: module(other=y.eq(a))),
    ("clock domains", lambda a, y: DomainRenamer("other")(module(sync=y.eq(a)))),
    ("clock domains", with_a_domain),
    ("two places", lambda a, y: module(module(comb=y.eq(1)), comb=y.eq(a))),
    ("two places", lambda a, y: module(module(sync=y.eq(1)), comb=y.eq(a))),
    ("nothing drives idle", lambda a, y: module(comb=y.eq(Signal(4, name="idle", init=5)))),
    ("loop with no register", lambda a, y: module(comb=y.eq(y + a))),
    ("plain name", lambda a, y: module(comb=Signal(name="a.b").eq(a))),
    ("attributes", lambda a, y: module(comb=Signal(name="kept", attrs={"mark_debug": 1}).eq(a))),
    ("transparent", lambda a, y: with_a_ram(a, y, transparent=True)),
    ("granularity", lambda a, y: with_a_ram(a, y, granularity=2)),
    ("initial contents", lambda a, y: with_a_ram(a, y, init=[0, 7])),
    ("outside the sync domain", lambda a, y: with_a_ram(a, y, domain="comb")),
    ("no address bits", lambda a, y: with_a_ram(a, y, depth=1)),
    ("belongs to a memory", reading_a_rams_address),
]


@pytest.mark.parametrize(("reason", "build"), REFUSED, ids=[reason for reason, _ in REFUSED])
def test_a_design_is_refused(reason, build):
    a, y = Signal(4, name="a"), Signal(4, name="y")
    with pytest.raises(NotImplementedError, match=reason):
        write_module("top", build(a, y), [[a, y]], [])


@pytest.mark.parametrize(
    ("reason", "ports"),
    [
        ("one bit or more", [Signal(0)]),
        ("listed twice", [Signal(name="a")] * 2),
        ("taken or reserved", [Signal(name="a"), Signal(name="a")]),
        ("taken or reserved", [Signal(name="rst")]),
        ("taken or reserved", [Signal(name="input")]),
    ],
)
def test_a_port_is_refused(reason, ports):
    with pytest.raises(NotImplementedError, match=reason):
        write_module("top", Module(), [ports], [])


def test_only_the_reader_knows_amaranth():
    package = Path(emit.__file__).parent
    knowing = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom) and "amaranth" in ast.unparse(node)
    }
    assert knowing == {"reader.py"}
