from functools import cache

from hdlgen import Spec
from hdlgen.manifest.describe import describe
from hdlgen.manifest.stored import interpret
from hdlgen.planning.core import plan
from hdlgen.rtl.core_pipeline import CorePipeline


@cache
def stored(**options):
    """A core as `core.json` would give it, from `Spec` options. By default, a wire."""
    options = options if options.keys() & {"max_delay", "output_rate"} else {"delay": 0} | options
    return interpret(describe(CorePipeline(plan(Spec(**options)))))
