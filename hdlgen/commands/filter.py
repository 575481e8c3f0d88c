"""`filter`: a core's bit-exact answer to a recording, with no simulator."""

from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from hdlgen.errors import os_errors_explained
from hdlgen.flows.native.model import fastest_model
from hdlgen.manifest.stored import StoredCore, digest, file_digests, load
from hdlgen.progress import Progress, no_progress
from hdlgen.sample_files.columns import ColumnChoice
from hdlgen.signals.recording import Intake, Recording
from hdlgen.signals.side_values import SideChoice


@dataclass(frozen=True)
class Filtering(Intake):
    name: str
    samples: int
    """The input samples of all the channels, a tail included. I and Q count as two."""
    compiled: bool
    """False if the model ran in Python; `warnings` then says why."""


@os_errors_explained()
def filter(
    core: str | PathLike[str],
    *,
    input: str | PathLike[str],
    output: str | PathLike[str],
    format: str | None = None,
    column: ColumnChoice | None = None,
    full_scale: float | None = None,
    decimal: str | None = None,
    tail: bool = False,
    progress: Progress = no_progress,
    **side_values: SideChoice | None,
) -> Filtering:
    """Writes what the core in the folder `core` gives, from reset, for the recording `input`.

    It works in blocks, so a recording may be of any length. With `tail`, silence follows it until
    the signal is out. `format`, such as "cs16", overrides the suffix of `input`. A side port's
    values go by its name, as `delay` and `step` do.
    """
    stored = load(Path(core))
    progress(f"Reading {input}")
    recording = Recording(
        stored,
        input,
        format=format,
        column=column,
        full_scale=full_scale,
        decimal=decimal,
        tail=tail,
        **side_values,
    )
    with recording.answer_file(output) as answer:
        model, note = fastest_model(stored.chain.datapaths, progress)
        for samples, controls in recording.blocks(progress):
            answer.append(model.process(samples, **controls))
    return Filtering(
        name=stored.name,
        samples=recording.samples,
        compiled=note is None,
        **vars(recording.intake(model.saturation).noting(note, _mismatch(Path(core), stored))),
    )


def _mismatch(folder: Path, core: StoredCore) -> str | None:
    """The model comes from `core.json` alone, so nothing else here would show another Verilog."""
    verilog = folder / f"{core.name}.v"
    with suppress(OSError):
        found = digest(verilog.read_bytes())
        if found != file_digests(folder).get(verilog.name, found):
            return (
                f"{verilog} is not the file that was written with core.json, so it may not give "
                "this output; hdlgen simulate checks that"
            )
    return None
