"""A long line takes RAM in proportion to its samples, or as its ports need."""

import pytest

from hdlgen import Spec
from hdlgen.planning.core import plan
from hdlgen.planning.line_layout import line_rams

FIR = {"method": "lagrange", "order": 7, "delay_bits": 2, "device": "ice40-hx8k"}


@pytest.mark.parametrize(
    ("options", "blocks"),
    [
        # A block holds 256 samples. Three channels of 1,300 would take 22 if they counted as four.
        ({"max_delay": 1300, "channels": 3, "cycles_per_sample": 8}, 16),
        ({"max_delay": 800, "channels": 5, "cycles_per_sample": 8}, 16),
        # Six taps need six ports, where a power of two would be eight.
        ({"max_delay": 1000, "order": 5, "width": 12, "multipliers": "logic"}, 6),
        # I and Q share each word.
        ({"max_delay": 1000, "order": 3, "width": 8, "iq": True}, 4),
    ],
    ids=str,
)
def test_a_long_line_takes_the_fewest_blocks(options, blocks):
    assert line_rams(plan(Spec(**FIR | options)).hardware) == blocks
