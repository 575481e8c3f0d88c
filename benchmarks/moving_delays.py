"""Cores with a delay port, against the textbook's direct form and a polyphase filter."""

from dataclasses import replace

import hdlgen
from benchmarks import yardsticks
from benchmarks.fixed_delays import textbook
from benchmarks.placing import ECP5, LARGE_ECP5, XC7, Bench, Result
from benchmarks.tables import at_least, markdown, missed, within

WIDEBAND = hdlgen.Spec(max_delay=64, band=0.4, max_error="-60dB", width=14, optimize="speed")
LANES = 8

ICEBREAKER_MHZ = 12
ICEBREAKER_AUDIO = hdlgen.Spec(max_delay=64, order=3, channels=32, cycles_per_sample=7)
AUDIO_RATE_HZ = 48_000

ULX3S_AUDIO = hdlgen.Spec(
    sample_rate="48kHz",
    clock="25MHz",
    channels=8,
    max_delay="10ms",
    band="20kHz",
    max_error="-80dB",
    width=24,
)
MOST_AUDIO_DSPS, MOST_AUDIO_LUTS = 8, 2000


def run_time(bench: Bench) -> str:
    jobs = {
        "Cubic Farrow": bench.core(hdlgen.Spec(max_delay=64, method="lagrange"), ECP5),
        "Thiran, order 2, 8 channels": bench.core(hdlgen.Spec(max_delay=64, channels=8), ECP5),
    }
    baseline = textbook(bench).result()
    rows = [
        [
            name,
            at_least(r.mhz, baseline.mhz, 2),
            within(r.area.dsps, 4),
            f"{r.area.luts}, {r.area.rams}",
        ]
        for name, job in jobs.items()
        for r in [job.result()]
    ]
    return (
        "### Run-time delays\n\n"
        "These have `--max-delay 64`, on ECP5 against the textbook's core.\n\n"
        + markdown(["Core", "MHz", "DSP", "LUTs, RAMs"], rows)
    )


def polyphase(bench: Bench) -> Result:
    text, ports = yardsticks.polyphase()
    return bench.yardstick(text, ports, LARGE_ECP5).result()


def gigasample(bench: Bench) -> str:
    wide = replace(WIDEBAND, lanes=LANES)
    jobs = [bench.core(wide, LARGE_ECP5, seeds=[1]), bench.core(WIDEBAND, LARGE_ECP5)]
    counts = [bench.yardstick(*yardsticks.polyphase(), XC7, seeds=[])]
    counts += [bench.core(spec, XC7, seeds=[]) for spec in (WIDEBAND, wide)]
    baseline, eight, one = polyphase(bench), *(job.result() for job in jobs)

    def row(name: str, result: Result, lanes: int, times: int, dsps: int, luts: int) -> list[str]:
        rate, area = at_least(lanes * result.mhz, baseline.mhz, times), result.area
        return [name, rate, within(area.dsps, dsps), within(area.luts, luts), str(area.rams)]

    area = baseline.area
    rows = [
        ["Polyphase", f"{baseline.mhz:.0f}", str(area.dsps), str(area.luts), str(area.rams)],
        row("One lane", one, 1, times=1, dsps=6, luts=3500),
        row("Eight lanes", eight, LANES, times=7, dsps=88, luts=22_000),
    ]
    for cells, job in zip(rows, counts, strict=True):
        area = job.result().area
        cells.append(f"{area.dsps}, {area.luts}, {area.ffs}, {area.rams}")
    headings = ["Core", "MS/s", "DSP", "LUTs", "Block RAMs", "xc7: DSP, LUTs, flip-flops, RAMs"]
    return (
        "### A wide band at run time\n\n"
        "These have `--max-delay 64 --band 0.4 --max-error -60dB --width 14 --optimize speed`, on "
        f"`{LARGE_ECP5}`. The hand-written polyphase filter has 256 rows of 22 taps, fully "
        "registered.\n\n" + markdown(headings, rows)
    )


def on_ulx3s(bench: Bench, core: hdlgen.GeneratedCore) -> list[str]:
    """The core's own DSP blocks, LUTs and block RAMs, and the whole design's clock limit."""
    own, built = bench.generated(core, LARGE_ECP5, seeds=[]), bench.on_board(core, "ulx3s")
    area = own.result().area
    return [
        within(area.dsps, MOST_AUDIO_DSPS),
        within(area.luts, MOST_AUDIO_LUTS),
        str(area.rams),
        f"{built.result().fmax_mhz:.0f}{missed(built.result().timing_met)}",
    ]


ULX3S_HEADINGS = ["DSP", "LUTs", "Block RAMs", "Whole design, MHz"]


def audio(bench: Bench) -> str:
    small = bench.generate(ICEBREAKER_AUDIO)
    job, cells = bench.on_board(small, "icebreaker"), on_ulx3s(bench, bench.generate(ULX3S_AUDIO))
    built, channels = job.result(), ICEBREAKER_AUDIO.channels
    share = channels * AUDIO_RATE_HZ * small.manifest["cycles_per_sample"] / (ICEBREAKER_MHZ * 1e6)
    return (
        "### Audio on boards\n\n"
        "Eight channels of 24 bits have `--sample-rate 48kHz --clock 25MHz --max-delay 10ms "
        "--band 20kHz --max-error -80dB`.\n\n"
        f"{markdown(['Board', *ULX3S_HEADINGS], [['ULX3S', *cells]])}\n\n"
        f"On the iCEBreaker, {channels} channels of `--order 3` reach {built.fmax_mhz:.1f} MHz, "
        f"and use {share:.0%} of {ICEBREAKER_MHZ} MHz{missed(built.timing_met and share <= 1)}."
    )
