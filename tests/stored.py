from functools import cache

from hdlgen import Spec
from hdlgen.core import plan
from hdlgen.manifest import record
from hdlgen.rtl.pipeline import Pipeline


@cache
def stored(**options):
    """A core as `core.json` would give it, from `Spec` options. By default, a wire."""
    options = options if "max_delay" in options else {"delay": 0} | options
    return record.interpret(record.describe(Pipeline(plan(Spec(**options)))))
