"""A mix as JSON."""

from collections.abc import Collection
from fractions import Fraction

from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.datapath import Datapath
from hdlgen.fixed.formats import Format
from hdlgen.fixed.mix import Mix, MixForm, Routes, mix_variables, mu_name, weight_name, word_name
from hdlgen.fixed.variables import CoefficientTable
from hdlgen.graph.nodes import Product, sources
from hdlgen.manifest import Json, schema
from hdlgen.manifest.graphs import check_variables, decode_graph, encode_graph
from hdlgen.manifest.schema import require
from hdlgen.spec.limits import MAX_PATHS
from hdlgen.spec.weights import LARGEST_PART, Weight


def encode_mix(mix: Mix) -> Json:
    inputs, outputs, paths = mix.routes
    return {
        "inputs": inputs,
        "outputs": outputs,
        "paths": paths,
        "form": mix.form.value,
        "lanes": mix.lanes,
        "weights": [list(map(str, weight)) for weight in mix.weights],
        "weight_bits": mix.weight_bits,
        "output_width": mix.output_format.width,
        "output_fraction_bits": mix.output_format.fraction_bits,
        "output_rounding": mix.sums[0].output_rounding.value,
        "sums": [{"inputs": list(each.graph.inputs), **encode_graph(each)} for each in mix.sums],
    }


def decode_mix(record: schema.MixRecord, path: Datapath) -> Mix:
    """Raises ValueError for one that no model could run behind that path."""
    routes = Routes(record.inputs, record.outputs, record.paths)
    weights = [Weight(*map(Fraction, pair)) for pair in record.weights]
    require(routes.path_count <= MAX_PATHS and path.channels == 1, "the mix has too many paths")
    require(
        len(weights) == (0 if record.weight_bits else routes.path_count)
        and all(w.reach <= 2 * LARGEST_PART and (path.is_iq or not w.imaginary) for w in weights),
        "the weights do not suit the paths",
    )
    require(len(record.sums) == routes.outputs * path.parts, "the mix lacks a sum for each output")
    if record.form is not MixForm.BEHIND_KERNELS:
        require(path.output_format == path.input_format, "the mix does not take the line's words")
    sums = [
        _decode_sum(record, each, path, routes.into(number // path.parts))
        for number, each in enumerate(record.sums)
    ]
    return Mix(routes, record.form, sums, weights, record.weight_bits, record.lanes)


def _decode_sum(
    mix: schema.MixRecord, record: schema.SumRecord, path: Datapath, paths: Collection[int]
) -> Arithmetic:
    places = [(number, part, path.parts) for number in paths for part in range(path.parts)]
    require({word_name(*place) for place in places} >= {*record.inputs}, "a sum reads no path")
    word = Format(path.output_format.width)
    graph, formats, roundings = decode_graph(record, dict.fromkeys(record.inputs, word))
    known = {*graph.inputs}
    for name, node in graph.nodes.items():
        is_whole = type(node) is not Product and bool(sources(node))
        require(is_whole and known.issuperset(sources(node)), f"{name} has no place in a sum")
        known.add(name)
    variables = mix_variables(graph, path.mu, mix.weight_bits)
    check_variables(graph, variables)
    given = {*map(mu_name, paths), *(weight_name(*place) for place in places)}
    for name, variable in variables.items():
        require(name in given or isinstance(variable, CoefficientTable), f"{name!r} is no path's")
    return Arithmetic(
        graph=graph,
        formats=formats,
        roundings=roundings,
        output_rounding=mix.output_rounding,
        output_format=Format(mix.output_width, mix.output_fraction_bits),
        variables=variables,
        is_unsigned=path.is_unsigned,
    )
