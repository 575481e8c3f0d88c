import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdlgen import RequestError
from hdlgen.rtl.netlist.folding import fold
from tests.rtl.netlists import netlist


def units(turns):
    return len({turn.unit for turn in turns.values()})


@pytest.mark.parametrize(
    ("clocks", "multipliers", "phases"), [(2, 3, 2), (3, 2, 3), (5, 2, 3), (6, 1, 6), (99, 1, 6)]
)
def test_six_products_take_the_fewest_multipliers_and_then_the_fewest_clocks(
    clocks, multipliers, phases
):
    folding = fold(netlist("xk", **{f"p{n}": f"* k x@{n}" for n in range(6)}), clocks)
    assert (units(folding.products), folding.phases) == (multipliers, phases)


def test_only_a_product_of_this_beat_has_to_be_waited_for():
    assert fold(netlist("xk", p="* k x", q="* k p@1", r="* k q@1"), 2).phases == 2
    with pytest.raises(RequestError, match="3 multiplications in a row"):
        fold(netlist("xk", p="* k x", s="+ p x", q="* k s", r="* k q"), 2)


@given(st.lists(st.integers(0, 99), min_size=2, max_size=12), st.integers(0, 12))
def test_no_unit_does_two_things_at_once_or_one_too_early(picks, spare_clocks):
    names = ["x", *(f"p{n}" for n in range(len(picks)))]
    sources = {names[n + 1]: names[pick % (n + 1)] for n, pick in enumerate(picks)}
    depths = {"x": 0}
    for name, source in sources.items():
        depths[name] = depths[source] + 1
    clocks = max(2, *depths.values()) + spare_clocks
    folding = fold(netlist("xk", **{name: f"* k {s}" for name, s in sources.items()}), clocks)
    turns = folding.products
    assert len(set(turns.values())) == len(picks)
    assert all(turn.phase < folding.phases <= clocks for turn in turns.values())
    assert all(turns[s].phase < turns[name].phase for name, s in sources.items() if s != "x")


def test_each_ram_is_read_in_turn_and_has_a_clock_for_its_last_word():
    reads = {
        f"{ram}{n}": f"read:{ram} a"
        for ram, count in [("long", 3), ("short", 2)]
        for n in range(count)
    }
    folding = fold(netlist("a", **reads), 9)
    assert ([turn.phase for turn in folding.reads.values()], folding.phases) == ([0, 1, 2, 0, 1], 4)
