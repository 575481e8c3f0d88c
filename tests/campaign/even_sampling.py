"""Holds the Verilog of a skew corrector to the tones that even sampling would have given.

The input is each tone at the converters' true times, which lie between the port's codes. A last
burst of loud noise, with any code on the port, is held to the model.
"""

import math
from fractions import Fraction

import numpy as np

from hdlgen.fixed.model import python_model
from hdlgen.manifest.stored import load
from tests.campaign.icarus import played

BURSTS = 6

# The input's own rounding comes out at most this many times as large, with skews under a half.
ROUNDING_GAIN = 4


def assert_evenly_sampled(core, options, seed):
    facts, rng = core.manifest, np.random.default_rng(seed)
    count, lead = facts["interleaved"], 2 * facts["delay_offset"]
    period = math.lcm(count, facts["lanes"])
    burst = -(-(lead + 6 * count + 30) // period) * period
    n = np.arange((BURSTS + 1) * burst)

    skews, codes = np.resize(np.array(options.get("skews", 0), float), (len(n), count)), {}
    if "max_skew" in options:
        sets = rng.uniform(-1, 1, (BURSTS + 1, count))
        sets[0], sets[1:4] = (
            [np.sign(Fraction(each)) for each in facts["worst_skews"]],
            np.sign(sets[1:4]),
        )
        skews = float(options["max_skew"]) * sets.repeat(burst, axis=0)
        codes["skew"] = np.rint(skews * 2 ** facts["skew_bits"]).astype(np.int64)
        half = 2 ** (facts["skew_width"] - 1)
        codes["skew"][-burst:] = rng.integers(-half, half, (burst, count))

    (low, high), worst = facts["band"], facts["response_error_at"]["frequency"]
    frequencies = np.array([worst, high, low, *rng.uniform(low, high, BURSTS - 2)])
    frequency = frequencies.clip(low, high).repeat(burst)
    allowed, highest = 10 ** (facts["response_error_db"] / 20), 2 ** (options["width"] - 1) - 1
    amplitude = highest / (1 + allowed) - 1

    def tone(times):
        return amplitude * np.sin(2 * np.pi * (frequency * times % 1) + seed)

    samples = np.rint(tone(n + skews[n, n % count])).astype(np.int64)[:, None]
    samples[-burst:] = rng.integers(-highest - 1, highest + 1, (burst, 1))
    output = played(core, samples, codes)
    assert output.shape == samples.shape

    scale = 2 ** int(options.get("out_fraction", 0))
    allowed_lsb = scale * (allowed * amplitude + ROUNDING_GAIN / 2) + facts["error_bound_lsb"]
    errors = np.abs(output[:, 0] - scale * tone(n - facts["delay_offset"]))
    excess = errors[(n % burst >= lead) & (n < BURSTS * burst)].max() / allowed_lsb
    assert excess <= 1, f"{excess:.5g} times as far from even sampling as it may be"
    model = python_model(*load(core.folder).chain.datapaths).process(samples, **codes)
    assert np.array_equal(output, model), "the Verilog differs from the model"
