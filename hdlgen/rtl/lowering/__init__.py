"""From a hardware plan to a netlist: the sequencer, the line and the kernel."""
