"""The order in which `--help` lists the options of a spec: by purpose, the everyday ones first."""

OPTION_GROUPS = {
    "what you need": ("delay", "band", "max_error", "sample_rate", "clock", "relative"),
    "samples": ("width", "out_width", "out_fraction", "channels", "iq", "unsigned"),
    "files": ("name", "out", "language"),
    "a delay that is set at run time": (
        "max_delay",
        "min_delay",
        "delay_bits",
        "glide",
        "allow_settling",
    ),
    "paths: beams, echoes and read heads": ("inputs", "outputs", "paths", "weights", "weight_bits"),
    "an interleaved ADC": ("skews", "interleaved", "max_skew"),
    "a resampler": ("output_rate", "tuning"),
    "a processor, and timestamps": ("registers", "user_bits"),
    "speed and size": (
        "device",
        "optimize",
        "multipliers",
        "lanes",
        "out_lanes",
        "cycles_per_sample",
    ),
    "other budgets": ("max_delay_error", "max_gain_error"),
    "choosing the filter yourself": (
        "method",
        "order",
        "section",
        "no_split",
        "center",
        "den_order",
        "phase_flatness",
        "magnitude_flatness",
        "nyquist_zeros",
    ),
    "choosing the arithmetic yourself": ("coef_bits", "guard_bits", "rounding"),
}
