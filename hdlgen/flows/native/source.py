"""A kernel as C++. Values are named by number, so no text from a file becomes code."""

from collections.abc import Iterator
from pathlib import Path

from jinja2 import StrictUndefined, Template

from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.graph.nodes import Delay, Product, Sum, VariableProduct
from hdlgen.spec import Rounding

WIDEST_WORD = 128

_TEMPLATE = Path(__file__).with_name("model.cpp.j2")
_LIMB_BITS = 62


def word_bits(datapath: Datapath) -> int:
    """Returns a width that holds every intermediate result, so that nothing wraps."""
    return max(_widths(datapath))


def _widths(datapath: Datapath) -> Iterator[int]:
    """A rounding takes a bit more than its operand, and than the bits that it drops."""
    graph, formats = datapath.graph, datapath.formats
    yield datapath.output_format.width
    yield formats[graph.output].width - datapath.dropped_output_bits
    yield from (max(f.width, f.fraction_bits + 1) + 1 for f in formats.values())
    for name, total in graph.of_kind(Sum):
        for term in total.terms:
            shift = datapath.alignment(name, term)
            width = max(formats[term.source].width + max(shift, 0), 1 - shift)
            yield width + len(total.terms).bit_length()
    for name, product in graph.of_kind(Product):
        if isinstance(product, VariableProduct):
            factor_width = datapath.variables[product.coefficient].width
        else:
            factor_width = Format.of(graph.coefficients[product.coefficient]).width
        yield formats[product.source].width + factor_width + 1
        yield abs(datapath.dropped_bits(name, product)) + 2


def kernel_source(datapath: Datapath) -> str:
    datapath = datapath.on_taps_alone
    graph, limits = datapath.graph, datapath.output_format
    taps = datapath.line_taps
    names = {name: f"v{n}" for n, name in enumerate(dict.fromkeys([*taps, *graph.nodes]))}
    delays = {name: node.source for name, node in graph.of_kind(Delay) if name not in taps}
    values = {name: f"tap({lag})" for name, lag in taps.items()}
    values |= {name: f"state.{names[name]}" for name in delays}
    for name, node in graph.nodes.items():
        if isinstance(node, Sum):
            values[name] = _sum(datapath, name, node, names)
        elif isinstance(node, VariableProduct):
            column = list(datapath.variables).index(node.coefficient)
            values[name] = f"{names[node.source]} * variable[{column}]"
        elif isinstance(node, Product):
            mantissa = _literal(graph.coefficients[node.coefficient].numerator)
            values[name] = _rounded(
                f"{names[node.source]} * {mantissa}",
                datapath.roundings.get(name, Rounding.FLOOR),
                datapath.dropped_bits(name, node),
            )
    whole = _rounded(names[graph.output], datapath.output_rounding, datapath.dropped_output_bits)
    template = Template(_TEMPLATE.read_text("utf-8"), trim_blocks=True, undefined=StrictUndefined)
    return template.render(
        word="int64_t" if word_bits(datapath) <= 64 else "__int128",
        columns=datapath.columns,
        variables=len(datapath.variables),
        values={names[name]: expression for name, expression in values.items()},
        registers={names[name]: names[source] for name, source in delays.items()},
        output=whole,
        highest=limits.highest,
    )


def _sum(datapath: Datapath, name: str, node: Sum, names: dict[str, str]) -> str:
    parts, constant = datapath.cut(name, node)
    addends = [str(constant)]
    for term, dropped_bits, mode, is_lifted in parts:
        lift = f" + power({dropped_bits - 1})" if is_lifted else ""
        addends.append(f"{term.sign} * {_rounded(names[term.source] + lift, mode, dropped_bits)}")
    return " + ".join(addends)


def _rounded(value: str, mode: Rounding, dropped_bits: int) -> str:
    if dropped_bits <= 0:
        return f"{value} * power({-dropped_bits})"
    return f"round_{mode.name.lower()}({value}, {dropped_bits})"


def _literal(value: int) -> str:
    """Spells a number in C++, which has no literal beyond 64 bits."""
    if value.bit_length() <= _LIMB_BITS:
        return str(value)
    high, low = divmod(value, 1 << _LIMB_BITS)
    return f"({_literal(high)} * power({_LIMB_BITS}) + {low})"
