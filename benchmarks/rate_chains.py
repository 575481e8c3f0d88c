"""Resamplers of any ratio: chains for radio, lanes for a converter, and audio on small boards."""

import tempfile
from dataclasses import replace

import hdlgen
from benchmarks.commands import BASELINE, cpu_seconds
from benchmarks.placing import LARGE_ECP5, XC7, Bench
from benchmarks.resamplers import TONES_HZ, thd_n_db
from benchmarks.tables import markdown, missed, span, within
from hdlgen.flows.fpga.yosys import Area
from hdlgen.spec.files import given_options, option_words

UP5K = "ice40-up5k"
MOST_FOR_EACH_LANE, MOST_TIMES_A_DELAY, BEST_THD_N_DB = 1.25, 10, -135
_HEADINGS = ["Job", "Stages, with their taps", "DSP", "LUTs", "Block RAMs"]


def _rates(source: str, target: str, band: str, error_db: int, **more: object) -> hdlgen.Spec:
    options = {"sample_rate": source, "output_rate": target, "band": band, **more}
    return hdlgen.Spec(**options, max_error=f"{error_db}dB")  # type: ignore[arg-type]


# Each job has its most DSP blocks and LUTs. The second of each pair is a neighbour of the first.
RADIO = {
    _rates("2MHz", "1MHz", "200kHz", -60): (2, 450),
    _rates("2MHz", "1MHz", "230kHz", -63): (2, 450),
    _rates("245.76MHz", "30.72MHz", "12MHz", -70, iq=True): (8, 2000),
    _rates("245.76MHz", "30.72MHz", "12.5MHz", -73, iq=True): (8, 2000),
    _rates("250MHz", "7.68MHz", "3MHz", -70, iq=True): (10, 3000),
    _rates("200MHz", "7.68MHz", "3.1MHz", -72, iq=True): (10, 3000),
}
CONVERTERS = [_rates("2GHz", rate, "700MHz", -60, clock="250MHz") for rate in ("1.92GHz", "1.9GHz")]
_STEREO = {"channels": 2, "width": 24, "clock": "12MHz", "device": UP5K}
TUNED = _rates("44.1kHz", "48kHz", "20kHz", -120, tuning="200ppm", **_STEREO)
AUDIO = [
    _rates("192kHz", "48kHz", "20kHz", -110, **_STEREO),
    _rates("96kHz", "44.1kHz", "20kHz", -110, **_STEREO),
    _rates("48kHz", "16kHz", "7kHz", -110, **_STEREO),
    TUNED,
]
MOST_TUNED_DSPS, MOST_TUNED_RAMS = 8, 16
BEST = replace(TUNED, max_error="-140dB", clock="25MHz", device=LARGE_ECP5)


def _job(spec: hdlgen.Spec) -> str:
    kind = " I/Q" if spec.iq else " tuned" if spec.tuning else ""
    return f"{spec.sample_rate} to {spec.output_rate}{kind}, {spec.band}, {spec.max_error}"


def _stages(core: hdlgen.GeneratedCore) -> str:
    return ", ".join(f"{stage['kind']} {stage['taps']}" for stage in core.manifest["stages"])


def _counts(area: Area) -> list[str]:
    return [str(area.dsps), str(area.luts), str(area.rams)]


def radio(bench: Bench) -> str:
    cores = {spec: bench.generate(spec) for spec in RADIO}
    jobs = {spec: bench.generated(core, XC7, seeds=[]) for spec, core in cores.items()}
    in_lanes = [
        [
            bench.core(each, XC7, seeds=[])
            for each in (replace(spec, clock=None, optimize="speed"), spec)
        ]
        for spec in CONVERTERS
    ]
    rows = []
    for spec, (dsps, luts) in RADIO.items():
        area = jobs[spec].result().area
        counts = [within(area.dsps, dsps), within(area.luts, luts), str(area.rams)]
        rows.append([_job(spec), _stages(cores[spec]), *counts])
    lane_rows = []
    for spec, pair in zip(CONVERTERS, in_lanes, strict=True):
        one, eight = (job.result().area for job in pair)
        shares = (
            many / spec.out_lanes / few
            for few, many in [(one.dsps, eight.dsps), (one.luts, eight.luts)]
        )
        each = [f"{share:.2f}x{missed(share <= MOST_FOR_EACH_LANE)}" for share in shares]
        lane_rows.append([_job(spec), *(", ".join(_counts(area)) for area in (one, eight)), *each])
    lane_headings = ["Job", "One lane: DSP, LUTs, RAMs", "Eight lanes", "DSP a lane", "LUTs a lane"]
    return (
        f"Large ratios, with one sample in each clock, on `{XC7}`:\n\n"
        f"{markdown(_HEADINGS, rows)}\n\n"
        "Lanes at `--clock 250MHz`, against one lane with `--optimize speed`:\n\n"
        + markdown(lane_headings, lane_rows)
    )


def audio(bench: Bench) -> str:
    cores = {spec: bench.generate(spec) for spec in (*AUDIO, BEST)}
    jobs = {
        spec: (
            bench.generated(core, str(spec.device), seeds=[]),
            bench.on_board(core, "icebreaker" if spec.device == UP5K else "ulx3s"),
        )
        for spec, core in cores.items()
    }
    rows = []
    for spec, (own, board) in jobs.items():
        area, built = own.result().area, board.result()
        counts = _counts(area)
        if spec is TUNED:
            counts[::2] = within(area.dsps, MOST_TUNED_DSPS), within(area.rams, MOST_TUNED_RAMS)
        clock = f"{built.fmax_mhz:.0f}{missed(built.timing_met)}"
        rows.append([_job(spec), _stages(cores[spec]), *counts, clock])
    levels = [
        f"{db:.1f} dB at {hertz // 1000} kHz{missed(db <= BEST_THD_N_DB)}"
        for db, hertz in zip(thd_n_db(cores[BEST]), TONES_HZ, strict=True)
    ]
    headings = [*_HEADINGS, "Whole design, MHz"]
    return (
        "24-bit stereo on the iCEBreaker, and the last on the ULX3S. Its distortion and noise are\n"
        f"{' and '.join(levels)}.\n\n{markdown(headings, rows)}"
    )


def generation_table() -> str:
    with tempfile.TemporaryDirectory() as folder:
        baseline = min(cpu_seconds(f"generate {BASELINE}", folder) for _ in range(2))
        specs = (*list(RADIO)[::2], CONVERTERS[0], *AUDIO, BEST)
        commands = (f"generate {' '.join(option_words(given_options(spec)))}" for spec in specs)
        ratios = [cpu_seconds(command, folder) / baseline for command in commands]
    is_met = max(ratios) <= MOST_TIMES_A_DELAY
    return f"Nine of the resamplers take {span(ratios, '.1f')} times as long{missed(is_met)}."
