"""Tables that are halved or cut up, and products that take turns, give the bits that they did."""

import numpy as np
import pytest
from amaranth import signed

from hdlgen.chips import CHIPS
from hdlgen.fixed.model import python_model
from hdlgen.fixed.variables import CoefficientTable
from hdlgen.manifest.stored import load
from hdlgen.rtl.lowering.tap_tables import mirror_of
from hdlgen.rtl.netlist.operations import Builder, Netlist, Storage
from hdlgen.rtl.netlist.tables import with_cut_tables
from hdlgen.rtl.pipeline import Pipeline
from tests.campaign.icarus import played

FIR = {"max_delay": 12, "method": "lagrange", "order": 7}


def pieces(words, chip):
    net = Builder()
    net.read("word", signed(16), Storage.table("word", words), net.input("address", 12))
    netlist = with_cut_tables(Netlist(net.operations, ("address",), ("word",)), CHIPS[chip])
    return [(op.storage.depth, op.shape.width) for op in netlist.operations.values() if op.storage]


def test_a_table_is_cut_only_where_that_saves_blocks():
    wide, narrow = [-32768, 32767] * 1024, [-8, 7] * 512
    assert pieces(wide + narrow, "ice40-up5k") == [(2048, 16), (1024, 4)]
    assert pieces(wide + wide, "ice40-up5k") == [(4096, 16)]
    assert pieces(wide[:512] + narrow[:512], "ice40-up5k") == [(512, 16), (512, 4)]
    assert pieces(wide[:512] + narrow[:512], "ecp5-25k") == [(1024, 16)]


def test_one_word_that_differs_from_its_image_leaves_no_mirror():
    falling, rising = CoefficientTable((4, 3, 2, 1)), CoefficientTable((0, 1, 2, 3))
    halves = [CoefficientTable((4, 3, 2)), CoefficientTable((0, 1, 2))]
    assert mirror_of([falling, rising], taps=2) == (4, halves)
    assert mirror_of([falling, CoefficientTable((0, 1, 2, 4))], taps=2) is None


@pytest.mark.parametrize(
    ("options", "words", "multipliers"),
    [
        ({"cycles_per_sample": 8}, 8 * 129, None),
        ({"cycles_per_sample": 80, "width": 24, "iq": True}, 8 * 129, 1),
        ({"cycles_per_sample": 40, "delay_bits": 12, "width": 14}, None, 1),
    ],
    ids=str,
)
def test_an_accumulator_is_exact_at_fractions_all_over_its_tables(
    generate, options, words, multipliers
):
    core = generate(**FIR | options)
    stored, rng = load(core.folder), np.random.default_rng(0)
    port, pipeline = stored.datapath.sequencer, Pipeline(stored.hardware)
    tables = [op.storage for op in pipeline._netlist.operations.values() if op.reads_rom]
    assert words in (None, sum(len(table.contents) for table in tables))
    assert multipliers in (None, len({b.unit for b in pipeline.folding.products.values()}))
    fractions = np.linspace(0, port.codes_per_sample - 1, 256).astype(int)
    codes = port.min_code + rng.permutation(fractions)[:, None]
    half = 1 << stored.datapath.input_format.width - 2
    samples = rng.integers(-half, half, (len(codes), stored.datapath.columns))
    expected = python_model(stored.datapath).process(samples, delay=codes)
    assert np.array_equal(played(core, samples, {"delay": codes}), expected)
