"""Signals that carry negative constants into wide products.

GHDL 2.0's synthesis extends each factor to the product's width. It extends a constant's sign only
as far as bit 31, however the constant is written, but it gets a signal's right.
"""

from hdlgen.rtl.emit import tree
from hdlgen.rtl.emit.tree import Expression, Net
from hdlgen.rtl.emit.vhdl.bit_types import SIGN_EXTENDED_BITS
from hdlgen.rtl.emit.vhdl.names import VhdlNames


class FactorSignals:
    def __init__(self, constants: dict[Net, tree.Literal], names: VhdlNames) -> None:
        self._constants, self._names = constants, names
        self.used: dict[Expression, str] = {}
        """This names the signal of each factor that has been given one."""

    def signal_for(self, factor: Expression, product: tree.Multiplication) -> str | None:
        """Gives the signal that stands for the factor, if it needs one."""
        is_wide = product.left.width + product.right.width > SIGN_EXTENDED_BITS
        if not (is_wide and self._may_be_a_negative_constant(factor)):
            return None
        if factor not in self.used:
            stem = f"{factor.net.name}_" if isinstance(factor, tree.Selection) else ""
            self.used[factor] = self._names.unique(f"{stem}factor")
        return self.used[factor]

    def _may_be_a_negative_constant(self, factor: Expression) -> bool:
        match factor:
            case tree.Literal(value, width):
                return bool(value >> (width - 1) & 1)
            case tree.Selection(net, low, width) if net in self._constants:
                return bool(self._constants[net].value >> (low + width - 1) & 1)
        return tree.nets_in(factor) <= self._constants.keys()
