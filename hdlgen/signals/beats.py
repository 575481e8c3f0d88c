"""Samples in beats: the model's answer as a board sees it, and the delays that lanes leave out."""

from typing import NamedTuple

import numpy as np

from hdlgen.arrays import Words
from hdlgen.english import counted
from hdlgen.fixed.model import python_model
from hdlgen.fixed.sequencer import Controls
from hdlgen.manifest.stored import StoredCore


class Answer(NamedTuple):
    beats: bytes
    yields: Words
    """Each input beat completes this many of them."""


def model_answer(core: StoredCore, beats: bytes) -> Answer:
    """Runs the model from reset, on any input beats. They need not end a row of channels."""
    samples, controls = _whole_rows(core, beats)
    sink, yields = core.interface.output, _yields(core, beats, len(samples), controls)
    output = sink.to_bytes(python_model(*core.chain.datapaths).process(samples, **controls), {})
    return Answer(output[: yields.sum() * sink.size_bytes], yields)


def yields_of(core: StoredCore, beats: bytes) -> Words:
    """Counts the output beats that each of those input beats completes, from reset."""
    samples, controls = _whole_rows(core, beats)
    return _yields(core, beats, len(samples), controls)


def _yields(core: StoredCore, beats: bytes, rows: int, controls: Controls) -> Words:
    return core.chain.start_schedule()(rows, controls).yields[
        : len(beats) // core.interface.input.size_bytes
    ]


def _whole_rows(core: StoredCore, beats: bytes) -> tuple[Words, Controls]:
    datapath, source = core.datapath, core.interface.input
    count = len(beats) // source.size_bytes
    flat, values = source.from_bytes(beats + bytes(-count % datapath.channels * source.size_bytes))
    samples = flat.reshape(-1, datapath.columns)
    controls = {
        port.name: values[port.name].reshape(-1, datapath.channels * port.fields)
        for port in source.side_ports
    }
    return samples, controls


class BeatCodes:
    """A side port has one code for a whole beat. This follows the codes given for each sample."""

    def __init__(self, port: str, lanes: int) -> None:
        self._port, self._lanes = port, lanes
        self._begun = np.zeros((0, 1), np.int64)
        """These are the rows so far of a beat that is not yet full."""

    def dropped(self, codes: Words) -> int:
        """Counts those of these next rows that differ from the first in their beat."""
        if self._lanes == 1:
            return 0
        given = self._after_begun(codes)
        taken = given[:: self._lanes].repeat(self._lanes, axis=0)[: len(given)]
        return int(np.count_nonzero((given != taken).any(axis=1)[len(self._begun) :]))

    def advance(self, codes: Words) -> None:
        rest = (len(self._begun) + len(codes)) % self._lanes
        self._begun = self._after_begun(codes[-rest:])[-rest:].copy() if rest else codes[:0]

    def _after_begun(self, codes: Words) -> Words:
        return np.concatenate([self._begun, codes]) if len(self._begun) else codes

    def warning(self, dropped: int) -> str:
        port, lanes = self._port, self._lanes
        return (
            f"for {counted(dropped, 'sample')}, the {port} was dropped: a core with {lanes} lanes "
            f"gives each beat of {lanes} samples the {port} of its first; change the {port} only "
            f"every {lanes} samples, or generate a core with one lane"
        )
