"""The formats of a saved plot. They are checked before Matplotlib is loaded."""

from hdlgen.errors import RequestError

_FORMATS = ("svg", "png")


def image_format(name: str) -> str:
    if name.lower() not in _FORMATS:
        raise RequestError(f"--plot-format {name} must be {' or '.join(_FORMATS)}")
    return name.lower()
