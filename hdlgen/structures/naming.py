"""What `--section` means: the stages that may stand at each place of the structure."""

import difflib

from hdlgen.errors import RequestError
from hdlgen.filters.polynomials import Polynomial
from hdlgen.filters.transfer import Transfer
from hdlgen.structures.cascade import stage_denominators
from hdlgen.structures.forms import FORMS
from hdlgen.structures.sections import SECTIONS, sections_of_order
from hdlgen.structures.stage import Stage

AUTO = "auto"
_NAMES = {name.lower(): name for name in (*SECTIONS, *FORMS, AUTO)}


def section_names(text: str) -> list[str]:
    """The names in a comma list, in their usual letter case."""
    return [_known_name(name) for name in text.split(",")]


def _known_name(name: str) -> str:
    if name.lower() in _NAMES:
        return _NAMES[name.lower()]
    nearest = difflib.get_close_matches(name.lower(), _NAMES, n=1)
    guess = f"did you mean {_NAMES[nearest[0]]}? " if nearest else ""
    raise RequestError(
        f"--section {name!r} is unknown; {guess}The names are {', '.join(_NAMES.values())}"
    )


def stage_choices(transfer: Transfer, section: str) -> list[list[Stage]]:
    """For each stage, the one section that was named, or all that `auto` may pick from."""
    names = section_names(section)
    if transfer.order == 0:
        return []
    if form := next((name for name in names if name in FORMS), None):
        if len(names) > 1:
            raise RequestError(f"{form} is a whole filter, not a stage; use --section {form} alone")
        return [[FORMS[form](transfer)]]
    denominators = stage_denominators(transfer.a)
    if len(names) == 1:
        names = _for_every_stage(names[0], denominators)
    return [_choices(*stage) for stage in _matched(names, denominators)]


def _for_every_stage(name: str, denominators: list[Polynomial]) -> list[str]:
    """A second-order name leaves the first-order stage of an odd order to `auto`."""
    if name != AUTO and SECTIONS[name].order == 1:
        return [name]
    return [name if len(denominator) == 3 else AUTO for denominator in denominators]


def _matched(names: list[str], denominators: list[Polynomial]) -> list[tuple[str, Polynomial]]:
    """Gives each name its poles. A first-order name takes the single pole wherever it stands."""
    singles = [n for n, name in enumerate(names) if name != AUTO and SECTIONS[name].order == 1]
    ordered = list(denominators)
    if singles:
        ordered.insert(singles[0], ordered.pop())
    if len(names) == len(ordered) and all(
        name == AUTO or SECTIONS[name].order == len(denominator) - 1
        for name, denominator in zip(names, ordered, strict=True)
    ):
        return list(zip(names, ordered, strict=True))

    order = sum(len(denominator) - 1 for denominator in denominators)
    fitting = ",".join(["MH2B"] * (order // 2) + ["MH1"] * (order % 2))
    advice = f"use a list such as {fitting}" if order > 2 else f"use a section such as {fitting}"
    if len(singles) < 2 and AUTO not in names:
        advice += f", or --order {2 * len(names) - len(singles)}"
    raise RequestError(f"--section {','.join(names)} does not make order {order}; {advice}")


def _choices(name: str, denominator: Polynomial) -> list[Stage]:
    sections = sections_of_order(len(denominator) - 1) if name == AUTO else [SECTIONS[name]]
    stages = [stage for section in sections if (stage := section.realise(denominator))]
    if not stages:
        raise RequestError(
            f"{name} cannot realise the poles of this delay, where its coefficients are "
            "infinite; use --section auto"
        )
    return stages
