"""`simulate`: checks the Verilog in a core's folder."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from hdlgen.errors import RequestError, os_errors_explained
from hdlgen.fixed.model import python_model
from hdlgen.flows.bench import RunReport, Simulator, require_vhdl, run_bench
from hdlgen.flows.fpga.devices import find_device
from hdlgen.flows.fpga.gate_level import gate_level
from hdlgen.flows.native.bench import FastBench
from hdlgen.flows.native.driver import verilated
from hdlgen.flows.native.model import fastest_model
from hdlgen.manifest.stored import StoredCore, load, verilog_file
from hdlgen.progress import Progress, no_progress
from hdlgen.sample_files.columns import ColumnChoice
from hdlgen.signals.measure import measure_delay
from hdlgen.signals.of_kind import signals_of
from hdlgen.signals.recording import AnswerFile, Intake, Recording
from hdlgen.signals.side_values import SideChoice, given_ports
from hdlgen.signals.stimuli import Stimulus, delay_tone_frequency
from hdlgen.signals.tones import Measurement, ResponseTest
from hdlgen.signals.vectors import bench_vectors
from hdlgen.spec.readers import flag
from hdlgen.writing import require_writable

_TONES, _ALIASES = "tones", "aliases"


@dataclass(frozen=True)
class StimulusResult:
    """One stimulus, over all the runs that played it."""

    name: str
    samples: int
    mismatches: int
    max_error_lsb: float


@dataclass(frozen=True)
class Simulation(Intake):
    name: str
    simulator: str
    netlist: str | None
    """The device whose netlist ran, if it was not the Verilog itself."""
    passed: bool
    failure: str | None
    """The first bad sample, or the broken rule of the handshake."""
    samples: int
    mismatches: int
    """Samples that differ from the bit-exact model."""
    max_error_lsb: float
    """This error is against the float reference."""
    error_bound_lsb: float
    measured_error_db: float | None
    """This is against truly delayed tones. Rounding can put it a little above the stated error."""
    response_error_db: float | None
    """This is the error that the core states, if it does."""
    measured_aliasing_db: float | None
    """This much of a tone outside the band landed in it. Only a resampler has any."""
    aliasing_db: float | None
    """This is the aliasing that the core states, if it does."""
    spur_before_dbc: float | None
    spur_after_dbc: float | None
    """An interleaved ADC's worst image has these levels, ahead of the core and behind it."""
    requested_delay: float
    measured_delay: float | None
    """The delay is in samples, from the phase of a tone at `measured_at` cycles per sample."""
    measured_at: float
    runs: Mapping[str, bool]
    """This says whether each run passed."""
    stimuli: Sequence[StimulusResult]
    waves: Path | None


