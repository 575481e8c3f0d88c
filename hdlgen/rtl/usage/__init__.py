"""Predicts the DSP blocks, RAMs and LUTs that Yosys takes for a circuit, without running it."""
