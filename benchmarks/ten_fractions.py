"""The wideband targets for a fixed delay, at fractions all across a sample."""

from concurrent.futures import Future
from dataclasses import replace

from benchmarks import yardsticks
from benchmarks.fixed_delays import HEADINGS, figures, textbook
from benchmarks.placing import ECP5, HX8K, Bench, Result
from benchmarks.tables import markdown
from hdlgen import Spec
from hdlgen.manifest.stored import load

DELAYS = [f"30.{tenths}7" for tenths in range(10)]
ONE_SEED = (1,)
WIDEBAND = Spec(delay="30.3", band=0.4, max_error="-60dB")
_MOST_LUTS = 1400


def _flattened(bench: Bench, spec: Spec) -> Future[Result]:
    """Yosys flattens the core into the module around it, as it does in a user's own design."""
    core = bench.generate(replace(spec, name="fd"))
    ports = load(core.folder).interface.all_ports
    declared = ", ".join(f"{p.direction.value} wire [{p.width - 1}:0] {p.name}" for p in ports)
    wired = ", ".join(f".{port.name}({port.name})" for port in ports)
    around = f"module {yardsticks.TOP} ({declared});\n    fd core ({wired});\nendmodule\n"
    return bench.yardstick(core.verilog.read_text() + around, ports, ECP5, ONE_SEED)


def wideband(bench: Bench) -> str:
    rivals = [
        textbook(bench),
        bench.yardstick(yardsticks.windowed_sinc(), yardsticks.ports(16), HX8K, ONE_SEED),
    ]
    jobs = {
        delay: (
            _flattened(bench, replace(WIDEBAND, delay=delay, optimize="speed")),
            bench.core(replace(WIDEBAND, delay=delay, optimize="area"), HX8K, ONE_SEED),
        )
        for delay in DELAYS
    }
    baseline, sinc = (job.result() for job in rivals)
    speed, area = ([job.result() for job in own] for own in zip(*jobs.values(), strict=True))
    most_size, count = _MOST_LUTS / baseline.area.luts, len(DELAYS)
    rows = [
        figures("Textbook, order 2", ECP5, [baseline], [baseline]),
        figures("`--optimize speed`", ECP5, speed, [baseline] * count, 4, most_size),
        figures("Windowed sinc", HX8K, [sinc], [sinc]),
        figures("`--optimize area`", HX8K, area, [sinc] * count, 0, 0.3),
    ]
    return (
        "### A wide band\n\n"
        f"Each row spans ten delays from {DELAYS[0]} to {DELAYS[-1]}, with `--band 0.4 --max-error "
        "-60dB` and one seed. The fast cores are flattened, as by a plain `synth_ecp5`. The sinc "
        "has a Kaiser "
        "window, 22 taps and 14 fraction bits.\n\n" + markdown(HEADINGS, rows)
    )
