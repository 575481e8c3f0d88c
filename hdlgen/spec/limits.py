"""The limits on a request. All sit well above real use."""

MAX_ORDER = 32
MAX_DELAY = 65536
MAX_UNSPLIT_DELAY = 1000
MAX_LANES = 16
MAX_FRACTION_BITS = 256
NARROWEST_BAND = 1e-6
MAX_SWEPT_DELAYS = 500
MAX_SWEPT_POINTS = 10_000
"""Delays times wordlengths."""
