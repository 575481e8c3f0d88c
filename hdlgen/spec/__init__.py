"""The validated request, and its TOML form."""

from hdlgen.spec.choices import Method, Rounding
from hdlgen.spec.request import Spec

__all__ = ["Method", "Rounding", "Spec"]
