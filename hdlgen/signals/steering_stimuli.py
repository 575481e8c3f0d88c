"""The stimuli that move the delay port."""

from hdlgen.fixed.steering import Steering
from hdlgen.manifest.record import StoredCore
from hdlgen.signals.stimuli import Source, Stimulus


def steering_stimuli(core: StoredCore, steering: Steering) -> list[Stimulus]:
    source, one = Source(core), 1 << steering.delay_bits
    first, last, highest = steering.min_code, steering.max_code, (1 << steering.port_width) - 1
    glide = steering.glide
    # A glide is given time to reach each code.
    dwell = -(-(1 << glide.extra_bits) // glide.step) if glide else 1
    top = min(last, first + one - 1)
    every = [code for code in range(first, top + 1) for _ in range(dwell)]
    if glide:
        every = source.everywhere([first] * dwell * (one // 2) + every)
    else:
        every += every[: -len(every) % source.channels] * source.channels
        every = every[: len(every) - len(every) % source.channels]
    stop = min(last, first + 3 * one + one // 2)
    rising = list(range(first, stop + 1, max(1, one // 16)))
    sweep = [
        code
        for code in rising + rising[::-1]
        for _ in range(min(dwell * max(1, one // 16), 16) if glide else 1)
    ]
    jumps = source.between(first, last, core.line_samples + source.shared(600))
    beyond = [0, highest, first - 1, min(last + 1, highest), last, first]

    def on_noise(name: str, codes: list[int]) -> Stimulus:
        return Stimulus(name, source.noise(len(codes) // source.channels), codes=codes)

    rails = source.between(0, 1, len(jumps) // source.channels)
    format = core.datapath.input_format
    return [
        on_noise("every fraction", every),
        on_noise("sweeps up and down", source.everywhere(sweep)),
        Stimulus(
            "jumps at full scale",
            [format.highest if r else format.lowest for r in rails],
            codes=jumps,
        ),
        on_noise(
            "codes out of range", source.everywhere([max(0, c) for c in beyond for _ in range(4)])
        ),
    ]
