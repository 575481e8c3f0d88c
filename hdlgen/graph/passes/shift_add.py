"""Replaces every product with a constant by shifts and adds.

Take y = x[1] + (23/32) w. The constant is 1 - 1/4 - 1/32 in signed digits, so the sum has four
terms: x[1], w, -w/4 and -w/32. The tree adds its two smallest terms first:

    y_1 = w/4 + w/32      it stands for -y_1, so that the adder has nothing to negate
    y_2 = x[1] - y_1      its result is as large as its larger term
    y   = w + y_2

That keeps the adders narrow, but it is three deep. With a `depth_penalty`, y_1 counts as larger
for the adder behind it, so x[1] and w are added beside it, and the tree is two deep.
"""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from graphlib import TopologicalSorter

from hdlgen.graph.editing import reader_counts
from hdlgen.graph.nodes import (
    Delay,
    Graph,
    Node,
    Product,
    Sum,
    Term,
    VariableProduct,
    sources,
)
from hdlgen.graph.passes.digits import signed_digits
from hdlgen.graph.passes.sharing import Terms, share_pairs

_PRODUCT_DEPTH = 3
_MOST_TERMS = 64


def shift_add(graph: Graph, *, depth_penalty: float | None, share: bool) -> Graph:
    """With a `depth_penalty`, each sum becomes a tree of two-input adders. A tree adds its smallest
    terms first, which keeps the adders narrow, but counts each level of adders behind a term as
    that many bits of size, which keeps it shallow. Without one, synthesis gets the whole sum."""
    sections = dict(graph.sections)
    sums = {name: terms for name, terms in _expanded(graph).items() if not graph.is_choice(name)}
    if share:
        share_pairs(sums, sections)
    sums = _without_lone_terms(graph, sums)
    nodes: dict[str, Node] = dict(graph.of_kind(Delay))
    depths = dict.fromkeys([*graph.inputs, *nodes], 0)
    variable = dict(graph.of_kind(VariableProduct))
    needs = {name: [term.source for term in terms] for name, terms in sums.items()}
    kept = {n: node for n, node in graph.nodes.items() if n in variable or graph.is_choice(n)}
    needs |= {name: [*sources(node)] for name, node in kept.items()}
    # Sorted, because the order of a set of strings changes from one run to the next.
    needs = {name: sorted(needs.keys() & of) for name, of in needs.items()}
    # Where only sums read a node, they can as well read its negative.
    fixed_sign = {graph.output, *(delay.source for _, delay in graph.of_kind(Delay))}
    fixed_sign |= {node.source for node in variable.values()}
    # A subtractor keeps all of its minuend's bits, and in Horner's rule they would pile up.
    beside_products = (terms for terms in sums.values() if any(t.source in variable for t in terms))
    fixed_sign |= {term.source for terms in beside_products for term in terms}
    results: dict[str, Term] = {}
    for name in TopologicalSorter(needs).static_order():
        if name in kept:
            nodes[name] = kept[name]
            own_depth = 0 if graph.is_gated(name) or name not in variable else _PRODUCT_DEPTH
            depths[name] = max(depths[source] for source in sources(kept[name])) + own_depth
            continue
        terms = [results.get(t.source, Term(t.source)).scaled(t.sign, t.shift) for t in sums[name]]
        if depth_penalty is None:
            for number in range(1, (len(terms) - 2) // (_MOST_TERMS - 1) + 1):
                part = f"{name}_{number}"
                nodes[part] = Sum(tuple(terms[-_MOST_TERMS:]), cut=True)
                sections[part] = sections[name]
                terms = [Term(part), *terms[:-_MOST_TERMS]]
            nodes[name] = Sum(tuple(terms), cut=True)
            continue
        tree = dict(_tree(name, terms, depths, depth_penalty, name not in fixed_sign))
        results[name] = [*tree][-1]
        adders = {result.source: node for result, node in tree.items()}
        nodes |= _with_a_positive_term(adders, results[name].source) or adders
        sections |= dict.fromkeys(adders, sections[name])
    by_section = sorted(nodes, key=sections.__getitem__)
    return Graph(
        {name: nodes[name] for name in by_section},
        graph.output,
        coefficients={n.coefficient: graph.coefficients[n.coefficient] for n in variable.values()},
        sections={name: sections[name] for name in by_section},
        inputs=graph.inputs,
    )


def _expanded(graph: Graph) -> Terms:
    """A product that only one sum reads becomes terms of that sum, so that they share a tree."""
    readers = reader_counts(graph)
    sums: Terms = {}
    for name, node in graph.nodes.items():
        if type(node) is Product:
            digits = signed_digits(graph.coefficients[node.coefficient])
            sums[name] = [Term(node.source, sign, shift) for sign, shift in digits]
        elif isinstance(node, Sum):
            sums[name] = []
            for term in node.terms:
                if type(graph.nodes.get(term.source)) is Product and readers[term.source] == 1:
                    sums[name] += [t.scaled(term.sign, term.shift) for t in sums.pop(term.source)]
                else:
                    sums[name].append(term)
    return sums


def _without_lone_terms(graph: Graph, sums: Terms) -> Terms:
    """A product that has come down to one term would take an adder just to round it. The sums that
    read it can do that with their carry inputs."""
    lone = {
        name: terms[0]
        for name, terms in sums.items()
        if len(terms) == 1 and type(graph.nodes.get(name)) is Product
    }
    others = (
        node for n, node in graph.nodes.items() if n not in sums and type(node) is not Product
    )
    needed = {graph.output, *(source for node in others for source in sources(node))}

    def resolved(term: Term) -> Term:
        return (
            resolved(lone[term.source].scaled(term.sign, term.shift))
            if term.source in lone
            else term
        )

    return {
        name: [*map(resolved, terms)]
        for name, terms in sums.items()
        if name not in lone or name in needed
    }


def _tree(
    name: str, terms: Sequence[Term], depths: dict[str, int], depth_penalty: float, may_negate: bool
) -> Iterator[tuple[Term, Sum]]:
    """Yields the adders of one sum, each with the term that stands for it, and notes `depths`."""
    # Each term with its size in bits. An adder's result keeps the scale that it has in the sum.
    pending = [(term, term.shift) for term in terms]
    base = min((depths[term.source] for term in terms), default=0)
    for number in itertools.count(1):
        pending.sort(key=lambda item: item[1] + depth_penalty * (depths[item[0].source] - base))
        pair = [term for term, _ in sorted(pending[:2], key=lambda item: -item[1])]
        last = len(pending) <= 2
        # An adder can round the term that it subtracts, or that it adds if it subtracts nothing.
        # So the term that is shifted least, and so least in need of rounding, is kept positive.
        leader = max(pair, key=lambda term: term.shift, default=Term(name))
        sign = leader.sign if may_negate or not last else 1
        adder = f"{name}_{number}" if not last else name if sign > 0 else f"{name}_negated"
        depths[adder] = max((depths[term.source] for term in pair), default=0) + len(pair) // 2
        yield Term(adder, sign), Sum(tuple(term.scaled(sign) for term in pair), cut=True)
        if last:
            return
        pending[:2] = [(Term(adder, sign), max(size for _, size in pending[:2]))]


def _with_a_positive_term(adders: dict[str, Sum], name: str) -> dict[str, Sum] | None:
    """`-a - b` takes twice the logic of `a - b`, so this turns round a subtractor behind it.
    It gives None if the tree has none."""
    terms = adders[name].terms
    if any(term.sign > 0 for term in terms):
        return adders
    for term in (term for term in terms if term.source in adders):
        inner = adders[term.source]
        negated = replace(inner, terms=tuple(t.scaled(-1) for t in inner.terms))
        if turned := _with_a_positive_term(adders | {term.source: negated}, term.source):
            own = tuple(t.scaled(-1) if t is term else t for t in terms)
            return turned | {name: replace(adders[name], terms=own)}
    return None
