"""The bit-exact model for a signal that comes in blocks, and keeps its state between them."""

from collections.abc import Callable

import numpy as np

from hdlgen.fixed import model
from hdlgen.fixed.datapath import Datapath
from hdlgen.signals.files.table import Words

BlockModel = Callable[[Words, Words], Words]
"""From the next samples and their codes to the output, each with a column for each channel."""


class PythonModel:
    """On the arithmetic of `fixed/model.py`, so it is right at any width."""

    def __init__(self, datapath: Datapath) -> None:
        self._channels = [model.Channel(datapath) for _ in range(datapath.channels)]

    def __call__(self, samples: Words, codes: Words) -> Words:
        output = np.empty_like(samples)
        for place, step in enumerate(self._channels):
            own = [words[:, place].tolist() for words in (samples, codes) if words.size]
            output[:, place] = list(map(step, *own))
        return output
