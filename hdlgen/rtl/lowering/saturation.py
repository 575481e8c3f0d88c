"""Tells which samples of an output beat were saturated, for the registers to count."""

from collections.abc import Sequence

from hdlgen.rtl.netlist.formulas import Applied, Operand, Operator, concatenated
from hdlgen.rtl.netlist.operations import Builder, Kind

SATURATED = "out_saturated"


def add_saturation_flags(net: Builder, outputs: Sequence[str]) -> list[str]:
    """Gives one word with a bit for each output that can saturate, or none if none can."""
    flags = [flag for name in outputs if (flag := _flag(net, Operand(name))) is not None]
    if not flags:
        return []
    net.stage = max(net.operations[flag.name].stage for flag in flags)
    return [net.wire(SATURATED, len(flags), concatenated(*reversed(flags))).name]


def _flag(net: Builder, word: Operand) -> Operand | None:
    """Follows a word back to its clamp, through wires and through a register that keeps it."""
    operation, name = net.operations[word.name], f"{word.name}_is_saturated"
    if name not in net.operations:
        match operation.formula:
            case Applied(Operator.SATURATE, arguments):
                formula = Operator.OVERFLOWS(*arguments)
            case Applied(Operator.SELECT, (is_due, kept, new)) if kept == Operand(word.name, 1):
                if (source := _flag(net, new)) is None:
                    return None
                formula = Operator.SELECT(is_due, Operand(name, 1), source)
            case _ if operation.kind is Kind.WIRE and len(operation.operands) == 1:
                source = _flag(net, operation.operands[0])
                return None if source is None else Operand(source.name, source.lag + word.lag)
            case _:
                return None
        net.stage = operation.stage
        net.logic(name, 1, formula)
    return Operand(name, word.lag)
