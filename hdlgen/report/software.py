"""Writes what software needs of a core's registers: a C header, and the map as SystemRDL."""

from hdlgen.register_map import LATE, PENDING, CommitMode, RegisterMap
from hdlgen.report.datasheet import SIGNATURE
from hdlgen.report.templating import render
from hdlgen.spec import Spec

SUFFIXES = (".h", ".rdl")


def software_files(name: str, spec: Spec, registers: RegisterMap) -> dict[str, str]:
    values = {"name": name, "registers": registers, "signature": SIGNATURE}
    values |= {"modes": CommitMode, "flags": (PENDING, LATE), "sample_rate": spec.sample_rate_hz}
    return {name + suffix: render(f"registers{suffix}.j2", **values) for suffix in SUFFIXES}
