"""Builds a graph from difference equations such as `t = x + w[2]; y = t - b1*w[1]`.

The input is `x` and the output `y`. `w[k]` is w delayed by k samples, `2*` and `/2` are shifts,
and a coefficient multiplies from the left, once. Nodes that the equations leave unnamed are called
`w_z2` (w delayed twice), and `b1_in` and `b1_out` (the two ends of the multiplier b1).
"""

import ast
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise

from hdlgen.graph.nodes import INPUT, Delay, Graph, Node, Product, Sum, Term


def parse(equations: str, coefficients: Mapping[str, Fraction]) -> Graph:
    builder = _Builder(coefficients)
    for statement in ast.parse(equations).body:
        match statement:
            case ast.Assign(targets=[ast.Name(name)], value=value):
                builder.define(name, value)
            case _:
                raise SyntaxError(f"not an equation: {ast.unparse(statement)}")
    nodes = builder.delays | builder.arithmetic
    return Graph(nodes, "y", coefficients, dict.fromkeys(nodes, 1))


class _Builder:
    def __init__(self, coefficients: Mapping[str, Fraction]) -> None:
        self.coefficients = coefficients
        self.delays: dict[str, Node] = {}
        self.arithmetic: dict[str, Node] = {}

    def define(self, name: str, expression: ast.expr) -> str:
        node: Node
        match expression:
            case ast.BinOp(ast.Name(factor), ast.Mult(), operand) if factor in self.coefficients:
                node = Product(factor, self._signal(operand, f"{factor}_in"))
            case _:
                node = Sum(tuple(self._terms(expression, sign=1, shift=0)))
        if name in self.arithmetic:
            raise SyntaxError(f"{name} is defined twice")
        self.arithmetic[name] = node
        return name

    def _terms(self, expression: ast.expr, sign: int, shift: int) -> list[Term]:
        match expression:
            case ast.BinOp(op=ast.Add() | ast.Sub()):
                return [
                    term
                    for summand, own_sign in _summands(expression)
                    for term in self._terms(summand, sign * own_sign, shift)
                ]
            case ast.BinOp(ast.Constant(2), ast.Mult(), operand):
                return self._terms(operand, sign, shift + 1)
            case ast.BinOp(operand, ast.Div(), ast.Constant(2)):
                return self._terms(operand, sign, shift - 1)
            case ast.BinOp(ast.Name(factor), ast.Mult()) if factor in self.coefficients:
                return [Term(self.define(f"{factor}_out", expression), sign, shift)]
            case ast.Name(name) if name == INPUT or name in self.arithmetic:
                return [Term(name, sign, shift)]
            case ast.Subscript(ast.Name(name), ast.Constant(int(samples))):
                return [Term(self._delayed(name, samples), sign, shift)]
        raise SyntaxError(f"cannot use {ast.unparse(expression)} here")

    def _signal(self, expression: ast.expr, name_if_new: str) -> str:
        if isinstance(expression, ast.Name | ast.Subscript):
            return self._terms(expression, sign=1, shift=0)[0].source
        return self.define(name_if_new, expression)

    def _delayed(self, name: str, samples: int) -> str:
        names = [name, *(f"{name}_z{count}" for count in range(1, samples + 1))]
        self.delays |= {delayed: Delay(source) for source, delayed in pairwise(names)}
        return names[-1]


def _summands(expression: ast.expr) -> list[tuple[ast.expr, int]]:
    """Lists a sum's parts from the left, with their signs. Python nests a sum once for each."""
    summands = []
    while isinstance(expression, ast.BinOp) and isinstance(expression.op, ast.Add | ast.Sub):
        summands.append((expression.right, -1 if isinstance(expression.op, ast.Sub) else 1))
        expression = expression.left
    return [(expression, 1), *reversed(summands)]


def tap(name: str, samples: int) -> str:
    """Returns `name` delayed by `samples`, as an equation writes it."""
    return f"{name}[{samples}]" if samples else name
