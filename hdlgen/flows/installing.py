"""How to install an outside tool on this system. `sim/simulators.py` knows the simulators."""

import sys

# Double quotes are the only kind that every shell takes.
FPGA_EXTRA_ADVICE = (
    'install hdlgen with its fpga extra: pip install ".[fpga]" in its clone, or "WHEEL.whl[fpga]"'
)

_CAD_SUITE = "it is in the OSS CAD Suite"
_ELSEWHERE = "elsewhere"
_PACKAGES = {
    "c++": (
        "a C++ compiler",
        {
            "darwin": "xcode-select --install",
            "win32": "MinGW-w64, with its c++ on the PATH",
            _ELSEWHERE: "apt install g++",
        },
    ),
    "iceprog": (
        "IceStorm",
        {
            "darwin": _CAD_SUITE,
            "win32": _CAD_SUITE,
            # It recommends a Yosys that is too old.
            _ELSEWHERE: "apt install --no-install-recommends fpga-icestorm",
        },
    ),
    "openFPGALoader": (
        "openFPGALoader",
        {"darwin": _CAD_SUITE, "win32": _CAD_SUITE, _ELSEWHERE: "apt install openfpgaloader"},
    ),
}


def install_advice(program: str) -> str:
    if program not in _PACKAGES:
        return "install it"
    title, ways = _PACKAGES[program]
    return f"install {title} ({ways.get(sys.platform, ways[_ELSEWHERE])})"
