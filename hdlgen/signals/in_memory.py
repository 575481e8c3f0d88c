"""Samples that a caller holds in memory: NumPy integers, complex numbers or an `Fxp`."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from fxpmath.objects import Fxp
from numpy.typing import ArrayLike, NDArray

from hdlgen.arrays import Floats, Words
from hdlgen.beat import Beat
from hdlgen.english import counted
from hdlgen.errors import RequestError
from hdlgen.spec.side_port import SidePort

_DOUBLE_BITS = 53


@dataclass(frozen=True)
class HeldSamples:
    """They are checked here, and the answer goes back in the same kind."""

    given: ArrayLike | Fxp
    source: Beat
    sink: Beat
    channels: int
    """The samples have a column for each of this many channels, or inputs."""

    def words(self) -> Words:
        """Gives the samples as `Model.process` takes them."""
        codes, format, zero = self._codes(), self.source.format, self.source.zero_code
        if self.source.parts > 1:
            codes = np.stack([codes.real, codes.imag], axis=-1)
        if codes.dtype.kind == "f" and (codes != np.rint(codes)).any():
            raise RequestError(
                "samples must be whole numbers, counted in LSBs; scale and round them, or give an "
                f"Fxp of {format.width} bits"
            )
        lowest, highest = format.lowest + zero, format.highest + zero
        if codes.size and not lowest <= codes.min() <= codes.max() <= highest:
            raise RequestError(
                f"the samples run from {codes.min():.10g} to {codes.max():.10g}, and the core "
                f"takes {lowest} to {highest}"
            )
        return codes.astype(np.int64).reshape(-1, self.channels * self.source.parts) - zero

    @property
    def shape(self) -> tuple[int, ...]:
        return np.asarray(self.given.val if isinstance(self.given, Fxp) else self.given).shape

    def answer(self, words: Words) -> NDArray[Any] | Fxp:
        codes: NDArray[Any] = words
        if self.sink.is_unsigned:
            codes = words.astype(np.uint64) + np.uint64(self.sink.zero_code)
        if self.sink.parts > 1:
            codes = codes[:, ::2] + 1j * codes[:, 1::2]
        codes = codes.ravel() if len(self.shape) < 2 and self.sink.signals == 1 else codes
        if isinstance(self.given, Fxp):
            format = self.sink.format
            fraction_bits = int(self.given.n_frac or 0) + format.fraction_bits
            return as_fxp(codes, format.width, fraction_bits, signed=not self.sink.is_unsigned)
        return codes.astype(self._integers()) if self.sink.parts == 1 else codes

    def _integers(self) -> np.dtype[Any]:
        """Gives the caller's own type of integer, if every output fits it."""
        own, format, zero = np.asarray(self.given).dtype, self.sink.format, self.sink.zero_code
        for dtype in ([own] if own.kind in "iu" else []) + [np.dtype(np.int64)]:
            if (
                np.iinfo(dtype).min <= format.lowest + zero
                and format.highest + zero <= np.iinfo(dtype).max
            ):
                return dtype
        return np.dtype(np.uint64)

    def _codes(self) -> NDArray[Any]:
        given, width, is_iq = self.given, self.source.format.width, self.source.parts > 1
        if isinstance(given, Fxp):
            if (given.n_word, bool(given.signed)) != (width, not self.source.is_unsigned):
                kind = "unsigned" if self.source.is_unsigned else "signed"
                raise RequestError(
                    f"the core takes {kind} words of {width} bits, not {given.dtype}"
                )
            given = given.raw()
        codes = np.asarray(given)
        if codes.dtype.kind not in ("c" if is_iq else "iuf"):
            wanted = "complex numbers, since it has I and Q" if is_iq else "real whole numbers"
            raise RequestError(f"the core takes {wanted}, not {codes.dtype}")
        is_in_doubles = is_iq or isinstance(self.given, Fxp)
        if is_in_doubles and self.sink.zero_code >> _DOUBLE_BITS - 1:
            raise RequestError(
                f"unsigned outputs of over {_DOUBLE_BITS - 1} bits need plain integers"
            )
        holder = "input" if self.source.signals > 1 else "channel"
        if codes.shape[1:] not in ((), (self.channels,)) or codes.size % self.channels:
            raise RequestError(
                f"samples of shape {codes.shape} do not suit {counted(self.channels, holder)}; "
                "give a row for each instant, or whole rows one after another"
            )
        return codes


def port_codes(
    port: SidePort, values: ArrayLike | Fxp, samples: tuple[int, ...], shape: tuple[int, int]
) -> Words:
    """Gives the nearest codes to `values` in samples. Those have the shape of the `samples`, or
    broadcast to `shape`, which has a row for each instant and a column for each channel or path."""
    if not port.is_per_channel:
        samples, shape = shape[:1], (shape[0], 1)
    elif port.paths > 1:  # A value for each path comes before one for each instant.
        samples = (-1,) if shape[0] == port.paths else shape[:1]
    if (wanted := _in_parts(values, port.parts, samples, shape)) is None:
        plain = "number" if port.parts > 1 else "real number"
        number = f"number of {port.unit}" if port.unit else plain
        raise RequestError(
            f"{port.name} must be a finite {number}, or an array of them that broadcasts to {shape}"
        )
    codes = port.taken(np.rint(wanted * port.codes.codes_per_sample))
    return np.broadcast_to(codes, (*shape, port.parts)).reshape(shape[0], shape[1] * port.parts)


def _in_parts(
    values: ArrayLike | Fxp, parts: int, samples: tuple[int, ...], shape: tuple[int, int]
) -> Floats | None:
    """Gives them with a last axis for their parts, or None if they do not suit the port."""
    with suppress(TypeError, ValueError):
        given = np.asarray(values() if isinstance(values, Fxp) else values)
        given = given.astype(complex if given.dtype.kind == "c" else float)
        if given.shape == samples:
            given = given.reshape(shape if given.size == math.prod(shape) else (-1, 1))
        np.broadcast_to(given, shape)
        if np.isfinite(given).all() and (parts > 1 or not given.imag.any()):
            return np.stack([given.real, given.imag][:parts], axis=-1)
    return None


def as_fxp(codes: NDArray[Any], width: int, fraction_bits: int, *, signed: bool = True) -> Fxp:
    """They fit, so nothing wraps. Saturating would look at them one by one."""
    if not codes.size:  # fxpmath cannot start from an empty array.
        return as_fxp(
            np.zeros((1, *codes.shape[1:]), codes.dtype), width, fraction_bits, signed=signed
        )[:0]
    is_long = codes.dtype == object
    words = Fxp(codes * (not is_long), signed, width, fraction_bits, raw=True, overflow="wrap")
    if is_long:  # fxpmath would take a mixture of 64-bit and shorter integers through doubles.
        words.val = codes
    words.overflow = "saturate"
    return words
