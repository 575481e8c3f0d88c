"""Test signals, the float reference, and sample files."""
