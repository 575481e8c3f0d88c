"""The FPGA families and devices, and what the tools call them. `chips.py` says what they hold."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from hdlgen import chips
from hdlgen.errors import RequestError
from hdlgen.planning.hardware_plan import HardwarePlan, KernelForm


@dataclass(frozen=True, eq=False)
class ChipFamily:
    synthesis: str
    """These are Yosys's commands, and the last one takes the options."""
    nextpnr: str | None
    bitstream_suffix: str
    models: str
    """This file has Yosys's simulation models of the cells."""
    modelled_cells_only: str
    """These synthesis options avoid the blocks that have no model."""
    luts: Mapping[str, int]
    """This says how many LUTs a cell takes. Here and below, cell types are regular expressions."""
    ffs: str
    dsps: str
    rams: str
    techmap: str = ""
    """This Verilog replaces cells after synthesis."""
    cascade_synthesis: str | None = None
    """These commands take the place of `synthesis` for a core with a cascade of DSP blocks."""


ICE40 = ChipFamily(
    synthesis="synth_ice40",
    nextpnr="nextpnr-ice40",
    bitstream_suffix=".bin",
    models="+/ice40/cells_sim.v",
    modelled_cells_only="",
    luts={"SB_LUT4": 1},
    ffs=r"SB_DFF\w*",
    dsps=chips.ICE40_DSP.cell,
    rams=chips.ICE40_RAM.cells,
)
ECP5 = ChipFamily(
    synthesis="synth_ecp5",
    nextpnr="nextpnr-ecp5",
    bitstream_suffix=".bit",
    models="+/ecp5/cells_sim.v",
    modelled_cells_only="-nodsp -nobram",
    luts={"LUT4": 1, "CCU2C": 2, "TRELLIS_DPR16X4": 6},
    ffs="TRELLIS_FF",
    dsps=chips.ECP5_DSP.cell,
    rams=chips.ECP5_RAM.cells,
)
GOWIN = ChipFamily(
    # nextpnr has no delays for the DSP blocks. Wide LUTs double the area of a multiplier.
    synthesis="synth_gowin -nodsp -nowidelut",
    nextpnr="nextpnr-himbaechel-gowin",
    bitstream_suffix=".fs",
    models="+/gowin/cells_sim.v",
    modelled_cells_only="-nobram -noiopads",
    luts={"LUT[1-4]|ALU": 1, r"RAM16SDP\d": 4},
    ffs=r"DFF\w*",
    dsps=r"MULT\w+",
    rams=chips.GOWIN_RAM.cells,
    # Nor has it delays for a LUT with spare inputs, unless that is called a LUT4.
    techmap="""
        (* techmap_celltype = "LUT1 LUT2 LUT3" *)
        module narrow_lut (input I0, I1, I2, output F);
            parameter _TECHMAP_CELLTYPE_ = "", INIT = 0;
            if (_TECHMAP_CELLTYPE_ == "LUT1")
                LUT4 #(.INIT({8{INIT[1:0]}})) _TECHMAP_REPLACE_ (.F(F), .I0(I0));
            else if (_TECHMAP_CELLTYPE_ == "LUT2")
                LUT4 #(.INIT({4{INIT[3:0]}})) _TECHMAP_REPLACE_ (.F(F), .I0(I0), .I1(I1));
            else
                LUT4 #(.INIT({2{INIT[7:0]}})) _TECHMAP_REPLACE_ (.F(F), .I0(I0), .I1(I1), .I2(I2));
        endmodule
    """,
)
XC7 = ChipFamily(
    # Left to fill a DSP block's registers, Yosys 0.71 can take one that other logic still reads.
    synthesis="scratchpad -set xilinx_dsp.multonly 1; synth_xilinx -family xc7 -flatten",
    # A cascade has no such register. The usual first steps would strip an even tap's low zeros
    # and merge equal taps, whose adders would then no longer go into the blocks.
    cascade_synthesis=(
        "synth_xilinx -run :prepare; proc; flatten; opt_expr -keepdc; opt_clean; opt_dff; "
        "wreduce -keepdc; opt_clean; synth_xilinx -family xc7 -flatten -run map_dsp:"
    ),
    nextpnr=None,
    bitstream_suffix=".bit",
    models="+/xilinx/cells_sim.v",
    modelled_cells_only="-nobram -noiopad",
    luts={
        "LUT[1-6]|INV|SRL16E|SRLC32E|RAM(32|64)X1S": 1,
        "RAM(32|64)X1D|RAM128X1S": 2,
        "RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
    },
    ffs="FD[RSCP]E",
    dsps=chips.XC7_DSP.cell,
    rams=chips.XC7_RAM.cells,
)
XCUP = replace(
    XC7,
    synthesis="synth_xilinx -family xcup -flatten",
    cascade_synthesis=None,
    modelled_cells_only="-nodsp -nobram -nolutram -noiopad",
    luts={**XC7.luts, "RAM32M16|RAM64M8|RAM32X16DR8|RAM64X8SW|RAM256X1D|RAM512X1S": 8},
    dsps=chips.XCUP_DSP.cell,
    rams=chips.XCUP_RAM.cells,
)


@dataclass(frozen=True)
class Device:
    name: str
    family: ChipFamily
    nextpnr_options: tuple[str, ...] = ()
    synthesis_options: str = ""

    def suited_to(self, plan: HardwarePlan | None) -> "Device":
        """Gives this device with the synthesis commands that a core of that plan needs."""
        script = self.family.cascade_synthesis
        if script is None or plan is None or plan.kernel_form is not KernelForm.CASCADE:
            return self
        return replace(self, family=replace(self.family, synthesis=script))


DEVICES = {
    device.name: device
    for device in (
        Device("ice40-up5k", ICE40, ("--up5k", "--package", "sg48"), synthesis_options="-dsp"),
        Device("ice40-hx8k", ICE40, ("--hx8k", "--package", "ct256")),
        Device("ecp5-25k", ECP5, ("--25k", "--package", "CABGA381", "--speed", "6")),
        Device("ecp5-85k", ECP5, ("--85k", "--package", "CABGA381", "--speed", "6")),
        Device("gw1nr-9", GOWIN, ("--device", "GW1NR-LV9QN88PC6/I5", "--vopt", "family=GW1N-9C")),
        Device("xc7", XC7),
        Device("xcup", XCUP),
    )
}


def find_device(name: str) -> Device:
    if name.lower() not in DEVICES:
        raise RequestError(f"there is no device {name!r}; the devices are {', '.join(DEVICES)}")
    return DEVICES[name.lower()]
