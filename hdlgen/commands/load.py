"""`load`: a stored core, with its bit-exact model to call from Python."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from fxpmath.objects import Fxp
from numpy.typing import ArrayLike, NDArray

from hdlgen.arrays import Words
from hdlgen.errors import RequestError
from hdlgen.filters.polynomials import Polynomial
from hdlgen.fixed.formats import Format
from hdlgen.fixed.sequencer import Controls
from hdlgen.flows.native.model import fastest_model
from hdlgen.manifest import stored
from hdlgen.progress import no_progress
from hdlgen.report import notebook
from hdlgen.signals.beats import BeatCodes
from hdlgen.signals.in_memory import HeldSamples, as_fxp, port_codes
from hdlgen.signals.of_kind import signals_of
from hdlgen.signals.side_values import given_ports
from hdlgen.signals.tail import Tail

if TYPE_CHECKING:  # Matplotlib takes half a second to load.
    from matplotlib.figure import Figure


class Coefficients(NamedTuple):
    """This is the quantized filter, exactly: z^-bulk_delay b(z^-1) / a(z^-1), as in SciPy."""

    b: Fxp
    a: Fxp
    bulk_delay: int


class CoreModel:
    """Gives the bits that the Verilog gives. It starts from reset, and keeps its state."""

    def __init__(self, core: stored.StoredCore) -> None:
        self._core = core
        self._model, note = fastest_model(core.chain.datapaths, no_progress)
        if note:
            warnings.warn(note, RuntimeWarning, stacklevel=3)
        sides = core.datapath.side_ports
        self._beats = {port.name: BeatCodes(port.name, core.lanes) for port in sides}
        self._tail, self._holds_signal = Tail(core), False
        self._signals = core.datapath.columns // core.datapath.parts
        nothing = np.zeros((0, self._signals), complex if core.datapath.is_iq else int)
        self._last_given = self._held(nothing if self._signals > 1 else nothing.ravel())

    def process(
        self,
        samples: ArrayLike | Fxp,
        delay: ArrayLike | Fxp | None = None,
        step: ArrayLike | Fxp | None = None,
        **side_values: ArrayLike | Fxp | None,
    ) -> NDArray[Any] | Fxp:
        """Gives the outputs that `samples` complete, in the same kind of array.

        Parameters
        ----------
        samples
            Integers, complex numbers with whole parts for I and Q, or an `Fxp` of the core's
            width. With channels or inputs, a row for each instant, or those rows one after another.
            Several outputs come as a row for each instant.
        delay
            For a run-time core, in samples: one, one for each channel or path, or one for each
            sample. With lanes, a beat takes that of its first sample, and others draw a
            `RuntimeWarning`.
        step
            For a tuned resampler, in input samples: one, or one for each instant. By default, the
            nominal step.
        side_values
            For any other side port, by its name. `weight` goes like `delay`, may be complex with I
            and Q, and is 1 by default. `skew` has a value for each converter, and is 0 by default.

        Raises `RequestError`, and leaves its state as it was, for values that the core cannot take.
        """
        given = self._held(samples)
        words = given.words()
        side_values |= {"delay": delay, "step": step}
        controls = self._controls(given.shape, len(words), side_values)
        for port, beats in self._beats.items():
            if dropped := beats.dropped(controls[port]):
                warnings.warn(beats.warning(dropped), RuntimeWarning, stacklevel=2)
        if len(words):
            self._tail.follow(controls)
            self._last_given, self._holds_signal = given, True
        return given.answer(self._run(words, controls))

    def flush(self) -> NDArray[Any] | Fxp:
        """Goes on with silence until the signal is out, and returns those outputs.

        They come in the kind of array that `process` last took. Each side port holds its last
        value. This is no reset: later samples follow the silence. If no sample has come since the
        start or the last flush, the result is empty.
        """
        if not self._holds_signal:
            nothing = np.zeros((0, self._core.datapath.out_columns), np.int64)
            return self._last_given.answer(nothing)
        self._holds_signal = False
        return self._last_given.answer(self._run(*self._tail.silence(self._tail.rows())))

    def _held(self, samples: ArrayLike | Fxp) -> HeldSamples:
        interface = self._core.interface
        return HeldSamples(samples, interface.input, interface.output, self._signals)

    def _run(self, words: Words, controls: Controls) -> Words:
        for port, codes in controls.items():
            self._beats[port].advance(codes)
        return self._model.process(words, **controls)

    def _controls(self, samples: tuple[int, ...], rows: int, given: Mapping[str, Any]) -> Controls:
        controls = {}
        for port in given_ports(self._core, given):
            if (values := given.get(port.name)) is None and (values := port.default) is None:
                raise RequestError(
                    f"{self._core.name} takes its {port.name} at run time; give one, in samples"
                )
            shape = rows, self._core.datapath.channels * port.paths
            controls[port.name] = port_codes(port, values, samples, shape)
        return controls


@dataclass(frozen=True)
class LoadedCore:
    """It stands for its folder wherever a path is asked for."""

    name: str
    error_bound_lsb: float
    _core: stored.StoredCore = field(repr=False)
    _folder: Path = field(repr=False, compare=False)

    def model(self) -> CoreModel:
        """Gives a new model, as after a reset."""
        return CoreModel(self._core)

    def coefficients(self, delay: float | Fraction | None = None) -> Coefficients:
        """A core with several delays gives its nearest to `delay`, offset included. By default that
        is the `delay` in `core.json`."""
        if delay is not None and not math.isfinite(delay):
            raise RequestError(f"delay must be a finite number of samples, not {delay}")
        transfer, bulk_delay = signals_of(self._core).coefficients(delay)
        return Coefficients(_exactly(transfer.b), _exactly(transfer.a), bulk_delay)

    def plot(self) -> "Figure":
        """Plots the gain and the group delay of the filter that `coefficients` gives."""
        from hdlgen.report.filter_plots import filter_figure

        core, title = self._core, f"The quantized filter of {self.name}"
        filter = signals_of(core).coefficients(None)
        return filter_figure(title, *filter, core.band, core.sample_rate_hz)

    def __fspath__(self) -> str:
        return str(self._folder)

    def _repr_html_(self) -> str:
        core, facts = self._core, {"Folder": str(self._folder), "Band": str(self._core.band)}
        if core.response_error_db is not None:
            facts["Response error"] = f"{core.response_error_db:.2f} dB"
        facts["Error bound"] = f"{self.error_bound_lsb:g} LSB"
        return notebook.tables(self.name, facts | {"Latency": f"{core.latency_cycles} clocks"})


def load(core: str | PathLike[str]) -> LoadedCore:
    """Reads the core in the folder `core`, from any release."""
    found = stored.load(Path(core))
    for warning in found.warnings:
        warnings.warn(warning, RuntimeWarning, stacklevel=2)
    return LoadedCore(found.name, found.error_bound_lsb, found, Path(core))


def _exactly(values: Polynomial) -> Fxp:
    """Puts the values in the narrowest format that holds them all."""
    bits = max(Format.of(value).fraction_bits for value in values)
    mantissas = [int(value * 2**bits) for value in values]
    width = max(Format.of(Fraction(mantissa)).width for mantissa in mantissas)
    return as_fxp(np.array(mantissas, np.int64 if width < 64 else object), width, bits)
