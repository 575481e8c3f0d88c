"""Long lines: the RAM that they take, against the bits of their samples."""

from dataclasses import replace

import hdlgen
from benchmarks.placing import ECP5, XC7, Bench, block_rams
from benchmarks.tables import markdown, missed
from hdlgen.chips import CHIPS
from hdlgen.manifest.stored import load

UP5K = "ice40-up5k"
CHORUS = hdlgen.Spec(
    sample_rate="48kHz",
    clock="12MHz",
    max_delay="30ms",
    channels=3,
    band="16kHz",
    max_error="-60dB",
)
ECHO = hdlgen.Spec(
    sample_rate="245.76MHz",
    iq=True,
    max_delay="10us",
    band="100MHz",
    max_error="-60dB",
    optimize="speed",
)
CORES = {
    "Chorus": (CHORUS, UP5K),
    "Chorus, 5 channels of 15 ms": (replace(CHORUS, channels=5, max_delay="15ms"), UP5K),
    "Echo": (ECHO, XC7),
    "Echo, `--allow-settling`": (replace(ECHO, allow_settling=True), XC7),
    "`--delay 3000.3 --iq --channels 3`": (hdlgen.Spec(delay=3000.3, iq=True, channels=3), ECP5),
}


def _row(bench: Bench, spec: hdlgen.Spec, device: str) -> list[str]:
    core = bench.generate(replace(spec, device=device))
    area, plan = bench.generated(core, device, seeds=[]).result().area, load(core.folder).hardware
    assert plan is not None
    datapath, chip = plan.datapath, CHIPS[device]
    bits = datapath.reach * datapath.columns * datapath.input_format.width
    rams, banks = block_rams(area), plan.line.least_banks
    share, fits = rams * chip.ram.bits / bits, chip.rams is None or rams <= chip.rams
    return [
        f"`{device}`",
        *map(str, (area.dsps, area.luts)),
        f"{rams}{missed(fits)}",
        f"{share:.2f}{missed(share <= 2 or rams <= banks)}",
    ]


def lines(bench: Bench) -> str:
    job = bench.on_board(bench.generate(CHORUS), "icebreaker")
    rows = [[name, *_row(bench, *core)] for name, core in CORES.items()]
    headings = ["Core", "Part", "DSP", "LUTs", "RAMs", "Their bits over the samples'"]
    built = job.result()
    return (
        "### Long lines\n\n"
        f"The chorus has three channels of 30 ms at 48 kHz, and reaches {built.fmax_mhz:.0f} MHz "
        f"on an iCEBreaker{missed(built.timing_met)}. The echo has `--sample-rate 245.76MHz --iq "
        "--max-delay 10us --band 100MHz --max-error -60dB --optimize speed`. Here and for paths, "
        "a RAMB36 counts as two RAMs.\n\n" + markdown(headings, rows)
    )
