import pytest

from hdlgen.rtl.netlist.schedule import longest_path, pipelined
from tests.rtl.netlists import netlist


def stages(net, adders_per_stage):
    operations = pipelined(net, adders_per_stage).operations
    return {name: op.stage for name, op in operations.items() if name not in net.inputs}


@pytest.mark.parametrize(
    ("adders_per_stage", "expected"),
    [(1, [1, 1, 2, 3]), (2, [1, 1, 2, 2]), (3, [1, 1, 1, 2]), (4, [1, 1, 1, 1])],
)
def test_a_stage_takes_as_much_as_fits(adders_per_stage, expected):
    net = netlist("abcdk", s="+ a b", p="* k c", t="+ s p", y="+ t d")
    assert list(stages(net, adders_per_stage).values()) == expected


def test_a_loop_with_one_delay_stays_in_one_stage():
    net = netlist("xk", p="* k y@1", s="+ x p", y="+ s x")
    assert stages(net, 1) == {"p": 1, "s": 1, "y": 1}
    assert longest_path(pipelined(net, 1)) == (1, 2)


@pytest.mark.parametrize(("beats", "spanned"), [(2, 1), (3, 2), (4, 3), (9, 3)])
def test_a_loop_spreads_as_far_as_its_delay_leaves_a_clock_to_write_and_one_to_read(beats, spanned):
    net = netlist("xk", p=f"* k y@{beats}", s="+ x p", y="+ s x")
    assert len(set(stages(net, 1).values())) == spanned


def test_each_ram_is_written_one_stage_before_it_is_first_read():
    net = netlist(
        "xa",
        write_early="store:early x a",
        write_late="store:late x a",
        first="read:early a",
        address="+ first a",
        second="read:late address",
        y="+ first second",
    )
    at = stages(net, 1)
    assert at["first"] < at["address"] < at["second"] < at["y"]
    assert (at["write_early"], at["write_late"]) == (at["first"] - 1, at["second"] - 1)


def test_a_chain_of_delays_works_beside_the_loop_that_feeds_it():
    net = netlist("xk", u="+ x f@1", p="* k u", f="+ p u", g="+ p u@1", h="+ p g@1", y="+ h x")
    assert stages(net, 5) == {"u": 1, "p": 1, "f": 1, "g": 1, "h": 1, "y": 2}


def test_but_not_if_it_would_take_longer_than_the_loop():
    net = netlist("xk", u="+ x f@1", f="* k u", g="+ f u@1", y="+ x g@1")
    assert stages(net, 5)["g"] == 2
