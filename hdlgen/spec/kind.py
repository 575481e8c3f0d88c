"""The kinds of core. All that sets one apart is in its own folder, whose modules extend the layers.

    file          holds a subclass of                 which gives
    __init__.py   CoreKind                            its options' checks, and its side ports
    design.py     filters.variable.VariableDesign     its exact filter at each fraction
    search.py     planning.core.Planner               its blocks, if it can have several
    sequencer.py  fixed.sequencer.Sequencer           each output's position, modelled and stored
    hardware.py   rtl.lowering.sequencer.Positioning  the same positions in the netlist
                  rtl.handshakes.cadence.Cadence      any uneven rate
    signals.py    signals.of_kind.Signals             its stimuli, and its test of the response
    words.py      report.words.Wording                its summary, and its datasheet's template
                  planning.advice.Accuracy            its further errors and warnings

A kind that lacks one has that of the kind that it derives from, or else the base class itself.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from inspect import getmembers, isclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, ClassVar, TypeVar, cast

from hdlgen.errors import RequestError
from hdlgen.spec.quantities import SECONDS, format_exact, parse_quantity
from hdlgen.spec.side_port import SidePort

if TYPE_CHECKING:
    from hdlgen.spec.request import Spec

KINDS = [
    "hdlgen.kinds.interleaved:Interleaved",
    "hdlgen.kinds.steered_paths:SteeredPaths",
    "hdlgen.kinds.paths:FixedPaths",
    "hdlgen.kinds.resampler:Resampler",
    "hdlgen.kinds.run_time_delay:RunTimeDelay",
    "hdlgen.kinds.channel_delays:ChannelDelays",
    "hdlgen.kinds.fixed_delay:FixedDelay",
]
"""A spec gets the first of these that it asks for."""

_Base = TypeVar("_Base", bound=type)


class CoreKind(ABC):
    """This is what a request needs to know of a kind, so it loads none of the mathematics."""

    tag: ClassVar[str]
    """`core.json` knows the kind's sequencer by this word."""
    option: ClassVar[str]
    """A message says that this asked for the kind."""
    letters: ClassVar[str]
    """A core's default name has these ahead of the `headline` number."""
    conflicts: ClassVar[Mapping[str, str]] = {}
    """These options do not work with it, each for that reason. List those that it would ignore."""
    own_options: ClassVar[Mapping[str, str]] = {}
    """No other kind takes these keys of `Spec`. Each has the words that refuse it there."""
    side_ports: ClassVar[tuple[type[SidePort], ...]] = ()
    delay_keys: ClassVar[tuple[str, ...]] = ("delay",)
    """These keys of `Spec` hold all its delays. The checks, the search and the words read them."""
    default_method: ClassVar[str] = "thiran"
    sources: ClassVar[tuple[str, ...]] = ("hdlgen.planning.search.run_time:VariableSource",)
    """Under a budget, these offer the candidates that the search picks from."""
    is_variable: ClassVar[bool] = True
    """If so, its coefficients change with the fraction, so that one kernel serves many delays."""
    has_range: ClassVar[bool] = False
    """If so, its delay can move to any other, up to the one in the spec."""
    has_stop_band: ClassVar[bool] = False
    """If so, its filter must also stop images and aliases. Such a filter has an odd order."""
    has_mix: ClassVar[bool] = False
    """If so, its block has a `Mix`. It shares its `tag` with the kind that one of its paths is."""

    @abstractmethod
    def is_asked_for(self, spec: "Spec") -> bool:
        """Each option has been read by now, but no two have been checked together."""

    def check(self, spec: "Spec") -> None:  # noqa: B027
        """Raises `RequestError` for a spec that this kind cannot build."""

    def check_list(self, spec: "Spec") -> None:
        """Refuses a list of delays that has the wrong length."""
        count = len(texts := str(spec.delay).split(","))
        if count in (1, spec.channels):
            return
        advice = f"give one delay, or one for each channel with --channels {count}"
        if count == 2 and parse_quantity(with_point := ".".join(texts), SECONDS):
            advice = f"if it is a decimal point, write {with_point}; otherwise {advice}"
        raise RequestError(f"--delay {spec.delay} has a comma; {advice}")

    def headroom_bits(self, spec: "Spec") -> int:
        """By default, the output has this many more bits at its top than the input."""
        return 0

    def needs_a_filter(self, spec: "Spec") -> bool:
        """It needs none if it is never asked for a fraction of a sample."""
        return True

    def only_delay(self, spec: "Spec") -> Fraction:
        """Gives the core's one delay, in samples. It refuses a core that has several."""
        raise RequestError(
            f"a core with {self.option} has a design for each delay; give one with --delay"
        )

    def headline(self, spec: "Spec") -> Fraction:
        """This is the number that a core's default name shows."""
        return spec.delay_samples

    def delay_in_words(self, spec: "Spec") -> str:
        """A refusal names the delay that a filter is too long for in these words."""
        return f"a delay of {format_exact(min(spec.delays))} samples"

    def remedy_for_a_loop(self, spec: "Spec") -> str:
        """Gives the options that shorten a feedback loop which limits the clock."""
        return "more --channels"

    def own(self, module: str, base: _Base) -> _Base:
        """Gives the kind's subclass of `base`, from that module of its folder."""
        return cast(_Base, _subclass(type(self), module, base))


@cache
def _subclass(kind: type[CoreKind], module: str, base: type) -> type:
    lineage = kind.__mro__[: kind.__mro__.index(CoreKind)]
    for home in filter(find_spec, (f"{each.__module__}.{module}" for each in lineage)):
        for _, found in getmembers(import_module(home), isclass):
            if found.__module__ == home and issubclass(found, base):
                return found
    return base


def kinds() -> list[CoreKind]:
    return [resolve_name(home)() for home in KINDS]


def side_port_types() -> dict[str, type[SidePort]]:
    """Gives the side ports that any kind can have, by name and in its order."""
    return dict(sorted({port.name: port for kind in kinds() for port in kind.side_ports}.items()))


def kind_tagged(tag: object, *, has_mix: bool) -> CoreKind | None:
    return next((kind for kind in kinds() if (kind.tag, kind.has_mix) == (tag, has_mix)), None)
