"""The bench's vectors: stimuli, with the model's and the reference's answers to them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from hdlgen import ports
from hdlgen.arrays import Floats, Words
from hdlgen.beat import Beat
from hdlgen.fixed.budget import BOUND_DECIMALS
from hdlgen.fixed.model import Model, Output, python_model
from hdlgen.fixed.sequencer import Controls
from hdlgen.manifest import Json, json_text
from hdlgen.manifest.stored import StoredCore
from hdlgen.register_map import WORD_BYTES, RegisterMap
from hdlgen.signals.of_kind import reference, signals_of
from hdlgen.signals.register_writes import RegisterWrites
from hdlgen.signals.stimuli import Source, Stimulus, standard_stimuli, transient_samples

_BRIEF_SAMPLES = 1024
_SHORTEST_RUN = 16
_BEATS_PER_COMMIT = 16
_BLOCK_WORDS = 1 << 19


def bench_vectors(
    core: StoredCore, extras: Mapping[str, Stimulus] | None = None, *, brief: bool = False
) -> Json:
    """Each of the `extras` gets a stream of its own, and a run of that name.

    With `brief`, each stimulus is cut to a set length, so that the time and the space that they
    take depend neither on the line nor on how long the filter rings. Most cores lose nothing."""
    signals = signals_of(core)
    stimuli = standard_stimuli(core, signals.loudest_input()) + signals.stimuli(Source(core))
    after_reset, lag_rows = _after_reset(core), core.datapath.sequencer.shortest_whole
    if brief:
        rows = min(Source(core).shared(_BRIEF_SAMPLES), 2 * _BRIEF_SAMPLES)
        stimuli = [stimulus.cut(rows) for stimulus in stimuli]
        after_reset.samples[rows:] = 0  # Silence takes its start through the line just as well.
    writes = RegisterWrites(core.interface)
    stimuli = [replace(s, controls=writes.held(s.controls, _BEATS_PER_COMMIT)) for s in stimuli]
    streams = [_stream(core, stimuli, lag_rows), _stream(core, [after_reset], 0)]
    streams += [_stream(core, [extra], 0) | {"run": run} for run, extra in (extras or {}).items()]
    beat, registers = core.interface.input, core.interface.registers
    return {
        "module": core.name,
        "ports": {
            "clock": ports.CLOCK,
            "reset": ports.RESET,
            "input": _port_names(beat),
            "output": _port_names(core.interface.output),
            "side": [] if registers else [port.name for port in beat.side_ports],
        },
        "registers": _register_facts(registers) if registers else None,
        "width": beat.format.width,
        "places": beat.places,
        "out_places": core.interface.output.places,
        "zero_codes": [beat.zero_code, core.interface.output.zero_code],
        "cycles_per_beat": core.cycles_per_sample,
        "beats_to_fill": core.beats_to_fill,
        "latency_cycles": core.latency_cycles,
        "has_exact_timing": len(core.blocks) == 1,
        "idle_in_reset": core.idle_in_reset,
        "error_bound_lsb": core.error_bound_lsb,
        "streams": streams,
    }


def _port_names(beat: Beat) -> dict[str, str]:
    return beat.names._asdict() | ({"user": beat.names.user} if beat.user_bits else {})


def _register_facts(registers: RegisterMap) -> Json:
    words, size = registers.words, 1 << registers.address_bits
    beside = [registers.controls[-1].end, words[-1].end, size - WORD_BYTES]
    aliases = [1 << bit | words[-1].address for bit in range(2, registers.address_bits)]
    return {
        "bus": ports.REGISTER_BUS,
        "controls": {word.name: word.address for word in registers.controls},
        "read_only": [word.address for word in words if not word.is_writable],
        "resets": [[word.address, word.reset] for word in words],
        "settings": [[word.address, word.width] for word in registers.setting_words],
        "unmapped": sorted({a % size for a in (*beside, *aliases)} - {w.address for w in words}),
    }


def vectors_text(vectors: Json) -> str:
    """`sim/vectors.py` reads this. In a list of numbers, `[value, count]` stands for a run."""

    def packed(value: object) -> object:
        if isinstance(value, np.ndarray):
            return _runs(value)
        return (
            {key: packed(item) for key, item in value.items()} if isinstance(value, dict) else value
        )

    return json_text.dumps(vectors | {"streams": list(map(packed, vectors["streams"]))})


def _runs(values: Words | Floats) -> list[object]:
    edges = np.concatenate([[0], np.flatnonzero(np.diff(values)) + 1, [len(values)]])
    items: list[object] = []
    done = 0
    for run in np.flatnonzero(np.diff(edges) >= _SHORTEST_RUN):
        start, stop = edges[run : run + 2].tolist()
        items += [*values[done:start].tolist(), [values[start].item(), stop - start]]
        done = stop
    return items + values[done:].tolist()


def in_bound_decimals(exact: Floats) -> Floats:
    """The bound has as many decimals, so this rounding cannot carry an error across it. The first
    step keeps a transform's last digits, which differ between platforms, from deciding a tie."""
    return (np.rint(exact * 2**20) / 2**20).round(BOUND_DECIMALS) + 0.0


