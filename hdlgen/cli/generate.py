"""`hdlgen generate`."""

import shlex
from argparse import Namespace

from hdlgen.cli.output import print_facts, print_json, progress_line, say, warn
from hdlgen.cli.parser import spec_options
from hdlgen.commands.generate import write_core
from hdlgen.core import plan
from hdlgen.report.datasheet import summary
from hdlgen.spec import Spec


def run(arguments: Namespace) -> int:
    spec = Spec(**spec_options(arguments))
    with progress_line() as progress:
        progress("Sizing the core")
        core = plan(spec)
        result = write_core(core, force=arguments.force)
    if arguments.json:
        print_json(result.manifest)
    else:
        say(f"Wrote {result.verilog}, with its datasheet and bench", "bold")
        print_facts(summary(core))
        say(f"Check it with: hdlgen simulate {shlex.quote(str(result.folder))}")
    for warning in result.warnings:
        warn(warning)
    return 0
