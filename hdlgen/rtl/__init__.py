"""Hardware: a data path lowered to Amaranth, and written out as Verilog."""
