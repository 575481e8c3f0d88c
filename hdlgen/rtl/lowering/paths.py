"""Lowers a block whose paths stand side by side: a line for each input, a head for each path."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from amaranth import Shape, signed

from hdlgen.fixed.arithmetic import Arithmetic
from hdlgen.fixed.mix import Mix, mu_name, part_prefixes, weight_name, word_name
from hdlgen.fixed.sequencer import Sequencer
from hdlgen.fixed.variables import CoefficientTable
from hdlgen.planning.hardware_plan import HardwarePlan
from hdlgen.rtl.lowering.heads import add_copies, add_copy, add_heads, ages_read
from hdlgen.rtl.lowering.kernel import OUTPUT, Kernel, kernel_operations
from hdlgen.rtl.lowering.lanes import Lanes
from hdlgen.rtl.lowering.readers import Track
from hdlgen.rtl.lowering.sequencer import Position, add_sequencer
from hdlgen.rtl.lowering.slot import Slot, side_port
from hdlgen.rtl.lowering.variables import add_variables
from hdlgen.rtl.netlist.formulas import Formula, Operand
from hdlgen.rtl.netlist.operations import Builder

Fields = Mapping[str, Sequence[Formula]]
"""These are the codes on each of the netlist's inputs for a side port."""


def side_fields(slot: Slot, plan: HardwarePlan) -> Fields:
    """Adds an input for each side port."""
    fields = {}
    for port in (side.port for side in plan.datapath.side_ports):
        whole, width = slot.told(side_port(port.name), port.width), port.field_width
        fields[whole.name] = [whole[n * width : (n + 1) * width] for n in range(port.fields)]
    return fields


def close_kernels(net: Builder, plan: HardwarePlan) -> int:
    """Puts all that the paths have so far in one section, and gives the number of the next."""
    net.operations = {n: replace(op, stage=min(op.stage, 1)) for n, op in net.operations.items()}
    return 2 if plan.of_paths.datapath.graph.nodes else 1


def add_paths_side_by_side(
    net: Builder, slot: Slot, plan: HardwarePlan, inputs: Sequence[Sequence[Track]]
) -> list[str]:
    """Gives the words of the output beat. A path with a fixed weight of zero is left out."""
    datapath, mix, fields = plan.datapath, plan.datapath.mix, side_fields(slot, plan)
    assert mix is not None, "the plan has paths"
    words: dict[str, Lanes] = {}
    variables: dict[str, int | Operand] = {}
    for number, tracks in enumerate(inputs):
        positions = {}
        for path in (p for p in mix.routes.out_of(number) if mix.weight_bits or mix.weights[p]):
            net.stage, owner = 1, f"path{path}_"
            results = tuple(replace(track.lanes, owner=owner) for track in tracks)
            positions[results] = position = _position(net, datapath.sequencer, fields, path)
            words |= {word_name(path, n, mix.parts): lanes for n, lanes in enumerate(results)}
            if datapath.mu and not plan.of_paths.datapath.variables:
                variables |= add_variables(
                    net, {mu_name(path): datapath.mu}, position.fraction, owner
                )
        if positions:
            add_heads(net, slot, plan.of_paths, tracks, positions)
    section, net.stage = close_kernels(net, plan), 1
    if port := mix.weight_port:
        for place, field in zip(mix.columns(), fields[side_port(port.name)], strict=True):
            name = weight_name(*place, mix.parts)
            variables[name] = net.wire(name.upper(), signed(port.codes.width), field)
    outputs = []
    for output in range(mix.routes.outputs):
        lanes = Lanes(plan.lanes, owner=f"out{output}_" if mix.routes.outputs > 1 else "mix_")
        kernel, ends = _output_kernel(plan, mix, output, variables)
        kernel = {name: replace(op, stage=op.stage + section - 1) for name, op in kernel.items()}
        ages = ages_read([kernel], lanes, words)
        taps = {(lanes, n, age): own.aged(OUTPUT, age) for n, own in words.items() for age in ages}
        add_copies(net, [kernel], [lanes], taps)
        outputs += [lanes.name(name, lane) for lane in lanes for name in ends]
    return outputs


class _PathSlot(Slot):
    """A sequencer that asks it for a side port gets one path's code."""

    def __init__(self, net: Builder, fields: Fields, path: int) -> None:
        super().__init__(net, 1, 1, is_repeated=False, is_always_new=True)
        self._fields, self._path = fields, path

    def told(self, name: str, shape: range | int) -> Operand:
        return self._net.wire(f"own_{name}", Shape.cast(shape), self._fields[name][self._path])


def _position(net: Builder, sequencer: Sequencer, fields: Fields, path: int) -> Position:
    if not sequencer.side_ports:
        _, wholes, fractions, _ = sequencer.start()(1, {})
        return Position(int(wholes[0, path]), int(fractions[0, path]))
    own, stem = Builder(), f"path{path}_"
    own.stage = 1
    whole, fraction, *_ = add_sequencer(own, sequencer, _PathSlot(own, fields, path))
    add_copy(net, own.operations, stem, {})
    whole, fraction = (
        p if isinstance(p, int) else Operand(stem + p.name) for p in (whole, fraction)
    )
    return Position(whole, fraction)


def _output_kernel(
    plan: HardwarePlan, mix: Mix, output: int, variables: Mapping[str, int | Operand]
) -> tuple[Kernel, list[str]]:
    """Gives the operations of I and Q together, and the result of each. Under a complex weight,
    both read the same filtered samples, and those are made once."""
    merged, results = Builder(), []
    known: dict[object, str] = {}
    sums = mix.sums[output * mix.parts : (output + 1) * mix.parts]
    for prefix, arithmetic in zip(part_prefixes(mix.parts), sums, strict=True):
        names: dict[str, str] = {}

        def renamed(operand: Operand, names: Mapping[str, str] = names) -> Operand:
            return replace(operand, name=names.get(operand.name, operand.name))

        values = {**variables, **_constants(arithmetic)}
        for name, own in kernel_operations(
            arithmetic, values, splits_rounding=plan.splits_rounding
        ).items():
            op = own.rewired(renamed)
            key = (prefix, name) if op.is_constant else (name, op.shape, op.formula)
            names[name] = known.setdefault(key, prefix + name)
            merged.operations.setdefault(names[name], op)
        results.append(names[OUTPUT])
    return merged.operations, results


def _constants(arithmetic: Arithmetic) -> dict[str, int]:
    tables = arithmetic.variables.items()
    return {name: each.values[0] for name, each in tables if isinstance(each, CoefficientTable)}
