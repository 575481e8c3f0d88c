"""Prints a `tree` as Verilog-2005 that lints clean. Nothing here knows Amaranth."""

from hdlgen.rtl.emit.verilog.module import verilog_text

__all__ = ["verilog_text"]
