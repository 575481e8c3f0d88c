"""A kernel as C++. Values are named by number, so no text from a file becomes code."""

from pathlib import Path

from jinja2 import StrictUndefined, Template

from hdlgen.fixed.datapath import Datapath
from hdlgen.graph.nodes import Delay, Product, Sum, VariableProduct
from hdlgen.spec import Rounding

WIDEST_WORD = 128

_TEMPLATE = Path(__file__).with_name("model.cpp.j2")
_LIMB_BITS = 62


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
        word="int64_t" if datapath.word_bits <= 64 else "__int128",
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
