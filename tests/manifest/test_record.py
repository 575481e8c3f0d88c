import contextlib
import copy
import itertools
import json
import math
import re
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

from hdlgen import RequestError, Spec
from hdlgen.fixed.model import python_model
from hdlgen.manifest.describe import describe
from hdlgen.manifest.schema import CoreRecord
from hdlgen.manifest.stored import interpret, load
from hdlgen.planning.core import plan
from hdlgen.rtl.core_pipeline import CorePipeline
from hdlgen.signals.of_kind import reference


@pytest.mark.parametrize(
    "options",
    [
        {"delay": 17.3, "order": 5, "section": "ST2A", "width": 31, "coef_bits": 70},
        {"delay": 9.3, "method": "lagrange", "order": 7, "cycles_per_sample": 4, "iq": True},
        {"delay": [3.7, 9.1], "channels": 2, "method": "fir", "order": 5, "band": "0.6:0.8"},
        {"max_delay": 9, "glide": 0.3, "lanes": 2, "method": "lagrange", "relative": True},
        {"sample_rate": 3, "output_rate": 2, "order": 7, "cycles_per_sample": 8},
        {"sample_rate": 3, "output_rate": 2, "tuning": "1%", "unsigned": True},
    ],
    ids=str,
)
def test_the_data_path_and_the_design_come_back_whole(options):
    pipeline = CorePipeline(plan(Spec(**options)))
    planned, stored = pipeline.core, interpret(json.loads(json.dumps(describe(pipeline))))
    assert stored.datapath == planned.datapath
    assert stored.hardware == planned.hardware
    for field in fields(planned.design):
        if field.name not in ("title", "stable_above"):  # These only word a report.
            assert getattr(stored.design, field.name) == getattr(planned.design, field.name)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda record: "", "damaged"),
        (lambda record: "[]", "damaged"),
        (lambda record: json.dumps(record)[:500], "damaged"),
        (lambda record: json.dumps(record | {"format": 99}), "format 99.*upgrade"),
        (lambda record: json.dumps(record | {"name": "../fd"}), "damaged"),
        (
            lambda record: json.dumps(record).replace('"output": "y"', '"output": "z"'),
            "'z' is missing",
        ),
    ],
)
def test_a_manifest_that_cannot_be_used_says_why(generate, edit, message):
    core = generate(delay=2.3)
    (core.folder / "core.json").write_text(edit(core.manifest))
    with pytest.raises(RequestError, match=message):
        load(core.folder)


FORMAT_1 = Path(__file__).with_name("format_1")
WRONG_VALUES = [None, -1, 0, 10**30, 0.5, float("nan"), "", "x", "1/0", "7/3", True, [], {}, ...]


def places(value, path=()):
    """Every field, and the first two items of every list."""
    keys = (
        value
        if isinstance(value, dict)
        else range(min(len(value), 2))
        if isinstance(value, list)
        else ()
    )
    for key in keys:
        yield (*path, key)
        yield from places(value[key], (*path, key))


def edited(record, path, value):
    """An ellipsis takes the field out."""
    parent = result = copy.deepcopy(record)
    for key in path[:-1]:
        parent = parent[key]
    if value is ...:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return json.dumps(result)


KINDS = {
    "fixed": {"delay": 9.3, "section": "MH2B"},
    "run-time": {"max_delay": 3, "delay_bits": 2, "glide": 0.3},
    "a delay for each channel": {"delay": [0.7, 3.1], "channels": 2, "order": 1},
    "resampler": {"output_rate": "1.5kHz", "order": 1, "cycles_per_sample": 2},
    "tuned resampler": {"output_rate": "1kHz", "tuning": "1%", "order": 1},
}


@pytest.mark.parametrize(
    "kind",
    ["format 1", *(pytest.param(k, marks=[pytest.mark.slow] * ("sampler" in k)) for k in KINDS)],
)
def test_whatever_a_field_is_edited_to_it_is_refused_or_the_core_still_runs(
    generate, tmp_path, kind
):
    if kind == "format 1":
        record = json.loads((FORMAT_1 / "steered/core.json").read_text())
    else:
        options = KINDS[kind]
        record = json.loads(json.dumps(generate(**options, width=6, sample_rate="1kHz").manifest))
    # Nodes that compute come after the delays.
    record_places = [
        *places(record),
        *places(record["datapath"]["nodes"][-2], ("datapath", "nodes", -2)),
    ]
    for path, value in itertools.product(record_places, WRONG_VALUES):
        (tmp_path / "core.json").write_text(edited(record, path, value))
        with contextlib.suppress(RequestError):
            core = load(tmp_path)
            datapath, step = core.datapath, core.datapath.sequencer.steps.nominal
            samples = np.ones((20, datapath.columns), dtype=np.int64)
            controls = datapath.sequencer.controls_for(0, (20, datapath.channels))
            for model in (python_model(datapath), reference(core)):
                output = model.process(samples, **controls)
                assert output.shape == (math.ceil(20 / step), datapath.columns)


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (["lanes"], 0, r">= 1 - at `\$.lanes`"),
        (["cycles_per_sample"], "2", r"got `str` - at `\$.cycles_per_sample`"),
        (["band"], ..., "missing required field `band`"),
        (["channels"], 2, "channels differs from the data path's"),
        (["ideal", "a_exact", 1], "-3", "a_exact is not stable"),
        (["datapath", "coefficients", "b2"], "3", "the data path is not stable"),
        (["datapath", "coefficients", "b1"], "1/3", "b1 is no binary fraction"),
        (["datapath", "nodes", 0, "delay"], "w_z2", "only feed each other"),
    ],
)
def test_the_command_names_the_field_that_is_wrong(generate, cli, path, value, message):
    core = generate(delay=2.3, section="MH2B")
    (core.folder / "core.json").write_text(edited(core.manifest, path, value))
    result = cli("simulate", core.folder)
    assert result.returncode == 2
    assert re.search(message, result.stderr)


@pytest.mark.slow
def test_no_field_is_written_that_is_not_checked(generate):
    cores = [generate(**options, sample_rate="1kHz") for options in KINDS.values()]
    cores.append(generate(sample_rate=250, output_rate=7, band=0.011, max_error="-40dB"))
    written = (core.manifest.keys() - load(core.folder).datapath.sequencer.facts for core in cores)
    assert set().union(*written) == set(CoreRecord.__struct_fields__)
