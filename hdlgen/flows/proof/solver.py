"""The questions that a proof puts to Yosys.

Every register and RAM word starts at any value, and the first clock is one of reset. That is the
only assumption: all inputs, and all values that Verilog leaves undefined, are free in every clock.
"""

import math
import re
import time
from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from hdlgen.errors import ToolError
from hdlgen.flows.fpga.yosys import LOG, run_yosys
from hdlgen.flows.process import TimeLimitError
from hdlgen.flows.proof import undefined
from hdlgen.flows.proof.binding import INSTANCE, ObstacleError, with_monitor
from hdlgen.flows.proof.trace import Trace
from hdlgen.manifest.proof_plan import ProofPlan
from hdlgen.ports import CLOCK, RESET
from hdlgen.progress import Progress

_FROM_RESET = f"-set-at 1 {RESET} 1"
_READ = "read_rtlil design.il"
# Each signal that is shown is one that the solver cannot simplify away.
_BRIEFLY, _IN_FULL = f"-show {RESET}", "-show-public"
# An edit can bring a delay line into the proof. Its words are then taken for unknown.
_MOST_RAM_WORDS = 4096

_TWO_DRIVERS = "multiple conflicting drivers|Drivers conflicting with a constant"
_OBSTACLES = {
    r"Resizing cell port \S+\.(\w+) from": "`{0}` in {file} is not as wide as it was generated",
    r"selection is not empty: @other_clocks": (
        f"{{file}} has a latch, or a register that is not on the rising edge of {CLOCK}"
    ),
    _TWO_DRIVERS: "{file} has a wire with two drivers",
    r"found logic loop": "{file} has a loop with no register",
}


class Runs(NamedTuple):
    """The runs from reset that last this many clocks."""

    clocks: int
    filling_clocks: int = 0
    """In this many first clocks, the source always offers and the sink always stalls."""


class _Question(NamedTuple):
    outputs: Sequence[str]
    """The outputs of the monitor that this question needs."""
    options: str


