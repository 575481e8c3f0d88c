"""Puts a core's monitor together, from the ledger and from what each component says of itself."""

from typing import NamedTuple

from amaranth import Signal

from hdlgen.rtl.bus.bank import RegisterBank
from hdlgen.rtl.pipeline import Hardware
from hdlgen.rtl.proof.ledger import Debts, Ledger
from hdlgen.rtl.proof.monitor import Monitor

_CLOCKS_PER_WRITE = 3


class Watch(NamedTuple):
    monitor: Monitor
    witness: Signal
    """This bit rises once a beat has got through, or a commit has changed a setting."""
    deadline: int


def monitor_of(hardware: Hardware) -> Watch:
    monitor, handshake = Monitor(), hardware.handshake
    source, sink = hardware.source, hardware.sink
    if hardware.repeater is None:
        debts = Debts(source.valid & source.ready, source.last, source.user)
        deadline = handshake.deadline
    else:
        debts, deadline = hardware.repeater.add_claims(monitor, sink, handshake)
    ledger = Ledger(monitor, sink, debts, handshake.capacity, deadline)
    has_passed = ledger.add_properties()
    monitor.promise(
        "idle_in_reset",
        "Nothing moves in reset: the input is not ready, and the output is not valid.",
        ~source.ready & ~sink.valid,
        in_reset=True,
    )
    handshake.add_claims(monitor, ledger)
    return Watch(monitor, has_passed, deadline)


def monitor_of_registers(bank: RegisterBank) -> Watch:
    monitor = Monitor()
    return Watch(monitor, bank.add_claims(monitor), _CLOCKS_PER_WRITE)
