"""Keeps `make test` short, by leaving most of a table of dear cases to `make test-slow`."""

import pytest


def slow_but(quick, names):
    assert all(name in names for name in quick)
    return [name if name in quick else pytest.param(name, marks=pytest.mark.slow) for name in names]