class Solver:
    """A solver that works in `folder`. All its questions together get `time_limit_s`."""

    def __init__(
        self, plan: ProofPlan, folder: Path, time_limit_s: float, progress: Progress
    ) -> None:
        self._plan, self._folder, self._progress = plan, folder, progress
        self._end = time.monotonic() + time_limit_s

    def read(self, name: str, verilog: bytes, properties: bytes) -> None:
        """Leaves the core and its monitor as one flat design, without the data path."""
        plan, file = self._plan, f"{name}.v"
        bound = with_monitor(verilog.decode("latin-1"), name, plan)
        (self._folder / file).write_bytes(bound.encode("latin-1"))
        # The hyphen keeps this apart from any core's file.
        (self._folder / "the-properties.v").write_bytes(properties)
        (self._folder / undefined.MAP_FILE).write_text(undefined.MAP, "utf-8")
        outputs = [*plan.properties, *plan.invariants, plan.witness]
        script = [
            f'logger -werror "Resizing cell port|{_TWO_DRIVERS}"',
            f"read_verilog -noautowire {file} the-properties.v",
            f"hierarchy -check -top {name}",
            "proc -noopt",
            "flatten -noscopeinfo",
            "setattr -unset init",
            *(f"cutpoint w:{wire}" for wire in plan.cuts),
            # Cleaning lets a constant overrule another driver. Buffers show even two constants.
            "insbuf",
            "check",
            *_keeping(outputs),
            *undefined.SPELLING_OUT,
            "memory_collect",
            f"cutpoint t:$mem_v2 r:SIZE>{_MOST_RAM_WORDS} %i",
            *undefined.FREEING,
            "opt_expr -keepdc",
            "opt_reduce",  # Or each bit of a RAM's word keeps a write enable of its own.
            "opt_clean",
            "memory_map",
            # A RAM's words are now registers with its initial values, and a table's gaps are `x`.
            "setattr -unset init",
            *undefined.FREEING,
            "opt_expr -keepdc",
            "opt_merge -keepdc",
            "opt_clean",
            # The solver advances every register in every clock, whatever its own clock does.
            f"select -set other_clocks t:$*ff* t:$*latch* t:$sr %u %u w:{CLOCK} %co:+[CLK] %d "
            "r:CLK_POLARITY<1 %u",
            "select -assert-none @other_clocks",
            "async2sync",
            *undefined.FREEING,
            # With two drivers or a loop, the equations can have no solution, which proves anything.
            "check -assert",
            "write_rtlil design.il",
        ]
        try:
            self._run("Reading the Verilog", script)
        except TimeLimitError:
            raise
        except ToolError:
            for pattern, message in _OBSTACLES.items():
                if found := re.search(f"(?:ERROR|Warning): .*(?:{pattern})", self._log):
                    raise ObstacleError(message.format(*found.groups(), file=file)) from None
            raise

    def failed_induction(self) -> Trace | None:
        """Returns None if all claims hold in the first clock, and in any after one in which they
        do. Otherwise returns a run that fails, which may start in a state that no reset leads to.

        One large question takes the solver several times as long as its parts do.
        """
        plan = self._plan
        properties, invariants = list(plan.properties), list(plan.invariants)
        claims = [*properties, *invariants]
        shared = [name for b in plan.batches if not b.reads_data for name in b.invariants]
        questions = [_Question(claims, f"-seq 1 {_FROM_RESET} {_proving(claims)}")]
        for batch in plan.batches:
            given = [*shared, *batch.invariants] if batch.reads_data else shared
            questions.append(
                _Question(given, f"{_one_clock_from(given)} {_proving(batch.invariants)}")
            )
        # By now the invariants are known to hold in the second clock too.
        concluding = f"{_one_clock_from(claims)} {_holding(invariants, 2)} {_proving(properties)}"
        questions.append(_Question(claims, concluding))

        verdicts = self._ask("Proving by induction", questions)
        if all(verdicts):
            return None
        options = questions[verdicts.index(False)].options
        self._run("Drawing the waveform", [_READ, f"sat {options} {_IN_FULL}"])
        return Trace.from_log(self._log)

    def lets_beats_through(self) -> bool:
        """The claim that the witness stays low has to fail."""
        witness, clocks = self._plan.witness, self._plan.witness_clock
        options = (
            f"-seq {clocks} {_FROM_RESET} -prove {INSTANCE}.{witness} 0 -prove-skip {clocks - 1}"
        )
        (stays_low,) = self._ask("Checking that beats get through", [_Question([witness], options)])
        return not stays_low

    def search(self, properties: Sequence[str], runs: Runs, most_s: float) -> Trace | None:
        """Returns a run that breaks a property, up to the first clock in which it does."""
        filling = {RESET: 0, self._plan.source_valid: 1, self._plan.sink_ready: 0}
        settings = " ".join(
            f"-set-at {clock} {port} {level}"
            for clock in range(2, runs.filling_clocks + 1)
            for port, level in filling.items()
        )
        options = f"-seq {runs.clocks} {_FROM_RESET} {settings} {_proving(properties)}"
        question = _Question(properties, options)
        (holds,) = self._ask("Looking for a counterexample", [question], _IN_FULL, most_s)
        return None if holds else Trace.from_log(self._log).until_broken(properties)

    def _ask(
        self,
        title: str,
        questions: Sequence[_Question],
        showing: str = _BRIEFLY,
        most_s: float = math.inf,
    ) -> list[bool]:
        """Returns whether each question's claims were proven."""
        script = [_READ, "design -save whole"]
        for outputs, alike in groupby(questions, key=attrgetter("outputs")):
            script += ["design -load whole", *_slicing(outputs)]
            script += [f"sat {question.options} {showing}" for question in alike]
        self._run(title, script, most_s)
        verdicts = re.findall(r"^SAT proof finished - (no )?model found", self._log, re.MULTILINE)
        if len(verdicts) != len(questions):
            raise ToolError(f"yosys gave {len(verdicts)} answers to {len(questions)} questions")
        return list(map(bool, verdicts))

    def _run(self, title: str, script: Sequence[str], most_s: float = math.inf) -> None:
        (self._folder / LOG).write_bytes(b"")
        seconds = max(min(self._end - time.monotonic(), most_s), 0)
        run_yosys(script, self._folder, lambda doing: self._progress(f"{title}: {doing}"), seconds)

    @property
    def _log(self) -> str:
        return (self._folder / LOG).read_text("latin-1")


def _keeping(outputs: Iterable[str]) -> list[str]:
    """Removes all that neither the ports nor these outputs of the monitor depend on."""
    wires = " ".join(f"w:{INSTANCE}.{output}" for output in outputs)
    return ["setattr -unset keep", f"setattr -set keep 1 {wires}", "opt_clean"]


def _slicing(outputs: Iterable[str]) -> list[str]:
    return ["delete -output o:*", *_keeping(outputs)]


def _one_clock_from(claims: Iterable[str]) -> str:
    return f"-seq 2 -prove-skip 1 {_holding(claims, 1)}"


def _holding(claims: Iterable[str], clock: int) -> str:
    return " ".join(f"-set-at {clock} {INSTANCE}.{claim} 1" for claim in claims)


def _proving(claims: Iterable[str]) -> str:
    return " ".join(f"-prove {INSTANCE}.{claim} 1" for claim in claims)
