"""Cores with paths, against a core for each path."""

import resource
import tempfile
from dataclasses import replace

import hdlgen
from benchmarks.commands import BASELINE, cpu_seconds
from benchmarks.memories import CHORUS, ECHO, UP5K
from benchmarks.placing import XC7, Bench, block_rams
from benchmarks.tables import at_most, markdown, missed, within
from hdlgen.flows.fpga.yosys import Area
from hdlgen.spec.files import generate_words, given_options

ANTENNA = hdlgen.Spec(
    sample_rate="491.52MHz",
    clock="245.76MHz",
    iq=True,
    relative=True,
    max_delay="20ns",
    band="200MHz",
    max_error="-50dB",
    device=XC7,
)
BEAM = replace(ANTENNA, inputs=16, weight_bits=16, allow_settling=True)
REAL_INPUT = hdlgen.Spec(max_delay=10, relative=True, band=0.4, max_error="-60dB", device=XC7)
HEAD = replace(CHORUS, channels=1)
MICROPHONES = hdlgen.Spec(
    sample_rate="48kHz",
    clock="12MHz",
    inputs=8,
    max_delay="1ms",
    relative=True,
    band="8kHz",
    max_error="-60dB",
    delay_bits="auto",
    weight_bits=16,
)
_MOST_TIMES_THE_BASELINE, _MOST_MEGABYTES = 30, 1000


def _times(count: int, area: Area) -> str:
    return ", ".join(str(count * each) for each in (area.dsps, area.luts, block_rams(area)))


def radio(bench: Bench) -> str:
    echo = replace(ECHO, device=XC7)
    echoes = replace(echo, paths=6, weight_bits=16)
    specs = [
        *(ANTENNA, BEAM, replace(BEAM, width=12)),
        *(REAL_INPUT, replace(REAL_INPUT, inputs=12, allow_settling=True)),
        *(echo, echoes, replace(echoes, allow_settling=True)),
    ]
    jobs = [bench.core(spec, XC7, seeds=[]) for spec in specs]
    antenna, beam, narrow, one, twelve, single, *sixes = (job.result().area for job in jobs)
    rows = [
        *(
            [name, apart, within(own.dsps, 400), within(own.luts, 30_000), str(block_rams(own))]
            for name, apart, own in [
                ("Beam", _times(16, antenna), beam),
                ("The same with `--width 12`", "", narrow),
            ]
        ),
        [
            "Twelve real inputs",
            _times(12, one),
            at_most(twelve.dsps, 12 * one.dsps, 1.35),
            at_most(twelve.luts, 12 * one.luts, 0.4),
            str(block_rams(twelve)),
        ],
        *(
            [name, apart, str(own.dsps), within(own.luts, 20_000), within(block_rams(own), 48)]
            for name, apart, own in zip(
                ["Six echoes", "The same with `--allow-settling`"],
                [_times(6, single), ""],
                sixes,
                strict=True,
            )
        ),
    ]
    headings = ["Job", "A core for each path: DSP, LUTs, RAMs", "DSP", "LUTs", "Block RAMs"]
    return (
        "### Paths\n\n"
        f"These are on `{XC7}`. The separate cores have no weights and no sum. The beam has "
        "`--sample-rate 491.52MHz --clock 245.76MHz --iq --relative --max-delay 20ns --band "
        "200MHz --max-error -50dB --inputs 16 --weight-bits 16 --allow-settling`. The real inputs "
        "have `--max-delay 10 --relative --band 0.4 --max-error -60dB --allow-settling`, and the "
        "echoes "
        "`--paths 6 --weight-bits 16`.\n\n" + markdown(headings, rows)
    )


def audio(bench: Bench) -> str:
    specs = {"One head": HEAD, "Three heads": replace(HEAD, outputs=3), "Microphones": MICROPHONES}
    cores = [bench.generate(replace(spec, device=UP5K)) for spec in specs.values()]
    builds = [bench.on_board(core, "icebreaker") for core in cores]
    areas = [bench.generated(core, UP5K, seeds=[]).result().area for core in cores]
    rows = [
        [
            name,
            *map(str, (area.dsps, area.luts)),
            within(area.rams, areas[0].rams) if "head" in name else str(area.rams),
            f"{job.result().fmax_mhz:.0f}{missed(job.result().timing_met)}",
        ]
        for name, area, job in zip(specs, areas, builds, strict=True)
    ]
    return (
        "On the iCEBreaker, a head is one channel of the chorus, and the microphones are\n"
        "[the recipe's](recipes.md#steer-an-array):\n\n"
        + markdown(["Core", "DSP", "LUTs", "Block RAMs", "Whole design, MHz"], rows)
    )


def generation_table() -> str:
    with tempfile.TemporaryDirectory() as folder:
        plain = min(cpu_seconds(f"generate {BASELINE}", folder) for _ in range(2))
        own = cpu_seconds(" ".join(generate_words(given_options(BEAM))[1:]), folder)
    megabytes = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 1000
    return (
        f"The beam takes {own / plain:.1f} times as long"
        f"{missed(own <= _MOST_TIMES_THE_BASELINE * plain)}, and {megabytes} MB"
        f"{missed(megabytes <= _MOST_MEGABYTES)}."
    )
