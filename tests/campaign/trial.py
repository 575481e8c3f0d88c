"""One request, from its seed to a checked core."""

import os
import subprocess
import tempfile
import time
import traceback
from pathlib import Path

import hdlgen
from hdlgen.planning.core import plan
from sim.simulators import verilator_environment
from tests.both_languages import assert_vhdl_matches
from tests.campaign.advice import following, kind_of
from tests.campaign.even_sampling import assert_evenly_sampled
from tests.campaign.requests import request
from tests.campaign.true_delay import assert_true_delay
from tests.campaign.true_sum import assert_true_sum

FAULT = "FAULT"
SETS_THE_ARITHMETIC = {"coef_bits", "guard_bits", "rounding"}
SHARE_OF_WARNINGS_FOLLOWED = 4
JUDGES = {"inputs": assert_true_sum, "interleaved": assert_evenly_sampled}


def trial(seed, folder, verilator_env):
    """Gives a word on how it ended. Any exception means a fault."""
    core, options, refusals = _with_advice(
        hdlgen.generate, request(seed) | {"name": "core"}, folder
    )
    if core is None:
        return f"refused: {refusals[-1]}"

    _assert_within_budget(core.manifest, options)
    lint = ["verilator", "--lint-only", "-Wall", core.verilog]
    linted = subprocess.run(lint, env=verilator_env, capture_output=True, text=True)
    assert (linted.returncode, linted.stderr) == (0, ""), linted.stderr
    judge = next((each for key, each in JUDGES.items() if key in core.manifest), assert_true_delay)
    judge(core, options, seed)
    if core.vhdl:
        assert_vhdl_matches(core)
    if seed % SHARE_OF_WARNINGS_FOLLOWED == 0:
        _assert_advice_helps(core.warnings, options, folder)
    return "built after advice" if refusals else "built"


def _with_advice(build, options, folder):
    """Follows each refusal. No kind of refusal may come twice, since its advice has then failed."""
    refusals = []
    while options is not None:
        try:
            return build(hdlgen.Spec(**options | {"out": folder})), options, refusals
        except hdlgen.RequestError as refusal:
            refusals.append(str(refusal))
        assert len(set(map(kind_of, refusals))) == len(refusals), f"advice failed: {refusals}"
        options = following(refusals[-1], options)
    return None, None, refusals


def _assert_within_budget(facts, options):
    if "max_error" in options:
        reached = 10 ** (facts["response_error_db"] / 20)
        if options.get("delay_bits") == "auto":
            reached += 10 ** (facts["step_error_db"] / 20)
        reached = max(reached, 10 ** (facts.get("aliasing_db", -300) / 20))
        assert reached <= 10 ** (float(options["max_error"].removesuffix("dB")) / 20)
    assert facts["delay_error"] <= float(options.get("max_delay_error", "inf"))
    if "max_gain_error" in options:
        assert facts["gain_error_db"] <= float(options["max_gain_error"])
    assert facts["error_bound_lsb"] < 1 or options.keys() & SETS_THE_ARITHMETIC


def _assert_advice_helps(warnings, options, folder):
    for warning in warnings:
        if (advised := following(warning, options)) is not None:
            core, _, refusals = _with_advice(plan, advised, folder)
            assert core is not None, refusals
            assert kind_of(warning) not in map(kind_of, core.warnings), warning


def outcome(seed):
    """Gives the seed, how its trial ended even if that raised, and the seconds that it took."""
    started = time.monotonic()
    with tempfile.TemporaryDirectory() as name:
        try:
            text = trial(seed, Path(name), os.environ | verilator_environment(Path(name)))
        except Exception:
            text = f"{FAULT}: {traceback.format_exc(limit=-2)}"
    return seed, text, time.monotonic() - started
