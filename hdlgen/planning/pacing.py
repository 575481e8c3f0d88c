"""How much time each block of a chain has for a slot."""

import math
from collections.abc import Sequence

from hdlgen.spec.steps import Steps


def slots_per_beat(beat_steps: Sequence[Steps], channels: int) -> list[int]:
    """Counts, for each block, the beats on the core's faster side that go by in one of its slots.

    There is no FIFO between blocks, so a block has only the shortest time between two of its beats.
    The channels of one instant follow each other at once, and so leave no block any more time.
    """
    shares = [1] * len(beat_steps)
    if channels > 1:
        return shares
    for number, steps in enumerate(beat_steps[:-1]):
        if steps.shortest > 1:  # It drops beats, so all that are behind it have longer.
            factor = math.floor(steps.shortest)
            shares[number + 1 :] = [share * factor for share in shares[number + 1 :]]
    if len(beat_steps) > 1 and all(steps.longest <= 1 for steps in beat_steps):
        # The last block holds each beat for several outputs, so those ahead of it have longer.
        shares[:-1] = [math.floor(1 / beat_steps[-1].longest)] * (len(shares) - 1)
    return shares
