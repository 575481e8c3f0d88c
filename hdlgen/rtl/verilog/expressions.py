"""Amaranth values as Verilog expressions of an exact width.

Every operand is extended or cut explicitly, so Verilog's rules for width and signedness never
come into play, and no lint waiver is needed.
"""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from amaranth.hdl import Const, ResetSignal, Signal, Value
from amaranth.hdl._ast import Concat, Operator, Slice, SwitchValue

from hdlgen.rtl.verilog.nets import Net, Nets


class _Bit(NamedTuple):
    net: Net | None
    position: int
    """In the net; without one, the constant 0 or 1."""


_ZERO = _Bit(None, 0)


class Expressions:
    def __init__(self, nets: Nets) -> None:
        self._nets = nets

    def assigned(self, value: Value, target: Signal) -> str:
        """The right-hand side of an assignment to `target`."""
        if isinstance(value, Const) and target.shape().signed:
            return f"{'-' if value.value < 0 else ''}{len(target)}'sd{abs(value.value)}"
        if isinstance(value, Operator) and value.operator == "*":
            return self._product(value, len(target))
        return self.text(value, len(target))

    def text(self, value: Value, width: int) -> str:
        """`value` modulo 2^width, as an expression of exactly that width."""
        if (bits := self._wiring(value)) is not None:
            padding = bits[-1] if value.shape().signed else _ZERO
            return _bits_text((bits + [padding] * width)[:width])
        match value:
            case Operator(operator="+" | "-" as operator, operands=(left, right)):
                chained = isinstance(left, Operator) and left.operator in ("+", "-")
                first = self.text(left, width) if chained else self._operand(left, width)
                return f"{first} {operator} {self._operand(right, width)}"
            case Operator(operator="-", operands=(operand,)):
                return f"-{self._operand(operand, width)}"
            case ResetSignal():
                return "rst"
            case SwitchValue(test=test, cases=((("0",), otherwise), (None, then))):
                then_text, otherwise_text = (self._operand(v, width) for v in (then, otherwise))
                return f"{self._operand(test, 1)} ? {then_text} : {otherwise_text}"
        if width > len(value) and not value.shape().signed:
            return f"{{{width - len(value)}'d0, {self.text(value, len(value))}}}"
        if width == len(value):
            return self._self_sized(value)
        raise NotImplementedError(f"cannot resize {value!r}; give it a signal of its own")

    def _self_sized(self, value: Value) -> str:
        width = len(value)
        match value:
            case Operator(operator="&" | "|" | "^" as operator, operands=(left, right)):
                return f"{self._operand(left, width)} {operator} {self._operand(right, width)}"
            case Operator(operator="==" | "!=" as operator, operands=(left, right)):
                common = len(left | right)
                return f"{self._operand(left, common)} {operator} {self._operand(right, common)}"
            case Operator(operator="~", operands=(operand,)):
                return f"~{self._operand(operand, width)}"
            case Operator(operator="r|" | "r&" | "r^" as operator, operands=(operand,)):
                reduction = operator[1] if len(operand) > 1 else ""
                return reduction + self._operand(operand, len(operand))
            case Operator(operator="s" | "u", operands=(operand,)):
                return self.text(operand, width)
            case Concat(parts=parts):
                texts = (self.text(part, len(part)) for part in reversed(parts) if len(part))
                return f"{{{', '.join(texts)}}}"
        raise NotImplementedError(f"no Verilog for {value!r}")

    def _operand(self, value: Value, width: int) -> str:
        text = self.text(value, width)
        inverted = isinstance(value, Operator) and value.operator == "~"
        zero_extended = width > len(value) and not _is_arithmetic(value)
        bare = inverted or zero_extended or self._wiring(value) is not None
        return text if bare else f"({text})"

    def _product(self, product: Operator, width: int) -> str:
        """Left at its operands' own widths, which is what synthesis maps onto DSP blocks."""
        if width < len(product) or not all(o.shape().signed for o in product.operands):
            raise NotImplementedError(f"{product!r} needs signed operands and its full width")
        factors = (
            text if isinstance(operand, Signal) else f"$signed({text})"
            for operand in product.operands
            for text in [self.text(operand, len(operand))]
        )
        return " * ".join(factors)

    def _wiring(self, value: Value) -> list[_Bit] | None:
        """The bits of a value that takes no logic, lowest first."""
        match value:
            case Signal():
                return [_Bit(self._nets[value], position) for position in range(len(value))]
            case Const():
                return [_Bit(None, value.value >> position & 1) for position in range(len(value))]
            case Operator(operator="s" | "u", operands=(operand,)):
                return self._wiring(operand)
            case Slice() if (bits := self._wiring(value.value)) is not None:
                return bits[value.start : value.stop]
            case Concat():
                parts = [self._wiring(part) for part in value.parts]
                return None if None in parts else [bit for part in parts for bit in part or ()]
        return None


def _is_arithmetic(value: Value) -> bool:
    return isinstance(value, SwitchValue) or getattr(value, "operator", None) in ("+", "-")


def _bits_text(bits: list[_Bit]) -> str:
    pieces = [
        piece
        for net, run in groupby(bits, key=lambda bit: bit.net)
        for piece in _pieces(net, [bit.position for bit in run])
    ]
    return pieces[0] if len(pieces) == 1 else f"{{{', '.join(reversed(pieces))}}}"


def _pieces(net: Net | None, positions: list[int]) -> Iterator[str]:
    if net is None:
        value = sum(bit << place for place, bit in enumerate(positions))
        yield f"{len(positions)}'d{value}" if value >> 12 == 0 else f"{len(positions)}'h{value:x}"
        return
    start = 0
    while start < len(positions):
        stop = start + 1
        repeated = start > 0 and positions[start] == positions[start - 1]
        while stop < len(positions) and positions[stop] == positions[stop - 1] + (not repeated):
            stop += 1
        text = net.read(positions[start], positions[stop - 1])
        yield f"{{{stop - start}{{{text}}}}}" if repeated and stop - start > 1 else text
        start = stop
