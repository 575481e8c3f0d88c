"""Writes an Amaranth design as HDL that an engineer can review.

Amaranth's own back end goes through Yosys, which gives every operator an anonymous wire, draws
width warnings, and words its output differently from build to build. This writer keeps the
design's names, expressions and comments: `reader` turns the design into a `tree`, and `verilog`
or `vhdl` prints that.
"""

from collections.abc import Sequence

from hdlgen.rtl.emit.tree import Circuit, PortAttributes
from hdlgen.rtl.emit.verilog import verilog_text
from hdlgen.rtl.emit.vhdl import vhdl_text
from hdlgen.spec.choices import Language

_PRINTERS = {Language.VERILOG: verilog_text, Language.VHDL: vhdl_text}


def write_circuit(
    circuit: Circuit,
    header: Sequence[str],
    port_attributes: PortAttributes | None = None,
    language: Language = Language.VERILOG,
) -> str:
    return _PRINTERS[language](circuit, header, port_attributes or {})
