"""Yosys and nextpnr: from any Verilog module to its area and its clock rate."""
