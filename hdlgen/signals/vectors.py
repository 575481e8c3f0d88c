"""The bench's vectors: stimuli, with the model's and the reference's answers to them."""

from collections.abc import Sequence
from functools import cache

from hdlgen.fixed import model
from hdlgen.fixed.budget import BOUND_DECIMALS
from hdlgen.manifest.datapath import Json
from hdlgen.manifest.record import StoredCore
from hdlgen.signals.beats import beats_to_fill
from hdlgen.signals.reference import reference, steered_reference
from hdlgen.signals.steering_stimuli import steering_stimuli
from hdlgen.signals.stimuli import Source, Stimulus, standard_stimuli, transient_samples


def bench_vectors(core: StoredCore, recording: Stimulus | None = None) -> Json:
    steering = core.datapath.steering
    stimuli = standard_stimuli(core) + (steering_stimuli(core, steering) if steering else [])
    streams = [
        _stream(core, stimuli, core.design.bulk_delay),
        _stream(core, [_after_reset(core)], 0),
    ]
    if recording is not None:
        streams.append(_stream(core, [recording], 0))
    return {
        "module": core.name,
        "width": core.datapath.input_format.width,
        "lanes": core.lanes,
        "cycles_per_beat": core.cycles_per_sample,
        "beats_to_fill": beats_to_fill(core),
        "latency_cycles": core.latency_cycles,
        "error_bound_lsb": core.error_bound_lsb,
        "streams": streams,
    }


def _after_reset(core: StoredCore) -> Stimulus:
    """Long enough, and at a long enough delay, to bring out anything that the reset left behind."""
    source, steering = Source(core), core.datapath.steering
    samples = source.noise(core.line_samples + source.shared(100))
    return Stimulus(
        "after a reset", samples, codes=[steering.max_code] * len(samples) if steering else ()
    )


def _stream(core: StoredCore, stimuli: Sequence[Stimulus], lag_samples: int) -> Json:
    """Zeros push the last stimulus through the lag, and fill the last beat. Spans are output's."""
    datapath = core.datapath
    lag = lag_samples * datapath.channels
    held = [int(core.design.delay * 2**datapath.steering.delay_bits)] if datapath.steering else []
    samples: list[int] = []
    codes: list[int] = []
    spans: list[Json] = []
    for stimulus in stimuli:
        span: Json = {"name": stimulus.name, "start": len(samples) + lag if spans else 0}
        if stimulus.settles and core.settling_samples is not None:
            settled = len(samples) + lag + transient_samples(core) * datapath.channels
            span |= {"settled": settled, "level": stimulus.samples[0]}
        samples += stimulus.samples
        codes += stimulus.codes or held * len(stimulus.samples)
        spans.append(span | {"stop": len(samples) + lag})
    samples += [0] * (lag + -(len(samples) + lag) % core.lanes)
    return {
        "stimuli": spans,
        "input": samples,
        "delay": codes,
        "model": model.run(datapath, samples, codes),
        # The bound has as many decimals, so this rounding cannot carry an error across it.
        "reference": [round(v, BOUND_DECIMALS) + 0.0 for v in exact_output(core, samples, codes)],
    }


def exact_output(core: StoredCore, samples: Sequence[int], codes: Sequence[int]) -> list[float]:
    datapath, steering = core.datapath, core.datapath.steering
    result = [0.0] * len(samples)
    transfer_at = cache(core.transfer_at)
    for channel in range(datapath.channels):
        own, limits = slice(channel, None, datapath.channels), datapath.output_format
        result[own] = (
            steered_reference(transfer_at, steering, samples[own], codes[own], limits)
            if steering
            else reference(core.design, samples[own], limits)
        )
    return result
