import base64
import csv
import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from hdlgen import Spec, compare
from tests.planning.test_search import in_band_errors
from tests.strategies import FORMS, SECOND_ORDER


def wordlengths(record, section):
    return {
        row["coef_bits"]: row for row in record["sections"][section]["by_delay"][0]["wordlengths"]
    }


def test_the_sweep_keeps_approximation_and_quantization_apart():
    record = compare(Spec(delay=2.3, band=0.2)).record
    exact = np.array([1, -2 / 11, 13 / 473])
    own = in_band_errors(exact[::-1], exact, 2.3, (0, 0.2))[0]
    assert record["sections"]["MH2B"]["approximation_error"] == pytest.approx(own, rel=1e-4)
    for bits, row in wordlengths(record, "MH2B").items():
        a = np.rint(exact * 2**bits) / 2**bits
        assert row["delay_error"] == pytest.approx(
            in_band_errors(a[::-1], a, 2.3, (0, 0.2))[0], rel=1e-4
        )
        assert row["stability_margin"] == pytest.approx(1 - np.abs(np.roots(a)).max())
        assert abs(row["delay_error"] - own) <= 1.001 * row["quantization_error"] < 8 * 2.0**-bits


def test_an_unstable_wordlength_is_marked():
    rows = wordlengths(compare(Spec(delay=0.01), coef_bits=[3, 8]).record, "MH1")
    assert [row["stable"] for row in rows.values()] == [False, True]


def test_limit_cycles_appear_only_once_guard_bits_are_overridden():
    def row(**override):
        spec = Spec(delay=30.3, no_split=True, **override)
        return wordlengths(compare(spec, coef_bits=[12]).record, "direct")[12]

    assert (row()["limit_cycles_possible"], row()["limit_cycle_lsb"]) == (False, 0)
    assert row(guard_bits=0)["limit_cycles_possible"]
    assert row(guard_bits=0)["limit_cycle_lsb"] > 0


@pytest.mark.parametrize(
    "arguments",
    [
        "--delay 2.3 --band 0.2",
        "--delay 2.3 --band 0.2 --max-delay-error 0.001",
        "--delay 1.5:2.5:0.25 --coef-bits 6:12",
        "--delay 9.2ns --sample-rate 500MHz --order 4 --coef-bits 3",
        "--delay 5.3 --band 0.2 --method thiran,maxflat,lagrange --guard-bits 0 --coef-bits 8:12",
    ],
)
def test_the_table_fits_and_ends_in_a_command_that_works(cli, arguments):
    lines = cli(f"compare {arguments}").stdout.splitlines()
    assert max(map(len, lines[:-1])) <= 100
    assert "\N{HORIZONTAL ELLIPSIS}" not in "".join(lines)
    program, *words = shlex.split(lines[-1])
    assert program == "hdlgen"
    assert cli(*words).returncode == 0


def test_the_recommended_core_has_the_error_that_was_promised(cli):
    record = json.loads(cli("compare --delay 2.3 --band 0.2 --max-delay-error 0.02 --json").stdout)
    core = json.loads(cli(*shlex.split(record["recommendation"]["command"])[1:], "--json").stdout)
    assert in_band_errors(core["quantized"]["b"], core["quantized"]["a"], 2.3, (0, 0.2))[0] <= 0.02


def test_json_and_csv_hold_the_same_data(cli):
    result = cli("compare --delay 1.75:2.25:0.25 --coef-bits 6:8 --csv sweep.csv --json")
    record = json.loads(result.stdout)
    assert "a delay of 2 is whole" in result.stderr
    assert record["delays"] == [1.75, 2.25]
    assert set(record["sections"]) == {*SECOND_ORDER, *FORMS}
    with Path("sweep.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 11 * 2 * 3
    for row in rows:
        at = record["sections"][row["section"]]["by_delay"][
            record["delays"].index(float(row["delay"]))
        ]
        point = at["wordlengths"][int(row["coef_bits"]) - 6]
        assert {key: row[key] for key in point} == {key: str(value) for key, value in point.items()}
        assert (
            float(row["phase_relative_worst_case"])
            == at["sensitivity"]["phase"]["relative"]["worst_case"]
        )


def test_families_meet_at_equal_multipliers():
    methods = ["thiran", "maxflat", "lagrange", "mixed-flat"]
    record = compare(Spec(delay=9.37, order=6, band=0.25), methods=methods, coef_bits=[30]).record
    rows = {method: wordlengths(record, f"{method}/direct")[30] for method in methods}
    assert [row["multipliers"] for row in rows.values()] == [6] * 4
    assert rows["thiran"]["gain_error_db"] == 0 < rows["lagrange"]["gain_error_db"]


@pytest.mark.parametrize(
    ("options", "plot_format", "expected"),
    [
        ({"delay": 2.3}, "svg", {"best-section", "group-delay", "poles-ST2B", "diagram-lattice"}),
        *(
            pytest.param(options, "png", expected, marks=pytest.mark.slow)
            for options, expected in [
                (
                    {"delay": -0.3, "method": "allpole"},
                    {"gain-error", "locus-allpole", "diagram-sos"},
                ),
                ({"delay": 3.5, "method": "lagrange"}, {"gain", "diagram-transposed"}),
                (
                    {"delay": 9.3, "band": "0.6:0.8", "max_error": "-40dB"},
                    {"error-against-cost", "locus-fir", "response-error"},
                ),
            ]
        ),
    ],
)
def test_the_report_is_one_file_that_needs_nothing_else(tmp_path, options, plot_format, expected):
    report, plots = tmp_path / "report.html", tmp_path / "plots"
    result = compare(Spec(**options), report=report, plots=plots, plot_format=plot_format)
    page = report.read_text(encoding="utf-8")
    assert re.sub("</?span>", "", page).index(result.command) < page.index("<table")
    assert not re.search(r"<script|<link|https?:", page)

    images = re.findall(r'src="data:image/svg\+xml;base64,([^"]*)"', page)
    assert len(images) == page.count("<img") == len(list(plots.iterdir()))
    assert all(ElementTree.fromstring(base64.b64decode(i)).tag.endswith("svg") for i in images)
    magic = b"\x89PNG" if plot_format == "png" else b"<?xml"
    assert all(
        (plots / f"{name}.{plot_format}").read_bytes().startswith(magic) for name in expected
    )
