"""`stream`: filters a recording on a board."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from hdlgen.board import DEFAULT_BAUD, protocol
from hdlgen.board.link import Link, open_link
from hdlgen.commands.boards import require_side_ports
from hdlgen.errors import RequestError, ToolError, os_errors_explained
from hdlgen.fixed.model import python_model
from hdlgen.manifest.stored import load, verilog_file
from hdlgen.progress import Progress, no_progress
from hdlgen.sample_files.columns import ColumnChoice
from hdlgen.signals.beats import yields_of
from hdlgen.signals.recording import Intake, Recording
from hdlgen.signals.side_values import SideChoice


@dataclass(frozen=True)
class Streaming(Intake):
    name: str
    passed: bool
    failure: str | None
    """The first bad sample."""
    samples: int
    mismatches: int
    """Samples that differ from the bit-exact model."""
    retries: int
    """Requests that were sent again, because they or their replies were lost or damaged."""


@os_errors_explained()
def stream(
    core: str | PathLike[str],
    *,
    port: str,
    input: str | PathLike[str],
    output: str | PathLike[str] | None = None,
    format: str | None = None,
    column: ColumnChoice | None = None,
    full_scale: float | None = None,
    decimal: str | None = None,
    tail: bool = False,
    baud: int = DEFAULT_BAUD,
    progress: Progress = no_progress,
    **side_values: SideChoice | None,
) -> Streaming:
    """Sends the recording `input` to a board that holds the core in the folder `core`.

    An answer that differs from the model's gives a result with `passed` false, and no `output`.
    """
    stored = load(Path(core))
    require_side_ports(Path(core), stored)
    verilog = verilog_file(Path(core), stored)
    if baud <= 0:
        raise RequestError(f"--baud {baud} must be above 0")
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
        interface, sizes = stored.interface, protocol.FrameSizes.of(stored)
        samples, controls = recording.whole()
        beats = interface.input.to_bytes(samples, controls)
        beats += bytes(-len(beats) % sizes.input_bytes)
        progress("Running the model")
        model, yields = python_model(*stored.chain.datapaths), yields_of(stored, beats)
        # The zeros that fill the last frame yield outputs too, which are not the recording's.
        expected = model.process(samples, **controls).ravel().tolist()
        count = len(expected)

        received: list[int] = []
        with open_link(port, baud, sizes) as link:
            progress(f"Calling the board on {port}")
            _reset_and_identify(link, verilog)
            for reply in link.filter(beats, yields * interface.output.size_bytes):
                received += interface.output.from_bytes(reply)[0].tolist()
                progress(f"{min(len(received), count):,} of {count:,} samples")
        del received[count:]

        failures = [
            f"sample {n}: got {got}; the model gives {wanted}"
            for n, (got, wanted) in enumerate(zip(received, expected, strict=True))
            if got != wanted
        ]
        answer.keep = not failures
        if answer.keep:
            answer.append(received)
    return Streaming(
        name=stored.name,
        passed=not failures,
        failure=failures[0] if failures else None,
        samples=len(received),
        mismatches=len(failures),
        retries=link.retries,
        **vars(recording.intake(model.saturation)),
    )


def _reset_and_identify(link: Link, verilog: Path) -> None:
    reply = link.reset()
    identity = protocol.identity(verilog.read_bytes())
    if reply.identity != identity:
        raise ToolError(
            f"the board holds another core: {reply.identity:08x}, and {verilog} is {identity:08x}; "
            "load this one with hdlgen build --program"
        )
    if not reply.self_test_passed:
        raise ToolError("the core on the board failed its self-test; check it with hdlgen simulate")
