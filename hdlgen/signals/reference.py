"""The float reference: the exact design's difference equation, and nothing of the graph.

It runs in decimal floating point with as many digits as the denominator's gain calls for. Doubles
lose every digit at a high order with a long delay, and differ between platforms in the last one.
"""

import math
from collections import deque
from collections.abc import Sequence
from decimal import Decimal, localcontext
from operator import mul

from hdlgen.filters.design import Design
from hdlgen.filters.impulse import recursion_gain
from hdlgen.fixed.formats import Format

_DIGITS = 38


def reference(design: Design, samples: Sequence[int], limits: Format) -> list[float]:
    """The exact design's output in LSBs, clipped to `limits` but not rounded."""
    with localcontext(prec=_DIGITS + math.ceil(math.log10(recursion_gain(design.a)))):
        b, a = ([Decimal(c.numerator) / c.denominator for c in p] for p in (design.b, design.a[1:]))
        inputs = deque([0] * len(b), maxlen=len(b))
        outputs = deque([Decimal(0)] * len(a), maxlen=len(a))
        result = [0.0] * min(design.bulk_delay, len(samples))
        for sample in samples[: len(samples) - len(result)]:
            inputs.appendleft(int(sample))
            value = Decimal(sum(map(mul, b, inputs)) - sum(map(mul, a, outputs)))
            outputs.appendleft(value)
            result.append(float(value))
    lowest, highest = float(limits.lowest), float(limits.highest)
    return [min(max(value, lowest), highest) for value in result]
