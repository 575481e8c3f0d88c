"""What each FPGA has to build with: its multipliers, its RAMs and its LUTs.

The shapes are those that Yosys 0.71 maps to, and the counts are those that nextpnr has to place.
A `price` is the figure by which that Yosys chooses among the ways to build a memory.
"""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class DspBlock:
    """Its figures are those that a family's synthesis script passes to Yosys's `mul2dsp.v`."""

    family: str
    cell: str
    a_bits: int
    b_bits: int
    """This port is never the wider one."""
    slice_bits: int
    """A longer factor is cut into these. They leave room for a zero sign, if a block needs one."""
    min_product_bits: int = 0
    signed_only: bool = False
    widens_products: bool = False
    """If this is set, the script gives a product the width of the sum that reads it."""
    merges_twins: bool = False
    """If this is set, the script merges two blocks that have the same inputs."""
    cascade_bits: int = 0
    """A block can add its product to a sum of this many bits from its neighbour."""
    is_filled: bool = False
    """If this is set, Yosys can move a cascade's adders and registers into the blocks."""

    def ports(self, left_bits: int, right_bits: int) -> tuple[int, int]:
        """Gives the width of the port that each factor goes to."""
        return (self.a_bits, self.b_bits) if left_bits >= right_bits else (self.b_bits, self.a_bits)


@dataclass(frozen=True)
class RamBlock:
    """This block RAM has one port that writes and one that reads."""

    cells: str
    """This regular expression matches the cell types that count as one."""
    deepest: int
    widths: tuple[int, ...]
    """It has the first when it is deepest, and each next one at half the depth."""
    price: int
    byte_bits: int = 9
    """Two slices of a deep RAM can share a block's word if each takes whole bytes."""
    collision_price: int = 12
    """Logic of this price makes a read give the old word while that is written."""
    power_up_price: int = 0
    """Logic of this price gives the output register its first value."""
    doubles: tuple["RamBlock", ...] = ()
    """Yosys may also take these larger blocks."""
    cell_count: int = 1

    @property
    def shapes(self) -> dict[int, int]:
        """This maps each depth to its width."""
        return {self.deepest >> halvings: width for halvings, width in enumerate(self.widths)}

    @property
    def bits(self) -> int:
        return max(depth * width for depth, width in self.shapes.items())


@dataclass(frozen=True)
class LutRam:
    """A few LUTs serve as a RAM of this shape."""

    depth: int
    width: int
    luts: int
    price: int
    refund: int = 0
    """This much of the price is paid only for the columns that are used."""


@dataclass(frozen=True)
class Chip:
    """A count is None where the name stands for chips of many sizes."""

    name: str
    dsp: DspBlock | None
    ram: RamBlock
    lut_rams: tuple[LutRam, ...] = ()
    lut_inputs: int = 4
    dsps: int | None = None
    rams: int | None = None
    luts: int | None = None

    @property
    def is_bounded(self) -> bool:
        return self.luts is not None


ICE40_DSP = DspBlock("iCE40 UltraPlus", "SB_MAC16", 16, 16, slice_bits=16, min_product_bits=11)
ECP5_DSP = DspBlock("ECP5", "MULT18X18D", 18, 18, slice_bits=18)
XC7_DSP = DspBlock(
    "7-series",
    "DSP48E1",
    25,
    18,
    slice_bits=17,
    min_product_bits=9,
    signed_only=True,
    widens_products=True,
    merges_twins=True,
    cascade_bits=48,
    is_filled=True,
)
XCUP_DSP = replace(XC7_DSP, family="UltraScale+", cell="DSP48E2", a_bits=27, is_filled=False)

_WITH_PARITY = (1, 2, 4, 9, 18, 36)
ICE40_RAM = RamBlock(
    r"SB_RAM40_4K\w*|SB_SPRAM256KA", 2048, (2, 4, 8, 16), price=64, byte_bits=1, power_up_price=4
)
ECP5_RAM = RamBlock("DP16KD|PDPW16KD", 16384, _WITH_PARITY, price=128)
GOWIN_RAM = RamBlock("(SP|DP|SDP)(X9)?B?", 16384, _WITH_PARITY, price=128)
_RAMB18 = RamBlock("RAMB18E.", 16384, _WITH_PARITY, price=129, collision_price=0)
_RAMB36 = RamBlock("RAMB36E.", 32768, (*_WITH_PARITY, 72), price=257, collision_price=0)
_RAMB36_PAIR = replace(_RAMB36, deepest=65536, widths=(1,), price=513, cell_count=2)
XC7_RAM = replace(_RAMB18, cells="RAMB(18|36)E1", doubles=(_RAMB36, _RAMB36_PAIR))
XCUP_RAM = replace(_RAMB18, cells="RAMB(18|36)E2", doubles=(_RAMB36,))

_ECP5_LUT_RAMS = (LutRam(16, 4, luts=6, price=4),)
_GOWIN_LUT_RAMS = (LutRam(16, 4, luts=4, price=4, refund=4),)
_XC7_LUT_RAMS = (
    *(LutRam(depth, 128 // depth, luts=4, price=8, refund=8) for depth in (32, 64, 128)),
    *(LutRam(depth, 192 // depth, luts=4, price=8, refund=7) for depth in (32, 64)),
)
_XCUP_LUT_RAMS = (
    *(LutRam(depth, 256 // depth, luts=8, price=16, refund=16) for depth in (32, 64, 128, 256)),
    *(LutRam(depth, 448 // depth, luts=8, price=16, refund=16) for depth in (32, 64)),
)

GENERIC = Chip("generic", ECP5_DSP, ICE40_RAM)
"""A core that is meant for no one chip is planned for 18 x 18 multipliers and small RAMs."""

CHIPS = {
    chip.name: chip
    for chip in (
        GENERIC,
        Chip("ice40-up5k", ICE40_DSP, ICE40_RAM, dsps=8, rams=30, luts=5280),
        Chip("ice40-hx8k", None, ICE40_RAM, dsps=0, rams=32, luts=7680),
        Chip("ecp5-25k", ECP5_DSP, ECP5_RAM, _ECP5_LUT_RAMS, dsps=28, rams=56, luts=24288),
        Chip("ecp5-85k", ECP5_DSP, ECP5_RAM, _ECP5_LUT_RAMS, dsps=156, rams=208, luts=83640),
        # It has 20 multipliers, but nextpnr cannot time them, so synthesis leaves them out.
        Chip("gw1nr-9", None, GOWIN_RAM, _GOWIN_LUT_RAMS, dsps=0, rams=26, luts=8640),
        Chip("xc7", XC7_DSP, XC7_RAM, _XC7_LUT_RAMS, lut_inputs=6),
        Chip("xcup", XCUP_DSP, XCUP_RAM, _XCUP_LUT_RAMS, lut_inputs=6),
    )
}
DEVICE_NAMES = tuple(name for name in CHIPS if name != GENERIC.name)

SAMPLE_CHIPS = (CHIPS["ice40-up5k"], CHIPS["ecp5-25k"], CHIPS["xc7"])
"""The costs of a core with no device are listed for these, each under the name of its family."""
YARDSTICK_CHIP = CHIPS["ecp5-25k"]
"""Where such a core has room for only one count, it is for this chip."""
