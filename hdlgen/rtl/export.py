"""A core as a Verilog module with AXI4-Stream ports."""

from collections.abc import Sequence

from hdlgen.core import Core
from hdlgen.rtl.annotations import signal
from hdlgen.rtl.pipeline import Stream, pipeline
from hdlgen.rtl.verilog.module import write_module


def tdata_bits(width: int) -> int:
    return -(-width // 8) * 8


def to_verilog(core: Core, header: Sequence[str]) -> str:
    source = _axi_stream("s_axis", core.spec.width, "ignored")
    sink = _axi_stream("m_axis", core.spec.output_width, "sign")
    design = pipeline(core.datapath, core.structure, source, sink)
    return write_module(core.name, design, [source, sink], header)


def _axi_stream(prefix: str, width: int, padding: str) -> Stream:
    bits = tdata_bits(width)
    note = f"signed {width} bits" + (f"; bits above: {padding}" if bits > width else "")
    return Stream(
        data=signal(f"{prefix}_tdata", bits, note),
        valid=signal(f"{prefix}_tvalid"),
        ready=signal(f"{prefix}_tready"),
        last=signal(f"{prefix}_tlast"),
    )
