"""A cut sum rounds the terms that are too long for it, with no more than a carry input.

They are rounded down, and the mean of their errors is made up with a constant. That is whole only
for an even count, so an odd one out is rounded half-up.

Either way leaves a bias of half a term's lowest live bit. That is too much in Horner's rule, where
the words are short and mu may be 1/2. So a sum of a variable product and one other term may be
*evened*: it adds what the other term needs to the product, and then rounds that half-even.
"""

from collections.abc import Sequence
from typing import NamedTuple

from hdlgen.graph.nodes import Graph, Sum, Term, VariableProduct
from hdlgen.spec import Rounding


class Part(NamedTuple):
    """This is a term on its way into a sum."""

    term: Term
    dropped_bits: int
    """A term that is shifted left has a negative count."""
    rounding: Rounding = Rounding.FLOOR
    is_lifted: bool = False
    """If so, half of the sum's last bit is added before the rounding."""


class Cut(NamedTuple):
    parts: Sequence[Part]
    constant: int
    """It is in units of the sum's last bit."""


def cut(graph: Graph, node: Sum, dropped_bits: Sequence[int], *, is_evened: bool) -> Cut:
    parts = [Part(*pair) for pair in zip(node.terms, dropped_bits, strict=True)]
    short = [place for place, part in enumerate(parts) if part.dropped_bits > 0]
    if is_evened:
        place = node.terms.index(product_terms(graph, node)[0])
        parts[place] = parts[place]._replace(rounding=Rounding.HALF_EVEN, is_lifted=len(short) > 1)
        return Cut(parts, 0)
    if len(short) % 2:
        place = short.pop(0)
        parts[place] = parts[place]._replace(rounding=Rounding.HALF_UP)
    return Cut(parts, sum(node.terms[place].sign for place in short) // 2)


def product_terms(graph: Graph, node: Sum) -> list[Term]:
    return [t for t in node.terms if isinstance(graph.nodes.get(t.source), VariableProduct)]


def may_be_evened(graph: Graph, node: Sum) -> bool:
    signs = [term.sign for term in node.terms]
    return node.cut and signs == [1, 1] and len(product_terms(graph, node)) == 1
