"""The validated request, and its TOML form."""

from hdlgen.spec.choices import Method, Multipliers, Optimize, Rounding
from hdlgen.spec.request import Spec

__all__ = ["Method", "Multipliers", "Optimize", "Rounding", "Spec"]
