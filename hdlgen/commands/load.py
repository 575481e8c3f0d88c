"""`load`: a stored core, with its bit-exact model to call from Python."""

import math
import warnings
from dataclasses import dataclass, field
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from fxpmath.objects import Fxp
from numpy.typing import ArrayLike, NDArray

from hdlgen.arrays import Words
from hdlgen.errors import RequestError
from hdlgen.filters.polynomials import Polynomial
from hdlgen.filters.variable import ChannelDesign, VariableDesign
from hdlgen.fixed.formats import Format
from hdlgen.fixed.phase import PhaseSequencer
from hdlgen.fixed.sequencer import Controls, PortSequencer
from hdlgen.fixed.variables import held
from hdlgen.flows.native.model import fastest_model
from hdlgen.graph.reduction import transfer_function
from hdlgen.manifest import stored
from hdlgen.ports import DELAY, STEP
from hdlgen.progress import no_progress
from hdlgen.signals.beats import BeatCodes
from hdlgen.signals.in_memory import HeldSamples, as_fxp, port_codes
from hdlgen.signals.tail import Tail


class Coefficients(NamedTuple):
    """The quantized filter, exactly: z^-bulk_delay b(z^-1) / a(z^-1), as in SciPy."""

    b: Fxp
    a: Fxp
    bulk_delay: int


class CoreModel:
    """Gives the bits that the Verilog gives. It starts from reset, and keeps its state."""

    def __init__(self, core: stored.StoredCore) -> None:
        self._core = core
        self._model, note = fastest_model(core.datapath, no_progress)
        if note:
            warnings.warn(note, RuntimeWarning, stacklevel=3)
        self._beats, self._tail = BeatCodes(DELAY, core.lanes), Tail(core)
        self._holds_signal = False
        nothing = np.zeros((0, core.datapath.channels), complex if core.datapath.is_iq else int)
        self._last_given = self._held(nothing if core.datapath.channels > 1 else nothing.ravel())

    def process(
        self,
        samples: ArrayLike | Fxp,
        delay: ArrayLike | Fxp | None = None,
        step: ArrayLike | Fxp | None = None,
    ) -> NDArray[Any] | Fxp:
        """The outputs that `samples` complete, in the same kind of array.

        Parameters
        ----------
        samples
            Integers, complex numbers with whole parts for I and Q, or an `Fxp` of the core's
            width. With channels, a row for each instant, or those rows one after another.
        delay
            For a run-time core, in samples: one, one for each channel, or one for each sample.
            With lanes, a beat takes that of its first sample, and others draw a `RuntimeWarning`.
        step
            For a tuned resampler, in input samples: one, or one for each instant. By default, the
            nominal step.

        Raises `RequestError`, and leaves its state as it was, for values that the core cannot take.
        """
        given = self._held(samples)
        words = given.words()
        controls = self._controls(given.shape, (len(words), given.channels), delay, step)
        if DELAY in controls and (dropped := self._beats.dropped(controls[DELAY])):
            warnings.warn(self._beats.warning(dropped), RuntimeWarning, stacklevel=2)
        if len(words):
            self._tail.follow(controls)
            self._last_given, self._holds_signal = given, True
        return given.answer(self._run(words, controls))

    def flush(self) -> NDArray[Any] | Fxp:
        """Goes on with silence until the signal is out, and returns those outputs.

        They come in the kind of array that `process` last took. The delay or step holds its last
        value. This is no reset: later samples follow the silence. If no sample has come since the
        start or the last flush, the result is empty.
        """
        if not self._holds_signal:
            return self._last_given.answer(np.zeros((0, self._core.datapath.columns), np.int64))
        self._holds_signal = False
        return self._last_given.answer(self._run(*self._tail.silence(self._tail.rows())))

    def _held(self, samples: ArrayLike | Fxp) -> HeldSamples:
        interface = self._core.interface
        return HeldSamples(samples, interface.input, interface.output, self._core.datapath.channels)

    def _run(self, words: Words, controls: Controls) -> Words:
        if DELAY in controls:
            self._beats.advance(controls[DELAY])
        return self._model.process(words, **controls)

    def _controls(
        self,
        samples: tuple[int, ...],
        shape: tuple[int, int],
        delay: ArrayLike | Fxp | None,
        step: ArrayLike | Fxp | None,
    ) -> Controls:
        name, sequencer = self._core.name, self._core.datapath.sequencer
        for port, values in (DELAY, delay), (STEP, step):
            if values is not None and port not in [own.name for own in sequencer.side_ports]:
                raise RequestError(f"{name} has no {port} port; leave {port} out")
        if isinstance(sequencer, PortSequencer):
            if delay is None:
                raise RequestError(f"{name} takes its delay at run time; give one, in samples")
            return {DELAY: port_codes(DELAY, sequencer, delay, samples, shape)}
        if isinstance(sequencer, PhaseSequencer) and sequencer.tuning and step is not None:
            rows = shape[0]
            return {STEP: port_codes(STEP, sequencer.tuning, step, (rows,), (rows, 1))}
        return sequencer.holding(self._core.nominal_delay, shape)


@dataclass(frozen=True)
class LoadedCore:
    name: str
    error_bound_lsb: float
    _core: stored.StoredCore = field(repr=False)

    def model(self) -> CoreModel:
        """A new one, as after a reset."""
        return CoreModel(self._core)

    def coefficients(self, delay: float | Fraction | None = None) -> Coefficients:
        """For a core with several delays, at its nearest to `delay`, offset included. By default
        that is the `delay` in `core.json`."""
        design, datapath = self._core.design, self._core.datapath
        graph, whole = datapath.graph, self._core.example.bulk_delay
        if isinstance(design, VariableDesign):
            step = design.example_step if delay is None else self._nearest_step(design, delay)
            graph, whole = (
                held(graph, datapath.variables, design.fraction(step)),
                design.whole(step),
            )
        elif delay is not None:
            raise RequestError(f"{self.name} has one fixed delay; leave delay out")
        transfer = transfer_function(graph)
        return Coefficients(_exactly(transfer.b), _exactly(transfer.a), whole)

    def _nearest_step(self, design: VariableDesign, delay: float | Fraction) -> int:
        steps, port = design.steps, self._core.datapath.sequencer
        if not math.isfinite(delay):
            raise RequestError(f"delay must be a finite number of samples, not {delay}")
        if isinstance(port, PortSequencer):
            steps = range(steps.start, port.last_step + 1)
        if isinstance(design, ChannelDesign):
            return min(steps, key=lambda step: abs(float(design.delay(step) - delay)))
        first, second = map(design.delay, steps[:2])  # The others are evenly spaced.
        return steps[min(max(round((delay - first) / (second - first)), 0), len(steps) - 1)]


def load(core: str | PathLike[str]) -> LoadedCore:
    """The core in the folder `core`, from any release."""
    found = stored.load(Path(core))
    for warning in found.warnings:
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return LoadedCore(found.name, found.error_bound_lsb, found)


def _exactly(values: Polynomial) -> Fxp:
    """In the narrowest format that holds them all."""
    bits = max(Format.of(value).fraction_bits for value in values)
    mantissas = [int(value * 2**bits) for value in values]
    width = max(Format.of(Fraction(mantissa)).width for mantissa in mantissas)
    return as_fxp(np.array(mantissas, np.int64 if width < 64 else object), width, bits)
