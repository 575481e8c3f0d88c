"""Clocked statements as always blocks."""

from collections.abc import Iterator, Sequence

from amaranth.hdl import Signal, Value
from amaranth.hdl._ast import Assign, Concat, Statement, Switch

from hdlgen.rtl.verilog.expressions import Expressions
from hdlgen.rtl.verilog.nets import Nets

INDENT = "    "


def indented(lines: Sequence[str]) -> list[str]:
    return [INDENT + line if line else line for line in lines]


def updates(statements: Sequence[Statement]) -> Iterator[tuple[Value | None, Signal, Value]]:
    """(enable, register, next value) for each assignment, alone or under one `If`."""
    for statement in statements:
        match statement:
            case Assign(lhs=Signal() as register):
                yield None, register, statement.rhs
            case Switch(test=Concat(parts=(enable,)), cases=((("1",), body, _),)):
                for inner, register, value in updates(body):
                    yield enable if inner is None else enable & inner, register, value
            case _:
                raise NotImplementedError(f"no Verilog for {statement!r}")


def always_blocks(
    statements: Sequence[Statement], nets: Nets, expressions: Expressions
) -> Iterator[list[str]]:
    """One block for each enable. Registers without a reset get blocks of their own."""
    groups: dict[tuple[str, bool], list[tuple[Signal, Value]]] = {}
    for enable, register, value in updates(statements):
        condition = "" if enable is None else f"if ({expressions.text(enable, 1)}) "
        groups.setdefault((condition, register.reset_less), []).append((register, value))

    def assignment(register: Signal, value: Value) -> str:
        return f"{nets[register].name} <= {expressions.assigned(value, register)};"

    for (condition, reset_less), group in groups.items():
        body = [assignment(register, value) for register, value in group]
        if reset_less:
            body = [f"{condition}begin", *indented(body), "end"] if condition else body
        else:
            resets = [assignment(register, Value.cast(register.init)) for register, _ in group]
            body = [
                "if (rst) begin",
                *indented(resets),
                f"end else {condition}begin",
                *indented(body),
                "end",
            ]
        yield always(body)


def always(body: Sequence[str]) -> list[str]:
    return ["always @(posedge clk) begin", *indented(body), "end"]
