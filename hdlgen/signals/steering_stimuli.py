"""The stimuli that move the delay port."""

import math

from hdlgen.fixed.steering import Steering
from hdlgen.manifest.record import StoredCore
from hdlgen.signals.stimuli import Source, Stimulus

_SWEPT_SAMPLES = 3.5
_SWEEP_STEPS_PER_SAMPLE = 16


def steering_stimuli(core: StoredCore, steering: Steering) -> list[Stimulus]:
    source, format = Source(core), core.datapath.input_format
    first, last, highest = steering.min_code, steering.max_code, (1 << steering.port_width) - 1

    def on_noise(name: str, codes: list[int]) -> Stimulus:
        return Stimulus(name, source.noise(len(codes) // source.channels), codes=codes)

    count = core.line_samples + source.shared(600)
    rails = [format.highest if high else format.lowest for high in source.between(0, 1, count)]
    beyond = [0, highest, max(first - 1, 0), min(last + 1, highest), last, first]
    return [
        on_noise("every fraction", _every_fraction(steering, source)),
        on_noise("sweeps up and down", source.everywhere(_sweeps(steering))),
        Stimulus("jumps at full scale", rails, codes=source.between(first, last, count)),
        on_noise("codes out of range", source.everywhere(c for c in beyond for _ in range(4))),
    ]


def _every_fraction(steering: Steering, source: Source) -> list[int]:
    """Channels share the fractions out among them, unless a glide keeps them from jumping."""
    one = 1 << steering.delay_bits
    codes = range(steering.min_code, min(steering.max_code + 1, steering.min_code + one))
    if steering.glide:
        to_the_start = [codes[0]] * _samples_to_move(steering, one // 2)
        dwell = _samples_to_move(steering, 1)
        return source.everywhere(to_the_start + [code for code in codes for _ in range(dwell)])
    beats = math.ceil(len(codes) / source.channels) * source.channels
    return [codes[n % len(codes)] for n in range(beats)]


def _sweeps(steering: Steering) -> list[int]:
    """Across whole samples, where the taps move and the coefficients wrap round."""
    one = 1 << steering.delay_bits
    # Under a slow glide, one crossing each way is long enough.
    slow = _samples_to_move(steering, one) > 4 * _SWEEP_STEPS_PER_SAMPLE
    stop = min(steering.max_code, steering.min_code + int(one * (1.25 if slow else _SWEPT_SAMPLES)))
    step = max(1, one // _SWEEP_STEPS_PER_SAMPLE)
    rising = range(steering.min_code + (3 * one // 4 if slow else 0), stop + 1, step)
    codes = [*rising, *reversed(rising)] or [steering.min_code]
    return [code for code in codes for _ in range(_samples_to_move(steering, step))]


def _samples_to_move(steering: Steering, codes: int) -> int:
    glide = steering.glide
    return math.ceil((codes << glide.extra_bits) / glide.step) if glide else 1