def _after_reset(core: StoredCore) -> Stimulus:
    """It is long enough, and at a long enough delay, to bring out all that a reset left behind."""
    source = Source(core)
    samples = source.noise(core.chain.reach + source.shared(100))
    sides, shape = core.datapath.sequencer.side_ports, (len(samples), source.channels)
    longest = {p.name: np.full(shape, p.codes.max_code) for p in sides if p.default is None}
    return Stimulus("after a reset", samples, longest)


def _stream(core: StoredCore, stimuli: Sequence[Stimulus], lag_rows: int) -> Json:
    """Zeros push the last stimulus through the lag, and fill the last beat."""
    datapath = core.datapath
    starts = np.cumsum([0, *(len(stimulus.samples) for stimulus in stimuli)])
    zeros = np.zeros((lag_rows + -(starts[-1] + lag_rows) % core.lanes, datapath.columns), np.int64)
    place = signals_of(core).filter_near(None).place
    parts = [
        replace(s, controls={**datapath.controls_for(place, len(s.samples)), **s.controls})
        for s in (*stimuli, Stimulus("", zeros))
    ]
    samples = np.concatenate([part.samples for part in parts])
    controls = {
        port: np.concatenate([part.controls[port] for part in parts]) for port in parts[0].controls
    }
    due, yields = core.chain.start_schedule()(len(samples), controls)

    def answered(row: int) -> int:
        """Gives the first output sample that has seen this input row."""
        return int(np.searchsorted(due, row + lag_rows)) * datapath.out_columns

    spans, model = [], python_model(*core.chain.datapaths)
    for stimulus, start, stop in zip(stimuli, starts, starts[1:], strict=False):
        span: Json = {"name": stimulus.name, "start": answered(start) if start else 0}
        if stimulus.settles and core.settling_samples is not None:
            level = int(stimulus.samples[0, 0]) * core.chain.output_scale
            span |= {"settled": answered(start + transient_samples(core)), "level": level}
        spans.append(span | {"stop": answered(stop)})
    answer = np.concatenate(list(_answers(model, samples, controls)))
    return {
        "stimuli": spans,
        "input": samples.ravel(),
        "side": {} if core.interface.registers else core.interface.input.side_values(controls),
        "writes": RegisterWrites(core.interface).ahead_of(controls).ravel(),
        "yields": yields,
        "saturated": model.saturation.samples,
        "model": answer,
        "reference": np.concatenate(
            list(map(in_bound_decimals, _answers(reference(core), samples, controls)))
        ),
    }


def _answers(model: Model[Output], samples: Words, controls: Controls) -> Iterator[Output]:
    """Goes block by block, since a model needs many times its input's memory to work in."""
    rows = _BLOCK_WORDS // samples.shape[1]
    for start in range(0, len(samples), rows):
        some = slice(start, start + rows)
        yield model.process(samples[some], **{p: own[some] for p, own in controls.items()}).ravel()
