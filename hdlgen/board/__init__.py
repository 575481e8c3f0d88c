"""A core on a development board: the design around it, its bitstream, and the link to it."""

DEFAULT_BAUD = 1_000_000
