"""Long lines: the RAM that they take, against the bits of their samples."""

from dataclasses import replace

import hdlgen
from benchmarks.moving_delays import ICEBREAKER_MHZ
from benchmarks.placing import ECP5, XC7, Bench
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
    rams, banks = area.rams + area.cells.get("RAMB36E1", 0), plan.line.least_banks
    share, fits = rams * chip.ram.bits / bits, chip.rams is None or rams <= chip.rams
    return [
        f"`{device}`",
        *map(str, (area.dsps, area.luts, banks)),
        f"{rams}{missed(fits)}",
        f"{share:.2f}{missed(share <= 2 or rams <= banks)}",
    ]


def lines(bench: Bench) -> str:
    job = bench.on_board(bench.generate(CHORUS), "icebreaker")
    rows = [[name, *_row(bench, *core)] for name, core in CORES.items()]
    headings = [
        "Core",
        "Device",
        "DSP",
        "LUTs",
        "Banks",
        "Block RAMs",
        "Their bits over the samples'",
    ]
    built = job.result()
    return (
        "### Long lines\n\n"
        "The chorus is `--sample-rate 48kHz --clock 12MHz --max-delay 30ms --channels 3\n"
        "--band 16kHz --max-error -60dB`. The echo is `--sample-rate 245.76MHz --iq\n"
        "--max-delay 10us --band 100MHz --max-error -60dB --optimize speed`. Each is made for\n"
        "its `--device`, and is not placed. Target: block RAMs of at most twice the samples'\n"
        "bits, or one for each bank. They include the tables, and a RAMB36 counts as two.\n\n"
        f"{markdown(headings, rows)}\n\n"
        f"With no `--device`, the chorus builds for the iCEBreaker at {ICEBREAKER_MHZ} MHz. "
        f"The whole design runs at {built.fmax_mhz:.1f} MHz or more{missed(built.timing_met)}."
    )
