"""What `--section` means: which structures may be built for a filter."""

import difflib
from collections.abc import Callable, Mapping

from hdlgen.errors import RequestError
from hdlgen.filters.polynomials import Polynomial, real_factors
from hdlgen.filters.transfer import Transfer
from hdlgen.spec import AUTO
from hdlgen.structures import allpass, general
from hdlgen.structures.section import Section, Structure
from hdlgen.structures.topologies import TOPOLOGIES, topologies_of_order

Forms = Mapping[str, Callable[[Transfer], Structure]]
_ALLPASS_FORMS: Forms = {"direct": allpass.direct, "lattice": allpass.lattice}
_FIR_FORMS: Forms = {"direct": general.direct, "transposed": general.transposed}
_IIR_FORMS: Forms = {"direct": general.direct, "sos": general.second_order_sections}
_FORM_NAMES = tuple({**_ALLPASS_FORMS, **_FIR_FORMS, **_IIR_FORMS})
_NAMES = {name.lower(): name for name in (*TOPOLOGIES, *_FORM_NAMES, AUTO)}

Choices = list[list[Section]]
"""For each place in a cascade, the sections that may stand there."""


def choices(transfer: Transfer, option: str) -> list[Choices]:
    """Returns the form that the `--section` option names, or all that `auto` may pick from."""
    names = [known_name(name) for name in option.split(",")]
    if transfer.order == 0:
        return [[]]
    if len(names) > 1 and (form := next((name for name in names if name in _FORM_NAMES), None)):
        raise RequestError(f"{form} is a whole filter, not a section; use --section {form} alone")
    forms = _forms(transfer)
    if transfer.is_allpass and names[0] not in _FORM_NAMES:
        return [_cascade(transfer, names)]
    if names == [AUTO]:
        names = list(forms)
    if any(name not in forms for name in names):
        kind = "an all-pass" if transfer.is_allpass else "an FIR" if transfer.is_fir else "this IIR"
        raise RequestError(
            f"--section {option} cannot build {kind} filter; use {', '.join(forms)} or auto"
        )
    return [[[section] for section in forms[name](transfer)] for name in names]


def structure_names(transfer: Transfer) -> list[str]:
    """Returns every single name that `--section` takes for this filter."""
    topologies = topologies_of_order(min(transfer.order, 2)) if transfer.is_allpass else []
    return [*(topology.name for topology in topologies), *_forms(transfer)]


def named_structure(transfer: Transfer, option: str) -> Structure:
    """Builds what the option names, with the first topology that fits wherever it has a choice."""
    return [sections[0] for sections in choices(transfer, option)[0]]


def name_of(structure: Structure) -> str:
    """Returns a structure's name, as `--section` takes it."""
    names = [section.name for section in structure]
    return names[0] if len(set(names)) == 1 else ",".join(names)


def _forms(transfer: Transfer) -> Forms:
    return _ALLPASS_FORMS if transfer.is_allpass else _FIR_FORMS if transfer.is_fir else _IIR_FORMS


def known_name(name: str) -> str:
    if name.lower() in _NAMES:
        return _NAMES[name.lower()]
    nearest = difflib.get_close_matches(name.lower(), _NAMES, n=1)
    guess = f"did you mean {_NAMES[nearest[0]]}? " if nearest else ""
    raise RequestError(
        f"--section {name!r} is unknown; {guess}The names are {', '.join(_NAMES.values())}"
    )


def _cascade(transfer: Transfer, names: list[str]) -> Choices:
    denominators = real_factors(transfer.a)
    if len(names) == 1:
        names = _for_every_section(names[0], denominators)
    return [_realised(*place) for place in _matched(names, denominators)]


def _for_every_section(name: str, denominators: list[Polynomial]) -> list[str]:
    """A second-order name leaves the first-order section of an odd order to `auto`."""
    if name != AUTO and TOPOLOGIES[name].order == 1:
        return [name]
    return [name if len(denominator) == 3 else AUTO for denominator in denominators]


def _matched(names: list[str], denominators: list[Polynomial]) -> list[tuple[str, Polynomial]]:
    """Gives each name its poles. A first-order name takes the single pole wherever it stands."""
    singles = [n for n, name in enumerate(names) if name != AUTO and TOPOLOGIES[name].order == 1]
    ordered = list(denominators)
    if singles:
        ordered.insert(singles[0], ordered.pop())
    if len(names) == len(ordered) and all(
        name == AUTO or TOPOLOGIES[name].order == len(denominator) - 1
        for name, denominator in zip(names, ordered, strict=True)
    ):
        return list(zip(names, ordered, strict=True))

    order = sum(len(denominator) - 1 for denominator in denominators)
    fitting = ",".join(["MH2B"] * (order // 2) + ["MH1"] * (order % 2))
    advice = f"use a list such as {fitting}" if order > 2 else f"use a section such as {fitting}"
    if len(singles) < 2 and AUTO not in names:
        advice += f", or --order {2 * len(names) - len(singles)}"
    raise RequestError(f"--section {','.join(names)} does not make order {order}; {advice}")


def _realised(name: str, denominator: Polynomial) -> list[Section]:
    topologies = topologies_of_order(len(denominator) - 1) if name == AUTO else [TOPOLOGIES[name]]
    sections = [section for topology in topologies if (section := topology.realise(denominator))]
    if not sections:
        raise RequestError(
            f"{name} cannot realise the poles of this delay, where its coefficients are "
            "infinite; use --section auto"
        )
    return sections
