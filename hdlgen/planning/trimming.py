"""Gives each cut sum of the chosen core the wordlength that its own share of the error needs.

Sizing shares the error equally, which is quick enough for a search. But a bit costs far more in
the line, or beyond a DSP block's port, than in an adder. So this starts again from longer words,
and takes bits away in the order of what they save for the error that they add. A move stands only
if the bound and the bias both still hold, and the biases of different sums often cancel.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from hdlgen.fixed.bias import BIAS_TARGETS_LSB
from hdlgen.fixed.cutting import may_be_evened, product_terms
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.precision import Precision
from hdlgen.fixed.sizing import Sized, limit_lsb
from hdlgen.fixed.variables import Mu
from hdlgen.graph.editing import undelayed
from hdlgen.graph.nodes import Delay, Graph, Product, Sum, VariableProduct, sources
from hdlgen.planning.hardware_options import plan_hardware
from hdlgen.planning.hardware_plan import HardwarePlan, fixed_branches, has_loop
from hdlgen.planning.line_layout import line_cells
from hdlgen.spec import Multipliers

# Prices are in bits of an adder.
_REGISTER_PRICE = 0.25
_BEYOND_A_PORT_PRICE = 40

# With one adder in each stage, the longest carry chain sets the clock.
_QUICK_ADDER_BITS, _SLOW_BIT_PRICE = 20, 3

# This much stays unspent, as `settling_samples` needs room below 1 LSB.
_SPARE_LSB = 0.01

_HEAD_START_BITS = 2
_NARROWEST = 3

# In the first of two rounds, only a large saving may use more than this share of the bias.
_THRIFTY_BIAS_SHARE, _LARGE_SAVING = 0.5, 12

# A large graph takes its bits away several at a time, so that all trials together visit about
# this many nodes.
_MOST_VISITS = 60_000


class _Move(NamedTuple):
    saving_per_lsb: float
    node: str
    fraction_bits: int


def trimmed(sized: Sized) -> Sized:
    """Keeps every promise that `sized` does. Guard bits that the spec sets are left alone."""
    spec, graph = sized.realisation.spec, sized.realisation.graph
    operands = {node.source for node in graph.nodes.values() if type(node) is Product}
    # The operand of a constant has already been fitted to its DSP block.
    names = [name for name, node in graph.of_kind(Sum) if node.cut and name not in operands]
    if spec.guard_bits is not None or not sized.budget.roundings or not names:
        return sized
    prices = _Prices(plan_hardware(sized))

    def holds(trial: Sized) -> bool:
        budget = trial.budget
        bound = budget.error_bound_lsb if sized.meets_contract else budget.rounding_bound_lsb
        return bound < limit_lsb(spec) - _SPARE_LSB and trial.is_unbiased

    starts = (_start(sized, names, more) for more in (_HEAD_START_BITS, 0))
    if (best := next(filter(holds, starts), None)) is None:
        return sized
    moves = sorted((move for name in names for move in _moves(best, prices, name)), reverse=True)
    at_once = math.ceil(len(moves) * len(graph.nodes) / _MOST_VISITS) or 1
    price = prices.of(best)
    for bias_share in _THRIFTY_BIAS_SHARE, 1:
        for first in range(0, len(moves), at_once):
            precision = best.precision
            for shorter in _attempts(precision, moves[first : first + at_once]):
                limits = {**precision.limits, **shorter}
                trial = replace(best, trimmed=replace(precision, limits=limits))
                if (saving := price - prices.of(trial)) > 0 and holds(trial):
                    is_thrifty = _bias_share(trial) <= max(bias_share, _bias_share(best))
                    if is_thrifty or saving >= _LARGE_SAVING * at_once:
                        best, price = trial, price - saving
                        break
    return min(sized, best, key=prices.of)


def _bias_share(sized: Sized) -> float:
    return float((sized.bias_lsb / BIAS_TARGETS_LSB).max())


def _attempts(precision: Precision, moves: list[_Move]) -> Iterator[dict[str, int]]:
    """An evened sum has no bias at all if its other term is cut as short as it is."""
    graph, present = precision.graph, precision.fraction_bits
    shorter = {name: bits for _, name, bits in moves if bits < present[name]}
    beside = {
        term.source: shorter[name] + term.shift
        for name, node in graph.of_kind(Sum)
        if name in shorter and name in precision.evened
        for term in node.terms
        if term.source in precision.limits and shorter[name] + term.shift < present[term.source]
    }
    if shorter:
        yield shorter
    if beside:
        yield shorter | beside


def _start(sized: Sized, names: list[str], more_bits: int) -> Sized:
    precision, is_free_of_loops = sized.precision, not has_loop(sized.realisation.graph)
    longer = {name: precision.limits[name] + more_bits for name in names}
    start = replace(
        precision,
        limits={**precision.limits, **longer},
        evened=frozenset(_horner_sums(sized.datapath) if is_free_of_loops else ()),
        is_free_of_loops=is_free_of_loops,
    )
    return replace(sized, trimmed=start)


def _horner_sums(datapath: Datapath) -> Iterator[str]:
    graph = datapath.graph
    by_mu = {
        name
        for name, node in graph.of_kind(VariableProduct)
        if isinstance(datapath.variables[node.coefficient], Mu)
    }
    for name, node in graph.of_kind(Sum):
        if may_be_evened(graph, node) and product_terms(graph, node)[0].source in by_mu:
            yield name


def _moves(start: Sized, prices: "_Prices", name: str) -> Iterator[_Move]:
    """A bit is worth the most that any run of bits from it down is, as one may end at a port."""
    precision = start.precision
    gain = max(precision.gains.between(name, precision.graph.output), 2.0**-64)
    fewest = max(
        math.ceil(math.log2(gain * precision.spec.output_scale)),
        _NARROWEST - prices.integer_bits[name],
    )

    def saving_per_lsb(longer: int, shorter: int) -> float:
        saving = prices.of_word(name, longer) - prices.of_word(name, shorter) + longer - shorter
        return saving / (gain * (2.0**-shorter - 2.0**-longer))

    for bits in range(fewest, precision.fraction_bits[name]):
        yield _Move(
            max(saving_per_lsb(bits + 1, end) for end in range(fewest, bits + 1)), name, bits
        )


class _Prices:
    """These say what the words of a data path cost, where its plan puts them."""

    def __init__(self, plan: HardwarePlan) -> None:
        datapath, graph = plan.datapath, plan.datapath.graph
        self.integer_bits = {n: f.width - f.fraction_bits for n, f in datapath.formats.items()}
        self._sums = dict(graph.of_kind(Sum))
        registers = _registers(graph, plan.adders_per_stage)
        self._each_bit = {name: _REGISTER_PRICE * registers[name] for name in self._sums}
        if plan.line.is_behind_branches:
            branches = fixed_branches(datapath)
            line_bits = sum(datapath.formats[name].width for name in branches)
            for name in self._sums.keys() & branches:
                self._each_bit[name] += line_cells(plan) / (line_bits * plan.lanes * datapath.parts)
        self._is_for_speed = plan.adders_per_stage == 1
        self._dsp = None if plan.multipliers is Multipliers.LOGIC else plan.chip.dsp
        self._factor_widths = {
            node.source: datapath.variables[node.coefficient].width
            for name, node in graph.of_kind(VariableProduct)
            if not graph.is_gated(name)
        }

    def of(self, sized: Sized) -> float:
        bits = sized.precision.fraction_bits
        return sum(self._of_adder(n, bits) + self.of_word(n, bits[n]) for n in self._sums)

    def of_word(self, name: str, fraction_bits: int) -> float:
        """Prices keeping a sum's result, and multiplying it."""
        width = self.integer_bits[name] + fraction_bits
        price = width * self._each_bit[name]
        if self._is_for_speed:
            price += _SLOW_BIT_PRICE * max(0, width - _QUICK_ADDER_BITS)
        if (factor_width := self._factor_widths.get(name)) is None:
            return price
        if self._dsp is None:
            return price + width * factor_width
        if (beyond := width - self._dsp.ports(width, factor_width)[0]) <= 0:
            return price
        return price + _BEYOND_A_PORT_PRICE + beyond * factor_width

    def _of_adder(self, name: str, bits: Mapping[str, int]) -> float:
        """Low bits that only one term has, and that it adds, need no logic."""
        terms = self._sums[name].terms
        exact = sorted((bits[term.source] - term.shift, term.sign) for term in terms)
        kept = [min(own, bits[name]) for own, _ in exact]
        match exact:
            case [(shorter, -1), (longer, 1)] if shorter <= bits[name] < longer:
                return 2 * bits[name] + self.integer_bits[name]  # Rounding takes a second adder.
            case [*_, (_, 1)]:
                return sum(kept[:-1])
        return sum(kept[1:])


def _registers(graph: Graph, adders_per_stage: int | None) -> Mapping[str, float]:
    """Estimates how many registers each result passes through: delays, and pipeline stages."""
    depths: Counter[str] = Counter()
    waits: Counter[str] = Counter()
    for name, node in graph.nodes.items():
        if not isinstance(node, Delay):
            start = max((depths[source] for source in sources(node)), default=0)
            depths[name] = start + 1
            waits |= {source: depths[name] - depths[source] for source in sources(node)}
    delays = Counter(undelayed(graph, name)[0] for name, _ in graph.of_kind(Delay))
    return {n: delays[n] + waits[n] / (adders_per_stage or math.inf) for n in graph.nodes}
