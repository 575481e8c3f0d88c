"""WAV files. Their full scale is the core's full scale."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from hdlgen.errors import RequestError
from hdlgen.fixed.formats import Format
from hdlgen.writing import require_writable, write_files


@dataclass(frozen=True)
class Recording:
    samples: Sequence[int]
    sample_rate_hz: int
    clipped_samples: int


def read_recording(path: Path, format: Format, column: int | None) -> Recording:
    try:
        with path.open("rb") as file:
            channels, sample_rate = soundfile.read(file, dtype="float64", always_2d=True)
    except OSError as problem:
        raise RequestError(f"cannot read {path}: {problem.strerror}") from None
    except soundfile.LibsndfileError as problem:
        raise RequestError(f"{path} is not a WAV file: {problem.error_string}") from None
    count = channels.shape[1]
    if column is None and count == 1:
        column = 1
    if column is None or not 1 <= column <= count:
        raise RequestError(f"{path} has {count} channels; pick one with --column 1 to {count}")
    values = channels[:, column - 1]
    if not len(values):
        raise RequestError(f"{path} has no samples")
    if not np.isfinite(values).all():
        raise RequestError(f"sample {np.isfinite(values).argmin()} of {path} is not a number")
    scaled = np.rint(values * 2.0 ** (format.width - 1))
    clipped = scaled.clip(format.lowest, format.highest)
    return Recording(clipped.astype(np.int64).tolist(), sample_rate, int((clipped != scaled).sum()))


def require_writable_recording(path: Path) -> None:
    if path.suffix.lower() != ".wav":
        raise RequestError(f"{path} must be a WAV file, such as {path.with_suffix('.wav')}")
    require_writable(path)


def write_recording(
    path: Path, samples: Sequence[int], format: Format, sample_rate_hz: int
) -> None:
    """In the shortest WAV format that holds every bit."""
    content = io.BytesIO()
    words = np.array(samples, dtype=np.int64)
    bits = next((bits for bits in (16, 24, 32) if format.width <= bits), None)
    if bits is None:
        data, subtype = words * 2.0 ** (1 - format.width), "DOUBLE"
    else:
        data, subtype = (words << (32 - format.width)).astype(np.int32), f"PCM_{bits}"
    soundfile.write(content, data, sample_rate_hz, subtype=subtype, format="WAV")
    write_files({path: content.getvalue()})
