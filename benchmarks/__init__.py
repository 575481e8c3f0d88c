"""Measurements that are too slow for the tests. `make bench` runs them."""

import os

# As in the command line. The tools keep every core busy, so more threads would only wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
