"""The bit-exact model, compiled. A test holds it equal to `fixed/kernel.py`, which defines it."""

import ctypes
import shutil
import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from hdlgen.arrays import Words
from hdlgen.errors import ToolError
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.kernel import Saturation
from hdlgen.fixed.model import Model, bit_exact_model, python_model
from hdlgen.flows.installing import install_advice
from hdlgen.flows.native.source import WIDEST_WORD, kernel_source
from hdlgen.flows.process import run_tool, telling_lines
from hdlgen.flows.scratch import cached
from hdlgen.progress import Progress

COMPILER = "c++"

# Windows loads no library without a suffix, and Python does not let it find the compiler's own.
_SUFFIX, _LINKING = (".dll", "-static") if sys.platform == "win32" else ("", "-fPIC")
_FLAGS = ("-std=c++11", "-O2", "-shared", _LINKING)
_LIBRARY = f"model{_SUFFIX}"
_TIME_LIMIT_S = 300


def fastest_model(
    datapaths: Sequence[Datapath], progress: Progress
) -> tuple[Model[Words], str | None]:
    """Returns the compiled model, or else the slow one with a note for the user."""
    try:
        return compiled_model(datapaths, progress), None
    except ToolError as problem:
        note = f"the model ran in Python, exactly but slowly: {problem}"
        return python_model(*datapaths), note


def compiled_model(datapaths: Sequence[Datapath], progress: Progress) -> Model[Words]:
    return bit_exact_model(datapaths, partial(_CompiledKernel, progress=progress))


class _CompiledKernel:
    def __init__(self, datapath: Datapath, progress: Progress) -> None:
        if (bits := datapath.word_bits) > WIDEST_WORD:
            raise ToolError(f"this core needs words of {bits} bits, and C++ has {WIDEST_WORD}")
        source = kernel_source(datapath)
        build = partial(_compile, source, progress=progress)
        with cached("model", [source, _FLAGS], build, _SUFFIX) as path:
            try:
                library = ctypes.CDLL(str(path))
                self._run = library.run
            except (OSError, AttributeError) as problem:
                raise ToolError(f"cannot load the compiled model: {problem}") from None
        library.state_bytes.restype = ctypes.c_int64
        words = np.ctypeslib.ndpointer(np.int64, flags="C")
        self._run.argtypes = [words, words, words, ctypes.c_int64, words, words, words, words]
        self._run.restype = None
        self.oldest_tap, self._mantissas = datapath.oldest_tap, datapath.mantissas
        self.saturation = Saturation()
        # A 128-bit word must start on a multiple of 16 bytes.
        spare = np.zeros(library.state_bytes() // 8 + 1, dtype=np.int64)
        self._state = spare[spare.ctypes.data % 16 // 8 :]

    def __call__(self, line: Words, newest: Words, fractions: Words) -> Words:
        output, newest = np.empty(newest.shape, dtype=np.int64), np.ascontiguousarray(newest)
        table, rows = self._mantissas(fractions)
        # A kernel with no variables never reads them.
        rows = np.ascontiguousarray(rows) if table.size else newest
        count_and_width = np.zeros(2, dtype=np.int64)
        self._run(self._state, table, line, output.size, newest, rows, output, count_and_width)
        self.saturation.add(*count_and_width.tolist())
        return output


def _compile(source: str, folder: Path, progress: Progress) -> Path:
    if (compiler := shutil.which(COMPILER)) is None:
        raise ToolError(f"{COMPILER} was not found; {install_advice(COMPILER)}")
    progress("Compiling the model; later runs reuse it")
    (folder / "model.cpp").write_text(source, encoding="utf-8")
    finished = run_tool(
        COMPILER,
        [Path(compiler).absolute(), *_FLAGS, "model.cpp", "-o", _LIBRARY],
        folder=folder,
        time_limit_s=_TIME_LIMIT_S,
        environment={"TMPDIR": str(folder)},
    )
    if finished.exit_code:
        raise ToolError(f"{COMPILER} failed: {telling_lines(finished.log, most=1)}")
    return folder / _LIBRARY
