"""This gives coefficients few signed digits, since in shifts and adds each costs an adder."""

from dataclasses import replace
from fractions import Fraction

from hdlgen.fixed.formats import Format
from hdlgen.fixed.quantize import quantized
from hdlgen.fixed.realisation import ConstantRealisation
from hdlgen.graph.nodes import INPUT, Product
from hdlgen.graph.passes.digits import signed_digits, with_few_digits
from hdlgen.spec.limits import MAX_FRACTION_BITS

_TIGHTENING = 0.7
_MOST_POLISHED = 12


def sparse(exact: ConstantRealisation, limit_lsb: float) -> ConstantRealisation:
    """Makes each coefficient of `exact` as short as its effect on the output allows."""
    graph = exact.quantized_graph
    # Far more bits than matter, and far fewer than a root has.
    close = _with(exact, dict(quantized(graph, MAX_FRACTION_BITS).coefficients))
    gains = replace(close, passes=lambda _: close.quantized_graph).gains
    effects = {
        node.coefficient: exact.full_scale
        * gains.between(INPUT, node.source)
        * gains.between(name, graph.output)
        for name, node in graph.of_kind(Product)
    }

    # The effects seldom add up, so each coefficient starts with more than the whole limit.
    share_lsb = 2 * limit_lsb
    while True:
        values = {
            name: with_few_digits(value, share_lsb / max(effects[name], 1e-9))
            for name, value in graph.coefficients.items()
        }
        if (best := _with(exact, values)).coefficient_error_under(limit_lsb):
            break
        share_lsb *= _TIGHTENING

    for name in list(values) if len(values) <= _MOST_POLISHED else []:
        if digits := signed_digits(values[name]):
            sign, exponent = digits[-1]
            shorter = values | {name: values[name] - sign * Fraction(2) ** exponent}
            if (trial := _with(exact, shorter)).coefficient_error_under(limit_lsb):
                best, values = trial, shorter
    return best


def _with(exact: ConstantRealisation, values: dict[str, Fraction]) -> ConstantRealisation:
    bits = max((Format.of(value).fraction_bits for value in values.values()), default=0)
    graph = exact.quantized_graph.with_coefficients(values)
    return replace(exact, coef_bits=bits, quantized_graph=graph)
