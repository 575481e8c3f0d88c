"""A toy kind of core: the `pick` port chooses between `--min-delay` and `--max-delay`.

A real kind would have an option of its own. This one goes by the core's name.
"""

from hdlgen.kinds.run_time_delay import RunTimeDelay
from hdlgen.spec.kind import CoreKind
from hdlgen.spec.side_port import SidePort


class PickPort(SidePort):
    name, key, asked_for_by, owner = "pick", "min_delay", "--name toy", "a toy"
    help, examples, unit = "0 for the short delay, or 1 for the long", "a bit", ""


class TwoDelays(CoreKind):
    tag, option, letters = "two delays", "--name toy", "two"
    own_options, side_ports = RunTimeDelay.own_options, (PickPort,)
    delay_keys = ("min_delay", "max_delay")

    def is_asked_for(self, spec):
        return spec.name == "toy"
