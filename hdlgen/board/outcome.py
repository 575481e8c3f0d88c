"""What comes of running a board's project, whichever tools ran it."""

from dataclasses import dataclass
from pathlib import Path

from hdlgen.flows.fpga.timing import CriticalPath


@dataclass(frozen=True)
class Outcome:
    bitstream: Path | None
    """It is None if the design misses timing."""
    fmax_mhz: float
    fmax_is_bound: bool = False
    critical_path: CriticalPath | None = None
