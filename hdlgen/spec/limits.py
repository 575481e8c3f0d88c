"""The limits on a request. All sit well above real use."""

MIN_WIDTH = 4
MAX_WIDTH = 32
MAX_OUT_WIDTH = 64
MAX_ORDER = 32
MAX_FIR_ORDER = 127
"""Only `--method fir` goes this high."""
HIGHEST_FREQUENCY = 8
"""In cycles per sample, this is the top of the sixteenth Nyquist zone."""
LEAST_RESPONSE_ERROR = 1e-10
MAX_DELAY = 1 << 20
MAX_UNSPLIT_DELAY = 1000
MAX_LANES = 16
MAX_CHANNELS = 256
MAX_INPUTS, MAX_OUTPUTS = 64, 16
MAX_PATHS_BETWEEN = 32
"""This many paths may lead from one input to one output."""
MAX_PATHS = 512
MIN_WEIGHT_BITS, MAX_WEIGHT_BITS = 3, 25
MAX_CYCLES_PER_SAMPLE = 1_000_000
MAX_DELAY_BITS = 24
MAX_USER_BITS = 256
MAX_RUN_TIME_COEF_BITS = 48
MAX_LINE_SAMPLES = 1 << 22
"""The delay times the channels, or times the paths."""
MOST_RATE_CHANGE = 4096
"""A resampler multiplies or divides the rate by up to this."""
MAX_BLOCK_TAPS = 511
"""A resampler's fixed filters have up to this many."""
MAX_RATIO_TERM = 1 << 30
"""This limits both terms of the ratio between a resampler's two rates."""
MAX_EXACT_PHASES = 1024
"""Up to this many, a resampler may have a row of taps for each of its phases."""
STEP_BITS = 32
"""The fraction bits of the `step` port."""
MOST_TUNING = 0.25
SLOWEST_GLIDE = 1e-4
MAX_FRACTION_BITS = 256
NARROWEST_BAND = 1e-6
MAX_SWEPT_DELAYS = 500
MAX_SWEPT_POINTS = 10_000
"""Delays times wordlengths."""

MIN_CONVERTERS, MAX_CONVERTERS = 2, 16
