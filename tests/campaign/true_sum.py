"""Holds the Verilog of a core with paths to the sums that were asked for.

The expected output is each input's tone at the delayed times, weighted and added up. It owes
nothing to hdlgen's design. A last burst of loud noise, with the ports moving, is held to the model.
"""

import numpy as np

from hdlgen.fixed.model import python_model
from hdlgen.manifest.stored import load
from tests.campaign.icarus import played
from tests.campaign.true_delay import BURSTS, SETTLED_ROWS, across, gain_and_lead, steered


def assert_true_sum(core, options, seed):
    facts, rng = core.manifest, np.random.default_rng(seed)
    inputs, outputs, between = (options.get(key, 1) for key in ("inputs", "outputs", "paths"))
    count, parts = inputs * outputs * between, 2 if options.get("iq") else 1
    gain, lead = gain_and_lead(core, options)
    burst = -(-(lead + SETTLED_ROWS) // facts["lanes"]) * facts["lanes"]
    rows, highest = np.arange((BURSTS + 1) * burst), 2 ** (options["width"] - 1) - 1

    allowed, codes = 10 ** (facts["response_error_db"] / 20), {}
    if "max_delay" in options:
        delays, codes = steered(facts, options, burst, count, rng)
        if options.get("delay_bits") == "auto":
            allowed += 10 ** (facts["step_error_db"] / 20)
    else:
        delays = np.array(options["delay"], float) * np.ones((len(rows), count))
    if "weight_bits" in options:
        weights, codes["weight"] = _from_the_port(facts, options, burst, count * parts, rng)
    else:
        given = np.array(options.get("weights", 1), object, ndmin=1)
        weights = np.array([*map(_as_complex, given)]) * np.ones((len(rows), count))

    frequencies = np.array([facts["response_error_at"]["frequency"], *across(facts["band"], rng)])
    frequency = frequencies.clip(*facts["band"])[np.minimum(rows // burst, BURSTS - 1), None]
    amplitude, phases = max(0, highest / gain - 1), rng.uniform(0, 7, inputs)
    sources = np.arange(count) // between % inputs

    def tones(times, phases):
        turned = amplitude * np.exp(1j * (2 * np.pi * (frequency * times % 1) + phases))
        return turned if parts > 1 else turned.real

    samples = np.rint(_in_columns(tones(rows[:, None], phases), parts)).astype(np.int64)
    samples[-burst:] = rng.integers(-highest - 1, highest + 1, samples[-burst:].shape)
    output = played(core, samples, codes)
    assert output.shape == (len(rows), outputs * parts)

    def by_output(paths):
        return paths.reshape(len(rows), outputs, -1).sum(axis=2)

    scale, limit = 2 ** int(options.get("out_fraction", 0)), 2 ** (facts["out_width"] - 1)
    paths = tones(rows[:, None] - delays - facts["delay_offset"], phases[sources])
    true = scale * _in_columns(by_output(weights * paths), parts)
    assert "out_width" in options or np.abs(true).max() < limit, "the default width is too narrow"
    # The input's own rounding goes through each filter, and a transient has up to 1 LSB left.
    reach = by_output(abs(weights.real) + abs(weights.imag)).repeat(parts, axis=1)
    allowed_lsb = scale * reach * (allowed * amplitude + gain / 2) + facts["error_bound_lsb"] + 1
    is_settled = (rows % burst >= lead) & (rows < BURSTS * burst)
    excess = (np.abs(output - true.clip(-limit, limit - 1)) / allowed_lsb)[is_settled].max()
    assert excess <= 1, f"{excess:.5g} times as far from the true sum as it may be"
    model = python_model(*load(core.folder).chain.datapaths).process(samples, **codes)
    assert np.array_equal(output, model), "the Verilog differs from the model"


def _as_complex(weight):
    return 10 ** (float(weight[:-2]) / 20) if str(weight).endswith("dB") else complex(weight)


def _in_columns(values, parts):
    return np.stack([values.real, values.imag][:parts], axis=-1).reshape(len(values), -1)


def _from_the_port(facts, options, burst, fields, rng):
    """Gives each sample's weights and their codes. They change with every beat if they may."""
    half = 2 ** (options["weight_bits"] - 1)
    codes = rng.integers(-half, half, (BURSTS + 1, burst // facts["lanes"], fields))
    codes[0] = -half
    if "allow_settling" in options:
        codes[:BURSTS] = codes[:BURSTS, :1]
    codes = codes.reshape(-1, fields).repeat(facts["lanes"], axis=0)
    weights = codes[:, ::2] + 1j * codes[:, 1::2] if options.get("iq") else codes
    return weights * 2 / half, codes
