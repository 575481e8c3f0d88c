"""The wideband targets for a fixed delay, at fractions all across a sample."""

from concurrent.futures import Future
from dataclasses import replace

from benchmarks import yardsticks
from benchmarks.fixed_delays import MOST_WIDEBAND_LUTS, WIDEBAND, textbook
from benchmarks.placing import ECP5, HX8K, Bench, Result
from benchmarks.tables import at_least, at_most, markdown, within
from hdlgen import Spec
from hdlgen.manifest.stored import load

DELAYS = [f"30.{tenths}7" for tenths in range(10)]
ONE_SEED = (1,)


def _flattened(bench: Bench, spec: Spec) -> Future[Result]:
    """Yosys flattens the core into the module around it, as it does in a user's own design."""
    core = bench.generate(replace(spec, name="fd"))
    ports = load(core.folder).interface.all_ports
    declared = ", ".join(f"{p.direction.value} wire [{p.width - 1}:0] {p.name}" for p in ports)
    wired = ", ".join(f".{port.name}({port.name})" for port in ports)
    around = f"module {yardsticks.TOP} ({declared});\n    fd core ({wired});\nendmodule\n"
    return bench.yardstick(core.verilog.read_text() + around, ports, ECP5, ONE_SEED)


def _blocks(result: Result) -> str:
    return f"{result.area.dsps}, {result.area.rams}"


def fractions(bench: Bench) -> str:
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
    ecp5 = [f"{baseline.mhz:.0f}", str(baseline.area.luts), _blocks(baseline)]
    rows = [["Rivals", *ecp5, f"{sinc.mhz:.0f}", str(sinc.cells), _blocks(sinc)]]
    for delay, pair in jobs.items():
        speed, area = (job.result() for job in pair)
        fast = [at_least(speed.mhz, baseline.mhz, 4), within(speed.area.luts, MOST_WIDEBAND_LUTS)]
        small = [f"{area.mhz:.0f}", at_most(area.cells, sinc.cells, 0.3)]
        rows.append([delay, *fast, _blocks(speed), *small, _blocks(area)])
    blocks = "DSP, RAMs"
    headings = ["Delay", "Speed: ECP5 MHz", "LUTs", blocks, "Area: HX8K MHz", "Cells", blocks]
    return (
        "### Ten fractions\n\nThe same band, error and targets, with one seed for each core. The "
        "rivals are the baseline for speed,\nand the windowed sinc for area. The cores for speed "
        "are flattened into a module around them, as a\nplain `synth_ecp5` does in your own "
        "design.\n\n" + markdown(headings, rows)
    )
