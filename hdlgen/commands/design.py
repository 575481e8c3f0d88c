"""`design`: the exact filter for a delay."""

from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING

from hdlgen.filters import design as exact
from hdlgen.report import design_facts, notebook
from hdlgen.spec import Spec
from hdlgen.spec.quantities import format_exact

if TYPE_CHECKING:  # Matplotlib takes half a second to load.
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Design(exact.FixedDesign):
    """This is the exact filter for a delay: z^-bulk_delay b(z^-1) / a(z^-1)."""

    _spec: Spec | None = field(default=None, compare=False)

    @property
    def _request(self) -> Spec:
        return self._spec or Spec(delay=self.delay, relative=True)

    def plot(self) -> "Figure":
        """Plots the delay, the gain, the error against a true delay, and the poles and zeros."""
        from hdlgen.report.filter_plots import design_figure

        return design_figure(self, self._request)

    def __repr__(self) -> str:
        stability = "" if self.stable else ", unstable"
        return notebook.brief(
            "Design", f"{self.title}, delay {format_exact(self.delay)}{stability}"
        )

    def _repr_html_(self) -> str:
        facts = design_facts.facts(self, self._request)
        return notebook.tables(self.title, facts, design_facts.coefficient_table(self))


def design(spec: Spec) -> Design:
    """Gives the exact design, stable or not. With `relative`, its delay includes the offset."""
    found = exact.design(spec)
    return Design(**{each.name: getattr(found, each.name) for each in fields(found)}, _spec=spec)
