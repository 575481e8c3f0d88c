"""The Jinja templates."""

from typing import Any

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined, select_autoescape

from hdlgen.english import counted

_TEMPLATES = Environment(
    loader=ChoiceLoader([PackageLoader("hdlgen.report"), PackageLoader("hdlgen", "kinds")]),
    autoescape=select_autoescape(["html.j2", "svg.j2"]),
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)


def render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(counted=counted, **values)
