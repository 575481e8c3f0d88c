"""The VHDL names and types of a circuit's nets."""

from itertools import count

from hdlgen.rtl.emit.tree import Circuit, Net
from hdlgen.rtl.emit.vhdl.bit_types import BitType
from hdlgen.rtl.emit.vhdl.dataflow import nets_read
from hdlgen.spec.vhdl_identifiers import identifier_fault


class VhdlNames:
    """VHDL-93 cannot read an output. So one that is read, or is a register, has an inner signal,
    and its net goes by that signal's name and type."""

    def __init__(self, circuit: Circuit) -> None:
        self._taken: set[str] = set()
        for name in (circuit.name, *(port.name for port in circuit.ports)):
            if not self._claim(name):
                raise NotImplementedError(f"the name {name} is taken or reserved in VHDL")

        read = nets_read(circuit)
        self.outputs_with_a_signal = [
            port
            for port in circuit.ports
            if port in circuit.outputs and (port in read or port.power_up is not None)
        ]
        self._ports = set(circuit.ports) - set(self.outputs_with_a_signal)
        self._names = {port: port.name for port in self._ports}
        # Names that can stay as they are go first, so that none is displaced by a mended one.
        inner = [net for net in circuit.nets if net not in circuit.ports]
        self._names |= {net: net.name for net in inner if self._claim(net.name)}
        self._names |= {net: self.unique(net.name) for net in inner if net not in self._names}
        self._names |= {net: self.unique(f"{net.name}_i") for net in self.outputs_with_a_signal}

    def __getitem__(self, net: Net) -> str:
        return self._names[net]

    def is_port(self, net: Net) -> bool:
        return net in self._ports

    def kind(self, net: Net) -> BitType:
        return BitType.of_port(net) if self.is_port(net) else BitType.of_signal(net)

    def unique(self, name: str) -> str:
        """Adds `_s`, `_s2` and so on if need be. A bare number would look like a partial sum."""
        stem = "_".join(filter(None, name.split("_")))
        if not stem[:1].isalpha():
            stem = f"s{stem}"
        if self._claim(stem):
            return stem
        others = (f"{stem}_s{number if number > 1 else ''}" for number in count(1))
        return next(filter(self._claim, others))

    def _claim(self, name: str) -> bool:
        if identifier_fault(name) is not None or name.lower() in self._taken:
            return False
        self._taken.add(name.lower())
        return True
