"""Clocked statements as always blocks."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from amaranth.hdl import Const, Signal, Value
from amaranth.hdl._ast import Assign, Concat, Statement, Switch

from hdlgen.rtl.verilog.expressions import Expressions
from hdlgen.rtl.verilog.nets import Nets

INDENT = "    "


class Update(NamedTuple):
    """One signal's `if`, `else if` chain. A condition of None always holds."""

    target: Signal
    branches: list[tuple[Value | None, Value]]


def indented(lines: Sequence[str]) -> list[str]:
    return [INDENT + line if line else line for line in lines]


def updates(statements: Sequence[Statement]) -> Iterator[Update]:
    """For assignments that stand alone, or under `If` and `Elif` with the same targets in each."""
    for statement in statements:
        match statement:
            case Assign(lhs=Signal() as target):
                yield Update(target, [(None, statement.rhs)])
            case Switch(test=Concat(parts=conditions), cases=cases) if len(cases) == len(
                conditions
            ):
                for row in zip(*(updates(body) for _, body, _ in cases), strict=True):
                    inner = [branch for update in row for branch in update.branches]
                    if any(u.target is not row[0].target for u in row) or any(
                        c is not None for c, _ in inner
                    ):
                        raise NotImplementedError(f"no Verilog for {statement!r}")
                    values = (value for _, value in inner)
                    yield Update(row[0].target, list(zip(conditions, values, strict=True)))
            case _:
                raise NotImplementedError(f"no Verilog for {statement!r}")


def always_blocks(
    statements: Sequence[Statement], nets: Nets, expressions: Expressions
) -> Iterator[list[str]]:
    """Registers with the same conditions share a block."""
    groups: dict[tuple[str, ...], list[list[str]]] = {}
    for register, branches in updates(statements):
        texts = [("" if c is None else f"if ({expressions.text(c, 1)}) ", v) for c, v in branches]
        if not register.reset_less:
            texts.insert(0, ("if (rst) ", Const(register.init)))
        bodies = groups.setdefault(tuple(text for text, _ in texts), [[] for _ in texts])
        for body, (_, value) in zip(bodies, texts, strict=True):
            body.append(f"{nets[register].name} <= {expressions.assigned(value, register)};")

    for conditions, bodies in groups.items():
        lines: list[str] = []
        for condition, body in zip(conditions, bodies, strict=True):
            lines += [f"{'end else ' if lines else ''}{condition}begin", *indented(body)]
        yield always([*lines, "end"] if conditions[0] else bodies[0])


def always(body: Sequence[str]) -> list[str]:
    return ["always @(posedge clk) begin", *indented(body), "end"]
