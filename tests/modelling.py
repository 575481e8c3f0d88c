"""The model on plain lists, with the channels interleaved."""

import numpy as np

from hdlgen.fixed.kernel import stepper
from hdlgen.fixed.model import BlockModel, Model, python_model


def run(datapath, samples, codes=()):
    """The output from reset. `codes` are for the delay port."""
    return _played(python_model(datapath), datapath, samples, codes).ravel().tolist()


def trace(datapath, samples, codes=()):
    """Every node's value, for each sample of a core with one channel."""

    class Tracer:
        oldest_tap = datapath.oldest_tap

        def __call__(self, line, newest, fractions):
            step, values = stepper(datapath), dict.fromkeys(datapath.formats, 0)
            for row, fraction in zip(newest[:, 0], fractions[:, 0], strict=True):
                given = {name: int(line[row - lag, 0]) for name, lag in datapath.line_taps.items()}
                given |= {
                    name: int(v.mantissas(fraction)) for name, v in datapath.variables.items()
                }
                yield (values := step(values, given))

    return list(_played(Model(BlockModel(datapath, Tracer())), datapath, samples, codes))


def taken_codes(port, codes):
    """One channel's codes, after the clamp and the glide."""
    _, wholes, fractions, _ = port.start()(len(codes), {"delay": np.array(codes)[:, None]})
    return (port.min_code + wholes * port.codes_per_sample + fractions).ravel()


def _played(model, datapath, samples, codes):
    samples = np.array(samples, np.int64).reshape(-1, datapath.columns)
    codes = np.array(codes, np.int64).reshape(-1, datapath.channels)
    return model.process(samples, **({"delay": codes} if len(codes) else {}))
