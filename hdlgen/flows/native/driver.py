"""A core's Verilog, built by Verilator around `driver.cpp` and run as a process."""

import subprocess
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np

from hdlgen import ports
from hdlgen.arrays import Words
from hdlgen.errors import ToolError
from hdlgen.flows.bench import bench_module
from hdlgen.flows.process import run_tool, telling_lines
from hdlgen.flows.scratch import cached
from hdlgen.manifest.stored import StoredCore
from hdlgen.progress import Progress
from hdlgen.register_map import COMMIT, CommitMode

_DRIVER = Path(__file__).with_name("driver.cpp")
_BUILD_LIMIT_S = 1200
_PATIENCE_CYCLES = 1000


class Driver:
    """A core that has just been reset."""

    def __init__(self, process: "subprocess.Popen[bytes]", log: IO[bytes]) -> None:
        assert process.stdin is not None
        assert process.stdout is not None
        self._requests, self._replies, self._log = process.stdin, process.stdout, log
        self.broken_rule: str | None = None
        """The rule of the handshake that the core broke, if any. Its answer stops there."""

    def send(
        self, samples: Words, yields: Words, side_values: Iterable[Words], writes: Words
    ) -> None:
        """Sends whole beats. The core works on them until `receive` is called."""
        with suppress(BrokenPipeError):  # `receive` will say why.
            for words in (
                np.array([len(yields), writes.size]),
                samples,
                yields,
                *side_values,
                writes,
            ):
                self._requests.write(np.ascontiguousarray(words, np.int64).data)
            self._requests.flush()

    def receive(self, count: int) -> Words:
        """Returns that many samples, or fewer if a rule was broken."""
        answer = self._read(self._read(1)[0])[:count]
        if len(answer) < count:
            self.broken_rule = self._last_words().splitlines()[-1]
        return answer

    def _read(self, count: int) -> Words:
        if len(data := self._replies.read(8 * count)) < 8 * count:
            raise ToolError(f"the simulation stopped:\n{telling_lines(self._last_words())}")
        return np.frombuffer(data, dtype=np.int64)

    def _last_words(self) -> str:
        self._log.seek(0)
        return self._log.read().decode(errors="replace")


@contextmanager
def start(program: Path) -> Iterator[Driver]:
    pipe = subprocess.PIPE
    with tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen([program], stdin=pipe, stdout=pipe, stderr=log)
        except OSError as problem:
            raise ToolError(f"cannot start {program}: {problem.strerror}") from None
        with suppress(BrokenPipeError), process:
            try:
                yield Driver(process, log)
            finally:
                process.kill()


@contextmanager
def verilated(verilog: Path, core: StoredCore, progress: Progress) -> Iterator[Path]:
    """Gives the program for that file as it is now, edits included."""
    # With --vpi it needs the same runtime library as the bench does, so the two share one.
    arguments = ["--cc", "--exe", "--vpi", "-Wno-fatal", "--Mdir", ".", "--prefix", "Vtop"]
    arguments += ["--top-module", core.name, "-o", "driver", verilog.name, _DRIVER.name]
    files = {path.name: path.read_bytes() for path in (verilog, _DRIVER)}
    files["core.h"] = _header(core).encode()

    def build(folder: Path) -> Path:
        for name, content in files.items():
            (folder / name).write_bytes(content)
        _build(arguments, folder, progress)
        return folder / "driver"

    with cached("driver", [files, arguments], build) as program:
        yield program


def _header(core: StoredCore) -> str:
    source, sink = core.interface.input, core.interface.output
    side_ports = () if core.interface.registers else source.side_ports
    fill_cycles = core.beats_to_fill * core.cycles_per_sample + core.latency_cycles
    defines = {
        "CLOCK": ports.CLOCK,
        "RESET": ports.RESET,
        **{f"IN_{role.upper()}": name for role, name in source.names._asdict().items()},
        **{f"OUT_{role.upper()}": name for role, name in sink.names._asdict().items()},
        "IN_BITS": source.word_bits,
        "OUT_BITS": sink.word_bits,
        "IN_ZERO": f"{source.zero_code}ull",
        "OUT_ZERO": f"{sink.zero_code}ull",
        "PUT_SIDE_PORTS(side, n)": " ".join(
            f"put_codes(core.{p.name}, &side[{k}][n * {p.fields}], {p.fields}, {p.field_width});"
            for k, p in enumerate(side_ports)
        ),
        "IDLE_IN_RESET": int(core.idle_in_reset),
        "PATIENCE": _PATIENCE_CYCLES + fill_cycles,
    }
    if source.user_bits:
        defines |= {"IN_USER": source.names.user, "OUT_USER": sink.names.user}
        defines["USER_BITS"] = source.user_bits
    if core.interface.registers:
        defines |= {role.upper(): name for role, name in ports.AXI_LITE._asdict().items()}
        defines |= {"COMMIT": COMMIT.address, "NEXT_BEAT": int(CommitMode.NEXT_BEAT)}
    lists = {
        "IN_PLACES": source.places,
        "OUT_PLACES": sink.places,
        "SIDE_FIELDS": [port.fields for port in side_ports],
    }
    lines = [f"#define {name} {value}\n" for name, value in defines.items()]
    for name, numbers in lists.items():
        lines.append(f"const std::vector<int> {name} = {{{', '.join(map(str, numbers))}}};\n")
    return "".join(lines)


def _build(arguments: list[str], folder: Path, progress: Progress) -> None:
    simulators = bench_module("simulators")
    try:
        verilator = simulators.VerilatorFolder(folder, waves=False, optimized=True)
    except simulators.MissingTool as problem:
        raise ToolError(str(problem)) from None
    progress(verilator.notice or "Building with Verilator; later runs reuse it")
    environment = verilator.environment | {"TMPDIR": str(folder)}
    for command in (["verilator", *arguments], ["make", "-f", "Vtop.mk"]):
        finished = run_tool(
            command[0], command, folder=folder, time_limit_s=_BUILD_LIMIT_S, environment=environment
        )
        if finished.exit_code:
            raise ToolError(f"Verilator could not build the core:\n{telling_lines(finished.log)}")
    verilator.keep_runtime()
