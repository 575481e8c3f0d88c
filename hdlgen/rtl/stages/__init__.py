"""From a scheduled netlist to Amaranth: registers, RAMs and shared multipliers."""
