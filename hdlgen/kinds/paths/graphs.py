"""The graph of one part of one output: its paths' weights, their sum, and any filters.

Where the weights come first, a filter is transposed. With a_p for path p's weighted sample and h_k
for Farrow's branch k, the output is

    sum over p and k of h_k * (mu_p^k a_p)  =  sum over k of h_k * (sum over p of mu_p^k a_p)

So each branch runs once, on a sum over the paths. Fixed delays have a filter for each path in
place of the branches, and those still share their delays.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from hdlgen.filters.polynomials import Polynomial
from hdlgen.fixed.formats import Format
from hdlgen.fixed.mix import MixForm, Routes, mu_name, weight_name, word_name
from hdlgen.graph.feedforward import in_flow_order
from hdlgen.graph.nodes import Delay, Graph, Node, Product, Sum, Term, VariableProduct
from hdlgen.graph.passes.shift_add import shift_add
from hdlgen.spec.weights import INTEGER_BITS, Weight

Terms = list[Term]
"""This stands for their sum, which is zero if there are none."""

# Every adder gets a stage, so a tree should be as shallow as it can be.
_DEPTH_PENALTY = 1000.0

# The search for pairs of digits to share takes time with the square of the constants.
_MOST_CONSTANTS_TO_SHARE = 400


@dataclass(frozen=True)
class Recipe:
    """This is all that the graphs of a mix are made from."""

    routes: Routes
    parts: int
    form: MixForm
    weights: Sequence[Weight]
    weight_bits: int | None
    word_fraction_bits: int = 0
    taps: Sequence[Polynomial] = ()
    """The filters that the mix holds: one for each path, or with `mu_bits` Farrow's branches."""
    mu_bits: int | None = None
    keeps_multipliers: bool = False
    """If so, a constant takes a multiplier, and not shifts and adds."""

    def graph(self, output: int, part: int) -> Graph:
        return _Draft(self, part).of(output)


