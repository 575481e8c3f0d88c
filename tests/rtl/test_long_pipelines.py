"""The depth of Python's stack does not grow with a core's pipeline."""

import inspect
import sys

import pytest

FRAMES = 100


@pytest.mark.slow
def test_a_long_fir_needs_no_frame_for_each_stage(generate):
    options = {"method": "fir", "band": 0.47, "optimize": "speed", "width": 8}
    generate(delay=4.3, order=3, **options)  # Imports take many frames.
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(len(inspect.stack(0)) + FRAMES)
    try:
        core = generate(delay=40.3, order=63, **options)
    finally:
        sys.setrecursionlimit(limit)
    assert core.error_bound_lsb < 1
