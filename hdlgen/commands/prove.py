"""`prove`: proves the stream rules on the Verilog in a core's folder."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from hdlgen.errors import RequestError, os_errors_explained
from hdlgen.flows.process import TimeLimitError
from hdlgen.flows.proof import DEFAULT_TIME_LIMIT_S
from hdlgen.flows.proof.binding import ObstacleError
from hdlgen.flows.proof.solver import Runs, Solver
from hdlgen.flows.proof.trace import Trace
from hdlgen.flows.scratch import scratch_folder
from hdlgen.manifest.proof_plan import PLAN_FILE, PROPERTIES_FILE, ProofPlan, load_plan
from hdlgen.manifest.stored import digest, file_digests, load, verilog_file
from hdlgen.progress import Progress, no_progress
from hdlgen.writing import write_files

# Of the time limit, for each search. The proof has failed by then, and a search only says why.
_SEARCH_SHARE = 0.1

# The first search, which is quick and gives a counterexample that is easy to read.
_SHORT_RUN_CLOCKS = 10


class Standing(StrEnum):
    PROVEN = "proven"
    BROKEN = "broken"
    """A run from reset breaks the property."""
    UNPROVEN = "unproven"


@dataclass(frozen=True)
class PropertyResult:
    name: str
    statement: str
    status: Standing


@dataclass(frozen=True)
class Proof:
    name: str
    passed: bool
    properties: Sequence[PropertyResult]
    """The properties are proven together, so if one is not, none is."""
    failure: str | None
    waves: Path | None
    """The counterexample if a property is broken, or else the run that the induction failed on."""
    warnings: Sequence[str]


class _Failure(NamedTuple):
    message: str
    trace: Trace | None = None
    broken: Sequence[str] = ()


@os_errors_explained()
def prove(
    core: str | PathLike[str],
    *,
    time_limit: float = DEFAULT_TIME_LIMIT_S,
    progress: Progress = no_progress,
) -> Proof:
    """Proves the properties in the folder `core` on its Verilog, for runs of any length.

    A core that breaks one gives a result with `passed` false. So does a proof that cannot finish,
    such as one that takes more than `time_limit` seconds.
    """
    if not 0 < time_limit < math.inf:
        raise RequestError(f"--time-limit {time_limit:g} must be a positive number of seconds")
    folder = Path(core)
    stored, plan = load(folder), load_plan(folder)
    verilog = verilog_file(folder, stored)
    sources = _read(verilog), _read(folder / PROPERTIES_FILE)
    plans, end, failure = [plan, *plan.later_blocks], time.monotonic() + time_limit, None
    parts = [(f"in stage {n}, " if len(plans) > 1 else "", own) for n, own in enumerate(plans, 1)]
    statements = _statements(plans)
    if plan.registers:
        parts.append(("in the registers, ", plan.registers))
        statements |= plan.registers.properties
    with scratch_folder() as scratch:
        for where, own in parts:
            solver = Solver(own, scratch, end - time.monotonic(), progress)
            if failure := _proven(solver, own, stored.name, sources, time_limit):
                failure = failure._replace(message=where + failure.message)
                break

    warnings, waves = [*stored.warnings, *_edit_warnings(folder)], None
    if failure and failure.trace:
        path = folder / f"{stored.name}_proof.vcd"
        try:
            write_files({path: failure.trace.vcd(stored.name).encode()})
            waves = path
        except RequestError as problem:
            warnings.append(str(problem))
    return Proof(
        name=stored.name,
        passed=failure is None,
        properties=[
            PropertyResult(name, statement, _standing(name, failure))
            for name, statement in statements.items()
        ],
        failure=failure.message if failure else None,
        waves=waves,
        warnings=warnings,
    )


def _statements(plans: Sequence[ProofPlan]) -> dict[str, str]:
    """In a chain each property holds for each block, between its own two streams."""
    by_name: dict[str, dict[int, str]] = {}
    for number, plan in enumerate(plans, start=1):
        for name, statement in plan.properties.items():
            by_name.setdefault(name, {})[number] = statement
    statements = {}
    for name, own in by_name.items():
        if len(own) == len(plans) and len({*own.values()}) == 1:
            statements[name] = ("In each stage: " if len(plans) > 1 else "") + own[1]
        else:
            statements[name] = " ".join(f"Stage {number}: {text}" for number, text in own.items())
    return statements


def _proven(
    solver: Solver, plan: ProofPlan, name: str, sources: tuple[bytes, bytes], time_limit: float
) -> _Failure | None:
    try:
        solver.read(name, *sources)
        return _failure(solver, plan, time_limit * _SEARCH_SHARE)
    except ObstacleError as obstacle:
        return _Failure(f"the proof cannot finish: {obstacle}")
    except TimeLimitError:
        return _Failure(
            f"the proof did not finish in {time_limit:g} s; --time-limit gives it longer"
        )


def _failure(solver: Solver, plan: ProofPlan, search_s: float) -> _Failure | None:
    induction = solver.failed_induction()
    if induction is None:
        if solver.lets_beats_through():
            return None
        return _Failure(
            f"the proof is empty: no beat can get through the core in {plan.witness_clock} clocks"
        )
    if (
        len(induction.clocks) == 1
    ):  # That is the clock of reset itself, so the failure is a real one.
        return _counterexample(induction, plan)
    return _searched(solver, plan, induction, search_s)


def _searched(solver: Solver, plan: ProofPlan, induction: Trace, search_s: float) -> _Failure:
    """A failed induction may start in a state that no run reaches. Only a run from reset tells."""
    of_data = [*plan.data_properties]
    of_data += [name for batch in plan.batches if batch.reads_data for name in batch.invariants]
    groups = [[name for name in plan.properties if name not in of_data], plan.data_properties]
    if induction.broken(of_data):
        groups.reverse()
    # Left to itself, the solver is slow to think of filling the FIFO.
    when_full = Runs(plan.fill_clocks + _SHORT_RUN_CLOCKS, plan.fill_clocks)
    cleared = 0
    for runs in (Runs(_SHORT_RUN_CLOCKS), when_full, Runs(plan.search_clocks)):
        finished = 0
        for properties in groups:
            with suppress(TimeLimitError):
                if run := solver.search(properties, runs, search_s):
                    return _counterexample(run, plan)
                finished += 1
        if finished < len(groups):
            break
        if not runs.filling_clocks:
            cleared = max(cleared, runs.clocks)
    (claim, *_) = induction.broken(plan.properties) + [
        f'the invariant "{plan.invariants[name]}"' for name in induction.broken(plan.invariants)
    ]
    outcome = "the search for a counterexample ran out of time"
    if cleared:
        outcome = f"no run of up to {cleared} clocks from reset breaks a property"
    return _Failure(
        f"the induction did not close on {claim}, and {outcome}. Either the core has a fault that "
        "takes longer to show, or it was edited in a way that the invariants do not describe.",
        induction,
    )


def _counterexample(run: Trace, plan: ProofPlan) -> _Failure:
    broken = run.broken(plan.properties)
    message = f"a run from reset breaks {' and '.join(broken)}, at {run.last_clock_ns} ns"
    return _Failure(f"counterexample: {message}", run, broken)


def _standing(name: str, failure: _Failure | None) -> Standing:
    if failure is None:
        return Standing.PROVEN
    return Standing.BROKEN if name in failure.broken else Standing.UNPROVEN


def _read(path: Path) -> bytes:
    with os_errors_explained("read", path):
        return path.read_bytes()


def _edit_warnings(folder: Path) -> list[str]:
    written = file_digests(folder)
    return [
        f"{folder / name} was edited, so what is proven may not be what is printed"
        for name in (PROPERTIES_FILE, PLAN_FILE)
        if digest(_read(folder / name)) != written.get(name)
    ]
