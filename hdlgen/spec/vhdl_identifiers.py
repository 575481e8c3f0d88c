"""Which names a VHDL entity or signal may have. VHDL takes no notice of case."""

import re

from hdlgen import ports
from hdlgen.errors import RequestError
from hdlgen.spec.kind import side_port_types

# IEEE 1076-2008, 15.10, which includes those of 1993. The last line holds words that GHDL or the
# standard of 2019 reserve beyond it.
_RESERVED_WORDS = """
    abs access after alias all and architecture array assert assume assume_guarantee attribute
    begin block body buffer bus case component configuration constant context cover default
    disconnect downto else elsif end entity exit fairness file for force function generate generic
    group guarded if impure in inertial inout is label library linkage literal loop map mod nand
    new next nor not null of on open or others out package parameter port postponed procedure
    process property protected pure range record register reject release rem report restrict
    restrict_guarantee return rol ror select sequence severity shared signal sla sll sra srl strong
    subtype then to transport type unaffected units until use variable vmode vprop vunit wait when
    while with xnor xor
    inherit private view vpkg
"""
# An entity or a signal of such a name would hide what the file takes from the libraries.
_LIBRARY_NAMES = """
    ieee std work std_logic_1164 numeric_std boolean string std_logic std_logic_vector signed
    unsigned is_x resize rising_edge shift_left to_integer to_signed to_unsigned
"""
RESERVED_WORDS = frozenset(_RESERVED_WORDS.split())
LIBRARY_NAMES = frozenset(_LIBRARY_NAMES.split())

_IDENTIFIER = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")


def identifier_fault(name: str) -> str | None:
    """The end of a sentence that starts with the name."""
    if not _IDENTIFIER.fullmatch(name):
        return "must start with a letter, and in VHDL have no doubled or final underscore"
    if name.lower() in RESERVED_WORDS:
        return "is a reserved word in VHDL"
    if name.lower() in LIBRARY_NAMES:
        return "is a name from VHDL's standard libraries"
    return None


def require_entity_name(name: str) -> None:
    fault = identifier_fault(name)
    if name.lower() in {*ports.NAMES, *side_port_types()}:
        fault = "is the name of a port, since VHDL takes no notice of case"
    if fault is not None:
        raise RequestError(f"--name {name} {fault}; {name.rstrip('_')}_core would work")