@os_errors_explained()
def simulate(
    core: str | PathLike[str],
    *,
    simulator: str = "verilator",
    input: str | PathLike[str] | None = None,
    output: str | PathLike[str] | None = None,
    format: str | None = None,
    column: ColumnChoice | None = None,
    full_scale: float | None = None,
    decimal: str | None = None,
    tail: bool = False,
    fast: bool = False,
    waves: bool = False,
    netlist: str | None = None,
    progress: Progress = no_progress,
    **side_values: SideChoice | None,
) -> Simulation:
    """Runs the cocotb bench on the Verilog in the folder `core`, or with GHDL on its VHDL.

    With `netlist`, a device, it runs on what Yosys makes of that Verilog for the device.
    With `fast`, compiled code drives it in place of cocotb, for a recording of any length.
    A core that fails gives a result with `passed` false. `output`, the core's answer to the
    recording `input`, is written only if it passes.
    """
    folder = Path(core)
    stored = load(folder)
    verilog = verilog_file(folder, stored)
    device = None if netlist is None else find_device(netlist).suited_to(stored.hardware)
    if simulator.lower() not in list(Simulator):
        raise RequestError(f"--simulator {simulator} must be one of {', '.join(Simulator)}")
    tool = Simulator(simulator.lower())
    if fast and (waves or tool is not Simulator.VERILATOR):
        other = "--waves" if waves else f"--simulator {tool}"
        raise RequestError(f"--fast does not work with {other}; leave one out")
    if tool is Simulator.GHDL:
        if device is not None:
            raise RequestError("--netlist is Verilog, which GHDL cannot run; leave one out")
        require_vhdl(folder, stored.name)
    reading: dict[str, Any] = {
        "format": format,
        "column": column,
        "full_scale": full_scale,
        "decimal": decimal,
        **side_values,
    }
    if input is None:
        given_ports(stored, dict.fromkeys(side_values))  # Refuses a misspelt keyword.
    for key, value in {"output": output, "tail": tail or None, **reading}.items():
        if input is None and value is not None:
            raise RequestError(f"{flag(key)} needs a recording; add --input FILE")
    waves_file = folder / f"{stored.name}{tool.waves_suffix}" if waves else None
    if waves_file is not None:
        require_writable(waves_file)

    progress("Reading the recording" if input else "Preparing")
    recording = None if input is None else Recording(stored, input, tail=tail, **reading)
    with (
        recording.answer_file(output) if recording else nullcontext(AnswerFile()) as answer,
        gate_level(verilog, device, progress) if device else nullcontext(verilog) as source,
    ):
        stimulus = Stimulus(recording.name, *recording.whole()) if recording and not fast else None
        progress("Running the model and the reference")
        signals = signals_of(stored)
        tests = {_TONES: signals.response_test(), _ALIASES: signals.alias_test()}
        extras = {name: test.stimulus for name, test in tests.items() if test}
        extras |= {"recording": stimulus} if stimulus else {}
        vectors = bench_vectors(stored, extras)
        if fast:
            runs, intake = _run_fast(source, stored, vectors, recording, answer, progress)
        else:
            runs, intake = run_bench(source.parent, vectors, tool, waves_file, progress), Intake()
        if recording and stimulus:
            model = python_model(*stored.chain.datapaths)
            model.process(stimulus.samples, **stimulus.controls)
            intake = recording.intake(model.saturation)
        measured, aliasing = (_measured(stored, name, test, runs) for name, test in tests.items())
        failures = [f"{run['name']}: {run['failure']}" for run in runs if run["failure"]]
        answer.keep = not failures
        if stimulus and answer.keep:
            (span,) = vectors["streams"][-1]["stimuli"]
            answer.append(runs[-1]["output"][: span["stop"]])
    stimuli, spurs = _by_stimulus(runs), measured and measured.spurs
    return Simulation(
        name=stored.name,
        simulator=tool.value,
        netlist=device.name if device else None,
        passed=not failures,
        failure=failures[0] if failures else None,
        samples=sum(result.samples for result in stimuli),
        mismatches=sum(result.mismatches for result in stimuli),
        max_error_lsb=max(result.max_error_lsb for result in stimuli),
        error_bound_lsb=stored.error_bound_lsb,
        measured_error_db=measured and measured.error_db,
        response_error_db=stored.response_error_db,
        measured_aliasing_db=aliasing and aliasing.error_db,
        aliasing_db=stored.aliasing_db,
        spur_before_dbc=spurs and spurs.before_dbc,
        spur_after_dbc=spurs and spurs.after_dbc,
        requested_delay=float(signals.nominal_delay),
        measured_delay=measure_delay(stored, vectors["streams"][0], runs[0]["output"]),
        measured_at=float(delay_tone_frequency(stored)),
        runs={run["name"]: not run["failure"] for run in runs},
        stimuli=stimuli,
        waves=waves_file,
        **vars(intake if recording else intake.noting(*stored.warnings)),
    )


def _measured(
    core: StoredCore, name: str, test: ResponseTest | None, runs: Sequence[RunReport]
) -> Measurement | None:
    """Fails the run of that name if its tones show more error than the core states."""
    run = next((run for run in runs if run["name"] == name), None)
    if test is None or run is None or (measured := test.measure(run["output"])) is None:
        return None
    if measured.refutes_the_claim and not run["failure"]:
        frequency, delay, _ = measured.tone
        found = f"{measured.error_db:.2f} dB at {frequency:.4g} cycles/sample"
        run["failure"] = (
            f"the aliasing is {found}, but the core states {core.aliasing_db} dB"
            if name == _ALIASES
            else f"the response error is {found} and a delay of {float(delay):.10g}, but the core "
            f"states {core.response_error_db} dB"
        )
    return measured


def _run_fast(
    verilog: Path,
    core: StoredCore,
    vectors: Mapping[str, Any],
    recording: Recording | None,
    answer: AnswerFile,
    progress: Progress,
) -> tuple[list[RunReport], Intake]:
    with verilated(verilog, core, progress) as program:
        bench = FastBench(program, core)
        standard, _, *extras = vectors["streams"]
        runs = [
            bench.play_stream(each.get("run", "standard"), each) for each in (standard, *extras)
        ]
        if recording is None:
            return runs, Intake()
        model, note = fastest_model(core.chain.datapaths, progress)
        runs.append(bench.play_recording(recording, model, answer.append, progress))
        return runs, recording.intake(model.saturation).noting(note)


def _by_stimulus(runs: Sequence[Mapping[str, Any]]) -> list[StimulusResult]:
    scores: dict[str, list[Mapping[str, Any]]] = {}
    for run in runs:
        for score in run["stimuli"]:
            scores.setdefault(score["name"], []).append(score)
    return [
        StimulusResult(
            name,
            samples=sum(score["samples"] for score in group),
            mismatches=sum(score["mismatches"] for score in group),
            max_error_lsb=max(score["max_error_lsb"] for score in group),
        )
        for name, group in scores.items()
    ]