class _Draft:
    def __init__(self, recipe: Recipe, part: int) -> None:
        self._recipe, self._part = recipe, part
        self._inputs: dict[str, None] = {}
        self._nodes: dict[str, Node] = {}
        self._coefficients: dict[str, Fraction] = {}

    def of(self, output: int) -> Graph:
        recipe = self._recipe
        paths = [p for p in recipe.routes.into(output) if recipe.weight_bits or recipe.weights[p]]
        if recipe.form is not MixForm.WEIGHTS_FIRST:
            total = [term for path in paths for term in self._weighted(path)]
        elif recipe.mu_bits:
            powers = zip(*(self._by_powers(path, recipe.mu_bits) for path in paths), strict=True)
            sums = [self._added(f"u{k}", sum(terms, Terms())) for k, terms in enumerate(powers)]
            total = self._filtered("", sums, recipe.taps)
        else:
            weighted = [self._added(f"a{path}", self._weighted(path)) for path in paths]
            total = self._filtered("", weighted, [recipe.taps[path] for path in paths])
        self._nodes["y"] = Sum(tuple(total))
        sections = dict.fromkeys(self._nodes, 1)
        graph = Graph(self._nodes, "y", self._coefficients, sections, tuple(self._inputs))
        shares = len(self._coefficients) <= _MOST_CONSTANTS_TO_SHARE
        return in_flow_order(shift_add(graph, depth_penalty=_DEPTH_PENALTY, share=shares))

    def _weighted(self, path: int) -> Terms:
        """Multiplies out (re + j im) (I + j Q). I's terms come first in both parts' graphs."""
        recipe, terms = self._recipe, Terms()
        for source in range(recipe.parts):
            is_imaginary = source != self._part
            name = weight_name(path, is_imaginary, recipe.parts)
            if recipe.weight_bits:
                word = self._operand(f"{name}_operand", self._word(path, source))
                own = self._times_variable(name, name, recipe.weight_bits - INTEGER_BITS, word)
            elif value := recipe.weights[path][is_imaginary]:
                own = self._times(f"fixed_{name}", value, self._word(path, source))
            else:
                continue
            terms += [term.scaled(-1 if source > self._part else 1) for term in own]
        return terms

    def _word(self, path: int, part: int) -> Terms:
        recipe = self._recipe
        self._inputs[name := word_name(path, part, recipe.parts)] = None
        word, stem = [Term(name, shift=-recipe.word_fraction_bits)], name.removesuffix("word")
        if recipe.form is MixForm.FILTERS_FIRST:
            return self._added(f"{stem}filtered", self._filtered(stem, [word], [recipe.taps[path]]))
        return word

    def _by_powers(self, path: int, mu_bits: int) -> list[Terms]:
        """Gives the path's weighted sample times each power of its mu."""
        powers = [self._added(f"a{path}", self._weighted(path))]
        for power in range(1, len(self._recipe.taps)):
            name = f"a{path}_mu{power}"
            operand = self._operand(f"{name}_operand", powers[-1])
            powers.append(self._times_variable(name, mu_name(path), mu_bits, operand))
        return powers

    def _filtered(self, stem: str, words: Sequence[Terms], filters: Sequence[Polynomial]) -> Terms:
        """Adds up the words, each through its own filter. Where every filter is its own mirror
        image or the negative of that, two taps share their products."""
        count = len(filters[0])
        signs = [_mirror_sign(taps) for taps in filters]

        def weighed(lag: int, kept_signs: Sequence[int]) -> Terms:
            return [
                term
                for n, (word, taps, sign) in enumerate(zip(words, filters, signs, strict=True))
                if sign in kept_signs
                for term in self._times(f"{stem}h{n}_{lag}", taps[lag], word)
            ]

        by_lag = [] if all(signs) else [weighed(lag, (-1, 0, 1)) for lag in range(count)]
        if not by_lag:
            by_lag = [Terms()] * count
            for lag in range((count + 1) // 2):
                even = self._added(f"{stem}s{lag}", weighed(lag, [1]))
                odd = self._added(f"{stem}d{lag}", weighed(lag, [-1]))
                by_lag[lag], by_lag[-1 - lag] = even + odd, even + [t.scaled(-1) for t in odd]
        return self._in_time(stem, by_lag, range(count))

    def _in_time(self, stem: str, by_lag: Sequence[Terms], lags: range) -> Terms:
        """Adds up those lags' terms, from the first's time. A chain of adders and delays would take
        a stage for each tap. So this is a tree, with the delays on its later branches."""
        if len(lags) == 1:
            return self._added(f"{stem}t{lags[0]}", by_lag[lags[0]])
        middle = len(lags) // 2
        early, late = (self._in_time(stem, by_lag, half) for half in (lags[:middle], lags[middle:]))
        return self._added(f"{stem}t{lags[0]}_to{lags[-1]}", early + self._delayed(late, middle))

    def _delayed(self, word: Terms, samples: int) -> Terms:
        for _ in range(samples if word else 0):
            ((source, sign, shift),) = ((t.source, t.sign, t.shift) for t in word)
            stem, _, lag = source.partition("[")
            name = f"{stem}[{int(lag.rstrip(']') or 0) + 1}]"
            self._nodes[name], word = Delay(source), [Term(name, sign, shift)]
        return word

    def _added(self, name: str, terms: Terms) -> Terms:
        """Gives the same sum as one term, or as none."""
        if len(terms) < 2:
            return terms
        self._nodes[name] = Sum(tuple(terms))
        return [Term(name)]

    def _operand(self, name: str, word: Terms) -> Terms:
        """Gives a word that may be cut to fit a multiplier, without its other readers noticing."""
        (term,) = word
        if term.source in self._inputs:
            return word
        self._nodes[name] = Sum((Term(term.source),))
        return [Term(name, term.sign, term.shift)]

    def _times(self, name: str, value: Fraction, word: Terms) -> Terms:
        if not value:
            return []
        (term,) = word
        if abs(value.numerator).bit_count() == 1:
            shift = abs(value.numerator).bit_length() - value.denominator.bit_length()
            return [term.scaled(1 if value > 0 else -1, shift)]
        if self._recipe.keeps_multipliers:
            operand = self._operand(f"{term.source}_operand", word)
            bits = max(1, Format.of(value).fraction_bits)
            return self._times_variable(name, name, bits, operand, value)
        self._coefficients[name] = value
        self._nodes[product := f"by_{name}"] = Product(name, term.source)
        return [Term(product, term.sign, term.shift)]

    def _times_variable(
        self, name: str, variable: str, bits: int, word: Terms, value: Fraction = Fraction(0)
    ) -> Terms:
        (term,) = word
        self._coefficients[variable] = value
        product = f"by_{name}" if name == variable else name
        self._nodes[product] = VariableProduct(variable, term.source, bits)
        return [Term(product, term.sign, term.shift)]


def _mirror_sign(taps: Polynomial) -> int:
    """Gives 1 for symmetric taps, -1 for antisymmetric ones, and otherwise 0."""
    return next((sign for sign in (1, -1) if taps[::-1] == tuple(sign * h for h in taps)), 0)
