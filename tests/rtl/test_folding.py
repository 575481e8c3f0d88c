import pytest
from hypothesis import given
from hypothesis import strategies as st

from hdlgen import RequestError
from hdlgen.rtl.netlist.folding import fold, with_remainder_in_logic
from tests.rtl.netlists import netlist


def units(bookings):
    return len({booking.unit for booking in bookings.values()})


@pytest.mark.parametrize(
    ("clocks", "multipliers", "turns"), [(2, 3, 2), (3, 2, 3), (5, 2, 3), (6, 1, 6), (99, 1, 6)]
)
def test_six_products_take_the_fewest_multipliers_and_then_the_fewest_clocks(
    clocks, multipliers, turns
):
    folding = fold(netlist("xk", **{f"p{n}": f"* k x@{n}" for n in range(6)}), clocks)
    assert (units(folding.products), folding.turns) == (multipliers, turns)


@pytest.mark.parametrize(("products", "multipliers"), [(2, 1), (4, 1), (5, 2), (7, 2)])
def test_one_small_product_does_not_get_a_multiplier_to_itself(products, multipliers):
    eight_by_eight = netlist("xk", **{f"p{n}": f"* k x@{n}" for n in range(products)})
    assert units(fold(with_remainder_in_logic(eight_by_eight, 3), 3).products) == multipliers


def test_only_a_product_of_this_beat_has_to_be_waited_for():
    assert fold(netlist("xk", p="* k x", q="* k p@1", r="* k q@1"), 2).turns == 2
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
    bookings = folding.products
    assert len(set(bookings.values())) == len(picks)
    assert all(booking.turn < folding.turns <= clocks for booking in bookings.values())
    assert all(bookings[s].turn < bookings[name].turn for name, s in sources.items() if s != "x")


def test_each_ram_is_read_in_turn_and_has_a_clock_for_its_last_word():
    reads = {
        f"{ram}{n}": f"read:{ram} a"
        for ram, count in [("long", 3), ("short", 2)]
        for n in range(count)
    }
    folding = fold(netlist("a", **reads), 9)
    assert ([booking.turn for booking in folding.reads.values()], folding.turns) == (
        [0, 1, 2, 0, 1],
        4,
    )
