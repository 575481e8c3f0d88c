"""This predicts rounding noise, and looks for limit cycles."""

import math
import random
from dataclasses import replace
from typing import cast

import numpy as np

from hdlgen.fixed.model import python_model
from hdlgen.fixed.sizing import Sized
from hdlgen.graph.gains import Gains
from hdlgen.graph.nodes import Product, Sum
from hdlgen.spec import Rounding

_BURSTS = 12
_BURST_SAMPLES = 8
_WATCHED_SAMPLES = 16


def predicted_noise_lsb(sized: Sized) -> float:
    """Gives a busy input's rms output error about its mean, taking each rounding as white noise."""
    datapath, power_gains = sized.datapath, cast(Gains, sized.realisation.gains).power_gains
    graph = datapath.graph
    power = _variance(datapath.output_rounding, datapath.dropped_output_bits)
    for name in (rounding.node for rounding in sized.budget.roundings):
        node = graph.nodes[name]
        if isinstance(node, Sum):
            dropped = (-datapath.alignment(name, term) for term in node.terms)
            variance = sum(_variance(Rounding.FLOOR, bits) for bits in dropped)
        else:
            assert isinstance(node, Product)
            variance = _variance(datapath.roundings[name], datapath.dropped_bits(name, node))
        last_bit_lsb = 2.0 ** (
            datapath.output_format.fraction_bits - datapath.formats[name].fraction_bits
        )
        power += variance * last_bit_lsb**2 * power_gains[name]
    return math.sqrt(power)


def _variance(mode: Rounding, dropped_bits: int) -> float:
    """It is in units of the last kept bit, with all values of the dropped bits equally likely."""
    if dropped_bits <= 0:
        return 0.0
    finest = 2.0**-dropped_bits
    match mode:
        case Rounding.HALF_EVEN:
            return (1 + 2 * finest**2) / 12
        case Rounding.TOWARD_ZERO:
            return (1 - finest) * (2 - finest) / 6
        case Rounding.HALF_UP | Rounding.FLOOR:
            return (1 - finest**2) / 12


def limit_cycle_lsb(sized: Sized) -> int:
    """Gives the largest output that the model keeps up in silence, after bursts of noise.

    Zero is a proof only while the rounding bound is under 1 LSB.
    """
    if sized.budget.rounding_bound_lsb < 1:
        return 0
    datapath = sized.datapath
    format, rng = datapath.input_format, random.Random(0)
    example = sized.realisation.example.design
    silence = [0] * (example.bulk_delay + 2 * sized.realisation.decay_samples(0.01))
    # Each burst has a channel to itself.
    bursts = [
        [rng.randint(format.lowest, format.highest) for _ in range(_BURST_SAMPLES)]
        for _ in range(_BURSTS)
    ]
    samples = np.array([[*burst, *silence, *[0] * _WATCHED_SAMPLES] for burst in bursts]).T
    controls = datapath.sequencer.controls_for(sized.realisation.example_place, samples.shape)
    output = python_model(replace(datapath, channels=_BURSTS, is_iq=False)).process(
        samples, **controls
    )
    return int(np.abs(output[-_WATCHED_SAMPLES:]).max())
