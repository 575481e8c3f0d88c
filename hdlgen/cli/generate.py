"""`hdlgen generate`."""

from argparse import Namespace

from hdlgen.cli.output import print_facts, print_json, print_table, progress_line, say, warn
from hdlgen.cli.parser import spec_options
from hdlgen.commands.generate import write_core
from hdlgen.flows.quoting import command_line
from hdlgen.planning.core import Core
from hdlgen.report.summary import summary
from hdlgen.report.words import words_of
from hdlgen.rtl.fitting import fitted_pipeline
from hdlgen.spec import Spec
from hdlgen.structures.catalog import name_of


def run(arguments: Namespace) -> int:
    spec = Spec(**spec_options(arguments))
    with progress_line() as progress:
        pipeline = fitted_pipeline(spec, progress)
        result = write_core(pipeline, force=arguments.force, progress=progress)
    if arguments.json:
        print_json(result.manifest)
    else:
        sources = f"{result.verilog} and {result.vhdl.name}" if result.vhdl else result.verilog
        say(f"Wrote {sources}, with its datasheet and bench", "bold")
        print_facts(summary(pipeline))
        _print_runners_up(pipeline.core)
        say(f"Check it with: hdlgen simulate {command_line([str(result.folder)])}")
    for warning in result.warnings:
        warn(warning)
    return 0


def _print_runners_up(core: Core) -> None:
    if len(core.finalists) < 2:
        return
    say()
    print_table(
        [
            words_of(core).finalists,
            "Order",
            "Line",
            "Bits",
            "Delay error",
            "Error (dB)",
            "Products",
            "Cost",
        ],
        [
            [
                f"{other.method} {name_of(other.structure)}",
                str(other.order),
                str(other.sized.datapath.sequencer.longest_whole),
                str(other.sized.realisation.coef_bits),
                f"{other.deviation.delay_samples:.3g}",
                f"{other.deviation.response_db:.1f}",
                str(other.sized.cost.multipliers),
                str(other.cells),
            ]
            for other in core.finalists
        ],
    )
    say()
