"""Holds a core's Verilog to the delay that was asked for, within the errors that the core states.

The expected output is the input's tones at the delayed times. It owes nothing to hdlgen's design.
A last burst of loud noise, with the side port moving, is compared with the model instead.
"""

import math
from fractions import Fraction

import numpy as np
from scipy.signal import lfilter

import hdlgen
from hdlgen.fixed.model import python_model
from hdlgen.manifest.stored import load
from tests.campaign.icarus import played

BURSTS = 3
SETTLED_ROWS = 48
SHARES = {"200ppm": Fraction(200, 10**6), "2%": Fraction(2, 100), "10%": Fraction(10, 100)}


def assert_true_delay(core, options, seed):
    facts, rng = core.manifest, np.random.default_rng(seed)
    channels, parts = facts["channels"], 2 if options.get("iq") else 1
    gain, lead = gain_and_lead(core, options)
    step = Fraction(options["sample_rate"], options["output_rate"]) if "stages" in facts else 1
    settled_rows = max(SETTLED_ROWS, math.ceil((6 + 3 * facts["out_lanes"]) * step))
    burst = -(-(lead + settled_rows) // facts["lanes"]) * facts["lanes"]
    rows, highest = np.arange((BURSTS + 1) * burst), 2 ** (options["width"] - 1) - 1

    allowed, codes = 10 ** (facts["response_error_db"] / 20), {}
    if "output_rate" in options:
        times, codes = _resampled(options, len(rows), facts, rng)
    elif "max_delay" in options:
        delays, codes = steered(facts, options, burst, channels, rng)
        times = rows[:, None] - delays
        if options.get("delay_bits") == "auto":
            allowed += 10 ** (facts["step_error_db"] / 20)
    else:
        times = rows[:, None] - np.array(options["delay"], float, ndmin=1) * np.ones(channels)
    due = np.floor(times[:, 0]).astype(int) if "output_rate" in options else rows

    frequencies = np.array([facts["response_error_at"]["frequency"], *across(facts["band"], rng)])
    frequencies, phases = frequencies.clip(*facts["band"]), rng.uniform(0, 7, channels * parts)
    amplitude = max(0, highest / gain - 1 - facts["rounding_bound_lsb"])

    def tones(times, rows):
        turns = frequencies[np.minimum(rows // burst, BURSTS - 1), None] * times
        return amplitude * np.cos(2 * np.pi * (turns % 1) + phases)

    samples = np.rint(tones(rows[:, None], rows)).astype(np.int64)
    samples[-burst:] = rng.integers(-highest - 1, highest + 1, samples[-burst:].shape)
    output = played(core, samples, codes)
    # Only lanes, and ratios below a half, may put an output a beat away from its input.
    is_loose = step > 2 or (max(facts["lanes"], facts["out_lanes"]) > 1 and "stages" in facts)
    full_beats = len(times) - len(times) % facts["out_lanes"]
    assert abs(len(output) - full_beats) <= facts["out_lanes"] * is_loose, (
        f"{len(output)} outputs, where {full_beats} were due"
    )
    compared = min(len(output), len(times))
    times, due = times[:compared], due[:compared]

    true = tones(times.repeat(parts, axis=1) - facts["delay_offset"], due)
    is_settled = (due % burst >= lead) & (due < BURSTS * burst)
    # The input's own rounding goes through the filter, and a transient has up to 1 LSB left.
    scale = 2 ** int(options.get("out_fraction", 0))
    allowed_lsb = allowed * amplitude + gain / 2 + facts["rounding_bound_lsb"] / scale + 1
    error_lsb = np.abs(output[:compared] / scale - true)[is_settled].max()
    assert error_lsb <= allowed_lsb, (
        f"{error_lsb:.5g} LSB from the true delay, of {allowed_lsb:.5g}"
    )
    model = python_model(*load(core.folder).chain.datapaths).process(samples, **codes)
    assert np.array_equal(output, model), "the Verilog differs from the model"


def across(band, rng):
    return [band[1], *rng.uniform(*band, BURSTS - 2)]


def gain_and_lead(core, options):
    """Gives the most that the filter can magnify a signal, and how long it takes to forget one."""
    facts, loaded = core.manifest, hdlgen.load(core.folder)
    delays = [None]
    if "channel_delays" in facts:
        delays = [float(Fraction(delay)) for delay in facts["channel_delays"]]
    elif "variable_design" in facts:
        first = facts["delay_offset"] + facts.get("min_delay", -1)
        delays = (first + np.linspace(0, 1, 9)).tolist()
    gains, lengths = [], []
    for b, a, _ in map(loaded.coefficients, delays):
        sides = (np.array(side(), float, ndmin=1) for side in (b, a))
        response = np.abs(lfilter(*sides, np.eye(1, 1 << 15)[0]))
        rest = np.cumsum(response[::-1])[::-1]
        gains.append(rest[0])
        lengths.append(int((rest * 2 ** options["width"] > 0.5).sum()))
    longest = np.max(np.array(options.get("delay", options.get("max_delay", 0)), float))
    lead = math.ceil(max(0, longest + facts["delay_offset"])) + max(lengths)
    if len(facts.get("stages", "")) > 1:  # Its taps lie evenly around its delay, at any phase.
        lead = math.ceil(2.3 * facts["delay_offset"])
    if "max_delay" in options:  # A step in the delay leaves a transient of its own.
        lead = max(lead, min(facts["settling_samples"] or 0, 3 * lead))
    return max(1, max(gains)) * (1.1 if len(delays) == 9 else 1), lead + facts["lanes"]


def steered(facts, options, burst, channels, rng):
    """Gives the delay that is wanted for each sample of each channel or path, and its code."""
    one, shape = 2 ** facts["delay_bits"], (BURSTS + 1, burst, channels)
    shortest, longest = facts["min_delay"], float(options["max_delay"])
    if options.get("delay_bits") != "auto":
        longest = math.floor(options["max_delay"] * one) / one
        assert facts["max_delay"] == longest
    if "min_delay" in options or options.get("relative"):
        assert shortest == math.floor(Fraction(str(options.get("min_delay", 0))) * one) / one
    delays = rng.uniform(shortest, longest, shape)
    delays = delays[:, :: facts["lanes"]].repeat(facts["lanes"], axis=1)
    delays[0] = np.clip(
        facts["response_error_at"]["delay"] - facts["delay_offset"], shortest, longest
    )
    delays[1] = longest
    if "glide" in options:  # Only its first delay is taken at once.
        delays[:BURSTS] = delays[rng.integers(BURSTS), 0].copy()
    elif len(facts["quantized"]["a"]) > 1 or "allow_settling" in options:  # It must rest.
        delays[2] = delays[2, 0]
    delays = delays.reshape(-1, channels)
    codes = np.rint(delays * one).astype(np.int64)
    wanted = delays if options.get("delay_bits") == "auto" else codes / one
    codes[-burst // 4 :] = rng.integers(0, 2 ** facts["delay_width"], codes[-burst // 4 :].shape)
    return wanted, {"delay": codes}


def _resampled(options, rows, facts, rng):
    """Gives the time of each output, and the codes of any `step` port."""
    nominal = step = Fraction(options["sample_rate"], options["output_rate"])
    channels, codes = facts["channels"], {}
    if "tuning" in options:
        code = round(step * (1 + SHARES[options["tuning"]] * rng.choice([-1, 0.37, 1])) * 2**32)
        step, codes = Fraction(code, 2**32), {"step": np.full((rows, channels), code)}
    # The samples of the first beat are a nominal step apart.
    first = np.arange(facts["out_lanes"]) * float(nominal)
    count = math.ceil((rows - (len(first) - 1) * nominal) / step)
    times = np.r_[first, first[-1] + np.arange(1, count) * step.numerator / step.denominator]
    return times[:, None] * np.ones(channels), codes
