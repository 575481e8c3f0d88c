"""Fixed point: quantization, a format for every node, error bounds and the bit-exact model."""
