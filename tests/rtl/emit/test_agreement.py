"""The writer refuses a design, or in each language it does what Amaranth's simulator does."""

import operator
from contextlib import suppress

import pytest
from amaranth import Cat, Module, ResetSignal, Signal, signed
from amaranth.lib.memory import Memory

from hdlgen.spec.choices import Language
from tests.rtl.emit.comparison import Design, disagreements, emulated_rows
from tests.rtl.emit.random_designs import random_design

DESIGNS = 150


@pytest.fixture(params=Language)
def language(request):
    request.getfixturevalue("ghdl" if request.param is Language.VHDL else "icarus")
    return request.param


@pytest.fixture(scope="module")
def accepted():
    designs = []
    for seed in range(DESIGNS):
        with suppress(NotImplementedError):
            design = random_design(seed)
            design.text(Language.VERILOG)
            designs.append(design)
    return designs


@pytest.mark.filterwarnings("ignore:Signed values in If")
def test_a_random_design_is_refused_or_right(accepted, language, tmp_path):
    assert disagreements(accepted, language, tmp_path) == []
    assert 0.5 * DESIGNS < len(accepted) < DESIGNS


@pytest.mark.filterwarnings("ignore:Signed values in If")
def test_the_emulator_does_what_amaranths_simulator_does(accepted):
    assert [d.name for d in accepted if emulated_rows(d) != d.expected_rows] == []


def switch_on_two_bits(m, a, b, y):
    with m.Switch(Cat(a[0], b[0])):
        with m.Case(0):
            m.d.sync += y.eq(a)
        with m.Case(3):
            m.d.sync += y.eq(b)


def the_last_statement_wins(m, a, b, y):
    m.d.sync += y.eq(y + 1)
    with m.If(a[0]):
        m.d.sync += y.eq(a)
    with m.If(b[0]):
        m.d.sync += y.eq(b)


def nested_branches(m, a, b, y):
    with m.If(a[0]):
        with m.If(b[0]):
            m.d.sync += y.eq(a)
        with m.Else():
            m.d.sync += y.eq(b)
    with m.Elif(a[1]):
        pass
    with m.Else():
        m.d.sync += y.eq(y + 1)


def every_ordering(m, a, b, y):
    pairs = [(a, b), (a, b.as_unsigned()), (a.as_unsigned(), b.as_unsigned()), (a, -2)]
    relations = [operator.lt, operator.le, operator.gt, operator.ge]
    m.d.comb += y.eq(Cat(holds(*pair) for pair in pairs for holds in relations))


def the_reset_in_an_expression(m, a, b, y):
    m.d.comb += y.eq(Cat(a[0] & ~ResetSignal(), b + ResetSignal()))


def parity_of_an_inversion(m, a, b, y):
    m.d.comb += y.eq((~a[:2]).xor())


def a_signed_address(m, a, b, y):
    m.submodules.table = table = Memory(shape=16, depth=8, init=range(100, 108))
    read = table.read_port()
    m.d.comb += [read.addr.eq(a), y.eq(read.data)]


@pytest.mark.parametrize(
    "build",
    [
        switch_on_two_bits,
        the_last_statement_wins,
        nested_branches,
        every_ordering,
        the_reset_in_an_expression,
        parity_of_an_inversion,
        a_signed_address,
    ],
)
def test_it_is_accepted_right_and_clean(language, lint, tmp_path, build):
    m, a, b = Module(), Signal(signed(3), name="a"), Signal(signed(3), name="b")
    y, shown = Signal(16, name="y", init=5), Signal(16, name="shown")
    build(m, a, b, y)
    m.d.comb += shown.eq(y)
    design = Design("top", m, [a, b], [shown])
    assert disagreements([design], language, tmp_path) == []
    assert emulated_rows(design) == design.expected_rows
    if language is Language.VERILOG:
        (tmp_path / "top.v").write_text(design.text(language))
        lint(tmp_path / "top.v")
