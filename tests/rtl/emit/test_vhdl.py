"""What only the VHDL printer has to get right: names, unknown values and large literals."""

import random
import re
from itertools import accumulate

import pytest
from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib.memory import Memory

from hdlgen.spec.choices import Language
from hdlgen.spec.vhdl_identifiers import LIBRARY_NAMES, RESERVED_WORDS
from tests.rtl.emit.comparison import (
    FILLING_CLOCKS,
    Design,
    disagreements,
    disagreements_after_synthesis,
    write_module,
)

pytestmark = pytest.mark.usefixtures("ghdl")


def checked_vhdl(design, folder):
    assert disagreements([design], Language.VHDL, folder) == []
    return design.text(Language.VHDL)


def test_every_awkward_name_is_mended_and_no_good_one_gives_way(tmp_path):
    awkward = ["tap", "TAP", "Tap", "tap_", "_tap", "a__b", "_", "_1", "Top", "A", "Y", "Signal"]
    own = ["rtl", "choose", "known", "bits", "result", "i", "or_reduce", "condition", "y_i"]
    m, a, y = Module(), Signal(4, name="a"), Signal(4, name="y")
    value = a
    for name in [*awkward, *own, *sorted(RESERVED_WORDS | LIBRARY_NAMES), "tap_s"]:
        m.d.comb += (step := Signal(4, name=name)).eq(value + 1)
        value = step
    m.d.sync += y.eq(y + Mux(value < 5, value, a.any()))
    text = checked_vhdl(Design("top", m, [a], [y]), tmp_path)
    assert "tap <= unsigned(a) + 1;" in text
    assert "TAP_s2 <= tap + 1;" in text
    assert "tap_s <= xor_s + 1;" in text


@pytest.mark.parametrize(
    "names", [("top", "a", "A"), ("top", "out"), ("top", "a_"), ("Top", "top")]
)
@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
def test_a_port_that_would_have_to_change_its_name_is_refused(names):
    entity, *ports = names
    with pytest.raises(NotImplementedError, match=f"{ports[-1]} is taken or reserved in VHDL"):
        write_module(entity, Module(), [[Signal(name=n) for n in ports]], [], None, Language.VHDL)


def test_a_wide_ram_ignores_the_address_of_a_port_that_is_not_enabled(tmp_path):
    m, depth = Module(), 5
    filling, count = Signal(name="filling"), Signal(range(FILLING_CLOCKS), name="count")
    word, place, y = Signal(200, name="word"), Signal(3, name="place"), Signal(200, name="y")
    m.submodules.store = ram = Memory(shape=200, depth=depth, init=[])
    write, read = ram.write_port(), ram.read_port()
    read.data._reset_less = True
    m.d.comb += [
        write.addr.eq(count),
        write.data.eq(Cat(word[:100], word[100:] ^ Const(3**60, 100))),
        write.en.eq(count < depth),
        read.addr.eq(place),
        read.en.eq(~filling & (place < depth)),
        y.eq(read.data + Const(-(7**70), signed(199))),
    ]
    text = checked_vhdl(Design("top", m, [filling, count, word, place], [y]), tmp_path)
    assert "array (0 to 4) of unsigned(199 downto 0);" in text


def test_a_word_that_was_never_written_may_be_compared_and_used_as_an_address(tmp_path):
    m, a, y = Module(), Signal(2, name="a"), Signal(4, name="y")
    m.submodules.store = ram = Memory(shape=2, depth=4, init=[])
    m.submodules.table = table = Memory(shape=3, depth=4, init=[5, 1, 2, 7])
    write = ram.write_port()
    read = ram.read_port()
    entry = table.read_port()
    entry.data._reset_less = True
    m.d.comb += [write.addr.eq(a), write.data.eq(a), write.en.eq(0), read.addr.eq(a)]
    m.d.sync += (later := Signal(2, name="later")).eq(read.data)
    m.d.sync += (is_small := Signal(name="is_small")).eq(later < 2)
    m.d.comb += [entry.addr.eq(later), y.eq(Cat(is_small, entry.data))]
    assert "known(later) < 2" in checked_vhdl(Design("top", m, [a], [y]), tmp_path)


WITH_A_NEGATIVE_CONSTANT = {
    "a named factor": lambda a, k: a * k,
    "a named factor, first": lambda a, k: k * a,
    "a literal factor": lambda a, k: a * Const(-77, signed(9)),
    "part of a constant": lambda a, k: a * k[2:].as_signed(),
    "a widened constant": lambda a, k: a * Cat(Const(0, 2), k).as_signed(),
    "a sum": lambda a, k: a + -77,
    "a difference": lambda a, k: a - -77,
    "an ordering": lambda a, k: a < -77,
    "an equality": lambda a, k: Mux(a[0], a, -77) == -77,
}


@pytest.mark.parametrize("width", [24, 40, 70])
def test_a_negative_constant_keeps_its_sign_in_synthesis(tmp_path, width):
    m, a, k = Module(), Signal(signed(width), name="a"), Signal(signed(9), name="K")
    m.d.comb += k.eq(-201)
    results = []
    for name, build in WITH_A_NEGATIVE_CONSTANT.items():
        value = build(a, k)
        results.append(Signal(value.shape(), name=re.sub(r"\W+", "_", name)))
        m.d.sync += results[-1].eq(value)
    design = Design("top", m, [a], results)
    checked_vhdl(design, tmp_path)
    assert disagreements_after_synthesis([design], tmp_path) == []


def test_a_counter_needs_no_guard_against_unknown_values(tmp_path):
    m, a, y = Module(), Signal(name="a"), Signal(3, name="y")
    with m.If(a):
        m.d.sync += y.eq(Mux(y == 5, 0, y + 1))
    text = checked_vhdl(Design("top", m, [a], [y]), tmp_path)
    assert "if y_i = 5 then" in text
    assert "function" not in text


@pytest.mark.parametrize(("depth", "width"), [(16384, 18), (4, 200), (8, 1)])
def test_a_table_is_a_constant_whose_rows_show_their_addresses(tmp_path, depth, width):
    m, a, y = Module(), Signal(range(depth), name="a"), Signal(width, name="y")
    rng = random.Random(depth)
    words = [rng.getrandbits(width) for _ in range(depth)]
    m.submodules.table = table = Memory(shape=width, depth=depth, init=words)
    read = table.read_port()
    read.data._reset_less = True
    m.d.comb += [read.addr.eq(a), y.eq(read.data)]
    text = checked_vhdl(Design("top", m, [a], [y]), tmp_path)
    rows = re.findall(r"^ +([x\"'].*)  -- (\d+)$", text, re.MULTILINE)
    starts = accumulate((len(row.split()) for row, _ in rows), initial=0)
    assert [*(int(address) for _, address in rows), depth] == list(starts)
