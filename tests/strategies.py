"""Requests for the property tests."""

from fractions import Fraction

from hypothesis import strategies as st

SECOND_ORDER = ["MH2A", "MH2B", "KW2A", "KW2B", "GM2", "AL", "ST2A", "ST2B", "IS"]
FIRST_ORDER = ["MH1", "ST1"]
FORMS = ["direct", "lattice"]


@st.composite
def thiran_options(draw, max_order=6):
    order = draw(st.integers(1, max_order))
    names = (FIRST_ORDER if order == 1 else SECOND_ORDER) + FORMS
    return {
        "order": order,
        "delay": order - 1 + Fraction(draw(st.integers(10, 600)), 97),
        "no_split": draw(st.booleans()),
        "section": draw(st.sampled_from(names)),
        "width": draw(st.integers(4, 32)),
    }


@st.composite
def family_options(draw):
    """A stable design of any family but Thiran's all-pass."""
    method = draw(st.sampled_from(["allpole", "maxflat", "lagrange", "flat-delay", "mixed-flat"]))
    order = draw(st.integers(1, 7))
    options = {
        "method": method,
        "order": order,
        "delay": 7 + draw(st.fractions(0, 2, max_denominator=10)),
    }
    if method == "allpole":
        options["delay"] -= Fraction(73, 10)
    if method == "maxflat":
        options["den_order"] = draw(st.integers(0, order))
    if method == "flat-delay":
        options["nyquist_zeros"] = draw(st.integers(0, order - 1))
    if method == "lagrange" and order % 2 and draw(st.booleans()):
        options["center"] = 0.2
    return options


def optimizations():
    return st.fixed_dictionaries(
        {
            "optimize": st.sampled_from(["balanced", "area", "speed"]),
            "multipliers": st.sampled_from(["auto", "logic", "dsp"]),
            "lanes": st.sampled_from([1, 1, 2, 5]),
        }
    )


@st.composite
def run_time_options(draw):
    method = draw(st.sampled_from(["thiran", "lagrange"]))
    order = draw(st.integers(1, 8 if method == "thiran" else 7))
    return {
        "method": method,
        "order": order,
        "max_delay": order + draw(st.fractions(0, 12, max_denominator=4)),
        "delay_bits": draw(st.sampled_from([1, 2, 5, 8, 11])),
        "width": draw(st.integers(4, 32)),
        "glide": draw(st.sampled_from([None, None, 0.3])),
    }
