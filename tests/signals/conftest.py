from functools import cache

import pytest

from hdlgen import Spec
from hdlgen.core import plan
from hdlgen.manifest import record
from hdlgen.rtl.pipeline import Pipeline


@pytest.fixture(scope="session")
def stored():
    """A core as `core.json` would give it, from `Spec` options. By default, a wire."""

    @cache
    def stored(**options):
        options = options if "max_delay" in options else {"delay": 0} | options
        return record.interpret(record.describe(Pipeline(plan(Spec(**options)))))

    return stored
