"""`generate` writes a core's folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hdlgen.commands.self_check import require_right_circuit
from hdlgen.errors import RequestError, os_errors_explained
from hdlgen.manifest import FILE_NAME, Json, json_text
from hdlgen.manifest.changes import replacement_warnings
from hdlgen.manifest.describe import describe, describe_usage
from hdlgen.manifest.proof_files import proof_files
from hdlgen.manifest.replacing import replace_core, unfinished_digests
from hdlgen.manifest.stored import digest, file_digests, interpret
from hdlgen.progress import Progress, no_progress
from hdlgen.report import notebook, software
from hdlgen.report.datasheet import SIGNATURE, datasheet, fusesoc_core, source_header
from hdlgen.report.panels import Panels
from hdlgen.report.response_svg import response_svg
from hdlgen.report.summary import summary
from hdlgen.report.words import words_of
from hdlgen.resources import BENCH
from hdlgen.rtl.core_pipeline import CorePipeline
from hdlgen.rtl.fitting import fitted_pipeline
from hdlgen.signals.vectors import bench_vectors, vectors_text
from hdlgen.spec import Spec
from hdlgen.spec.choices import Language
from hdlgen.spec.files import read_options, stored_options, to_toml

if TYPE_CHECKING:  # Matplotlib takes half a second to load.
    from matplotlib.figure import Figure

_SPEC_FILE = "spec.toml"


@dataclass(frozen=True, repr=False)
class GeneratedCore:
    """It stands for its folder wherever a path is asked for, as by `simulate` and `load`."""

    name: str
    folder: Path
    verilog: Path
    vhdl: Path | None
    """It is None unless the spec asks for VHDL."""
    latency_cycles: int
    error_bound_lsb: float
    rounding_bound_lsb: float
    warnings: Sequence[str]
    """The core's own warnings come first, and then how it differs from one that it replaced."""
    manifest: Mapping[str, Any]
    """This is the content of `core.json`."""
    _summary: Mapping[str, str] = field(compare=False)
    _plot: Panels = field(compare=False)

    def plot(self) -> "Figure":
        """Plots the response, as the datasheet does."""
        from hdlgen.report.filter_plots import panels_figure

        return panels_figure(self._plot)

    def __fspath__(self) -> str:
        return str(self.folder)

    def __repr__(self) -> str:
        figures = f"within {self.error_bound_lsb:g} LSB, latency {self.latency_cycles} clocks"
        return notebook.brief("GeneratedCore", f"{self.name}, {figures}, in {self.folder}")

    def _repr_html_(self) -> str:
        warnings = [f"Warning: {warning}." for warning in self.warnings]
        return notebook.tables(self._plot.title, self._summary, notes=warnings)


def generate(spec: Spec, *, force: bool = False, progress: Progress = no_progress) -> GeneratedCore:
    """Writes the core for `spec` to the folder `spec.out / name`.

    A file there that hdlgen did not write, or that was edited since, is replaced only with `force`.
    VHDL or a header that hdlgen wrote earlier is removed if `spec` has none, by the same rule.
    The circuit is first run against the model, and `HdlgenError` is raised if it is wrong.
    A core that cannot fit its `device` is refused with `RequestError`.
    """
    return write_core(fitted_pipeline(spec, progress), force=force, progress=progress)


@os_errors_explained()
def write_core(pipeline: CorePipeline, *, force: bool, progress: Progress) -> GeneratedCore:
    core = pipeline.core
    folder = Path(core.spec.out) / core.name
    progress("Pipelining")
    manifest = describe(pipeline)
    plot = words_of(core).plot()
    files = _files(pipeline, manifest, plot, progress)
    manifest["cost"] |= describe_usage(pipeline.usage)
    manifest["files"] = {name: digest(content) for name, content in files.items()}
    files[FILE_NAME] = json_text.dumps(manifest).encode()
    if _asks_for(folder / _SPEC_FILE, core.spec):
        # Editing it and regenerating is the way to change a core, and its comments are kept.
        del files[_SPEC_FILE]
    vhdl = folder / f"{core.name}.vhd"
    optional = (vhdl.with_suffix(suffix) for suffix in (vhdl.suffix, *software.SUFFIXES))
    stale = [path.name for path in optional if path.name not in files and _is_generated(path)]
    changes = replacement_warnings(folder, manifest)
    if not force:
        _refuse_to_lose_edits(folder, files, stale)
    replace_core(folder, files, manifest["files"], stale)
    return GeneratedCore(
        name=core.name,
        folder=folder,
        verilog=folder / f"{core.name}.v",
        vhdl=vhdl if vhdl.name in files else None,
        latency_cycles=manifest["latency_cycles"],
        error_bound_lsb=manifest["error_bound_lsb"],
        rounding_bound_lsb=manifest["rounding_bound_lsb"],
        warnings=[*pipeline.warnings, *changes],
        manifest=manifest,
        _summary=summary(pipeline),
        _plot=plot,
    )


def _files(
    pipeline: CorePipeline, manifest: Json, plot: Panels, progress: Progress
) -> dict[str, bytes]:
    core = pipeline.core
    progress("Building the circuit")
    stored, export = interpret(manifest), pipeline.export
    progress("Checking the circuit against the model")
    require_right_circuit(export, stored)
    progress("Writing the Verilog and the datasheet")
    header = source_header(pipeline)
    texts = {
        f"{core.name}.v": export.to_hdl(header, Language.VERILOG),
        f"{core.name}.core": fusesoc_core(core),
        "README.md": datasheet(pipeline),
        _SPEC_FILE: to_toml(core.spec),
    }
    if core.spec.language == Language.VHDL:
        progress("Writing the VHDL")
        texts[f"{core.name}.vhd"] = export.to_hdl(header, Language.VHDL)
    if registers := stored.interface.registers:
        texts |= software.software_files(core.name, core.spec, registers)
    progress("Writing the properties")
    texts |= proof_files(export)
    progress("Running the model for the bench")
    texts["sim/vectors.json"] = vectors_text(bench_vectors(stored, brief=True))
    if core.structure:
        texts["response.svg"] = response_svg(plot)
    texts |= {f"sim/{path.name}": path.read_text("utf-8") for path in sorted(BENCH.glob("*.py"))}
    return {name: text.encode() for name, text in texts.items()}


def _asks_for(spec_file: Path, spec: Spec) -> bool:
    try:
        return stored_options(Spec(**read_options(spec_file))) == stored_options(spec)
    except RequestError:
        return False


def _is_generated(source: Path) -> bool:
    """Judges by the header, which still tells when `core.json` is damaged or gone."""
    return source.is_file() and SIGNATURE.encode() in source.read_bytes()


def _refuse_to_lose_edits(folder: Path, files: Mapping[str, bytes], stale: Sequence[str]) -> None:
    written = file_digests(folder) if (folder / FILE_NAME).is_file() else {}
    new = {name: digest(content) for name, content in files.items()}
    unfinished = unfinished_digests(folder)
    edited = [
        name
        for name in (*files, *stale)
        if name != FILE_NAME
        and (folder / name).is_file()
        and digest((folder / name).read_bytes())
        not in (written.get(name), new.get(name), *unfinished.get(name, ()))
    ]
    if edited:
        action = "replace them" if set(stale).isdisjoint(edited) else "give them up"
        raise RequestError(
            f"{folder} has changes that would be lost, in {', '.join(edited)}; "
            f"use --force to {action}, or another --name"
        )
