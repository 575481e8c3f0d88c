"""The design on a board's pins."""

from amaranth import ClockDomain, DomainRenamer, Elaboratable, Module, ResetSignal, Signal
from amaranth.build import Platform
from amaranth.lib import io
from amaranth.lib.cdc import ResetSynchronizer

from hdlgen.board.definition import Board
from hdlgen.board.gateware.design import BoardDesign
from hdlgen.board.platforms import has_ulx3s_esp32
from hdlgen.manifest.stored import StoredCore

DIVIDED_CLOCK = "design_clock"


class Top(Elaboratable):
    def __init__(self, board: Board, core: StoredCore, identity: int) -> None:
        self._board = board
        self._design = BoardDesign(core, identity, board.clocks_per_bit)

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        design = self._design
        if self._board.clock_divider == 1:
            m.submodules.design = design
        else:
            m.submodules.design = DomainRenamer("divided")(design)
            self._divide_clock(m, platform)

        uart = platform.request("uart", dir="-")
        pass_led, fail_led = (platform.request("led", n, dir="-") for n in self._board.leds)
        m.submodules.rx = rx = io.Buffer("i", uart.rx)
        m.submodules.tx = tx = io.Buffer("o", uart.tx)
        m.submodules.passed = passed = io.Buffer("o", pass_led)
        m.submodules.failed = failed = io.Buffer("o", fail_led)
        m.d.comb += [
            design.rx.eq(rx.i),
            tx.o.eq(design.tx),
            passed.o.eq(design.passed),
            failed.o.eq(design.failed),
        ]
        if has_ulx3s_esp32(platform):
            self._keep_esp32_away(m, platform)
        return m

    def _keep_esp32_away(self, m: Module, platform: Platform) -> None:
        """An unused pin is pulled low, and a low gpio0 asks the ESP32 to reprogram the FPGA."""
        esp32 = platform.request("esp32", dir="-")
        m.submodules.esp32_gpio0 = gpio0 = io.Buffer("o", esp32.gpio0)
        # Board v3.1 has gpio0 on this pin. It gets only its pull-up, as a jumper may ground `en`.
        m.submodules.esp32_en = en = io.Buffer("o", esp32.en)
        m.d.comb += [gpio0.o.eq(1), en.o.eq(1), en.oe.eq(0)]

    def _divide_clock(self, m: Module, platform: Platform) -> None:
        """No data crosses between the two clocks, so the skew of a counter's output is harmless."""
        m.domains.divided = divided = ClockDomain(local=True)
        counter = Signal(range(self._board.clock_divider), reset_less=True)
        # A register of its own, so that the constraint names the net that drives every load.
        clock = Signal(name=DIVIDED_CLOCK, reset_less=True)
        m.d.sync += [counter.eq(counter + 1), clock.eq(counter[-1])]
        m.d.comb += divided.clk.eq(clock)
        reset = ResetSignal(allow_reset_less=True)
        m.submodules.divided_reset = ResetSynchronizer(reset, domain="divided")
        platform.add_clock_constraint(clock, self._board.clock_hz)
