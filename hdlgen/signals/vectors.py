"""The bench's vectors: stimuli, with the model's and the reference's answers to them."""

from collections.abc import Sequence

from hdlgen.fixed import model
from hdlgen.fixed.budget import BOUND_DECIMALS
from hdlgen.manifest.datapath import Json
from hdlgen.manifest.record import StoredCore
from hdlgen.signals.reference import reference
from hdlgen.signals.stimuli import Stimulus, standard_stimuli


def bench_vectors(core: StoredCore, recording: Stimulus | None = None) -> Json:
    bulk_delay = core.design.bulk_delay
    streams = [_stream(core, standard_stimuli(core), lag=bulk_delay)]
    if recording is not None:
        streams.append(_stream(core, [recording], lag=0))
    return {
        "module": core.name,
        "width": core.datapath.input_format.width,
        "lanes": core.lanes,
        "bulk_delay": bulk_delay,
        "latency_cycles": core.latency_cycles,
        "error_bound_lsb": core.error_bound_lsb,
        "streams": streams,
    }


def _stream(core: StoredCore, stimuli: Sequence[Stimulus], lag: int) -> Json:
    """Zeros push the last stimulus through `lag`, and fill the last beat. Spans are output's."""
    samples: list[int] = []
    spans: list[Json] = []
    for stimulus in stimuli:
        span: Json = {"name": stimulus.name, "start": len(samples) + lag if spans else 0}
        if stimulus.settles and core.settling_samples is not None:
            span |= {"settled": len(samples) + core.settling_samples, "level": stimulus.samples[0]}
        samples += stimulus.samples
        spans.append(span | {"stop": len(samples) + lag})
    samples += [0] * (lag + -(len(samples) + lag) % core.lanes)
    exact = reference(core.design, samples, core.datapath.output_format)
    return {
        "stimuli": spans,
        "input": samples,
        "model": model.run(core.datapath, samples),
        # The bound has as many decimals, so this rounding cannot carry an error across it.
        "reference": [round(value, BOUND_DECIMALS) + 0.0 for value in exact],
    }
