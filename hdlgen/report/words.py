"""What a kind of core says of itself in the summary and the datasheet."""

from collections.abc import Sequence
from fractions import Fraction
from typing import ClassVar, cast

from hdlgen.filters.variable import VariableDesign
from hdlgen.planning.core import Core
from hdlgen.report.panels import Panel, Panels, delay_panels
from hdlgen.rtl.core_pipeline import CorePipeline
from hdlgen.spec.quantities import format_exact
from hdlgen.structures.catalog import name_of


class Wording:
    """As it stands, this suits a core with several delays. Facts are rows of the summary."""

    title: ClassVar[str] = "Fractional-delay core"
    ideal: ClassVar[str] = "a true delay"
    """The response error is against this."""
    proviso: ClassVar[str] = ""
    """The summary adds this to that."""
    template: ClassVar[str] = "datasheet.md.j2"
    """A kind's own template extends that one, and is named by its path in `kinds/`."""
    counts_adders: ClassVar[bool] = True
    """If so, each lane has the adders of the kernel's graph, and the core has no others."""
    finalists: ClassVar[str] = "Chosen, then runners-up"
    """This heads the table of a search's best candidates."""

    def __init__(self, core: Core) -> None:
        self.core, self.spec, self.example = core, core.spec, core.example.design
        self.design, self.sequencer = cast(VariableDesign, core.design), core.datapath.sequencer

    def delay_facts(self) -> dict[str, str]:
        return {"Delay": f"{' to '.join(map(format_exact, self.delay_limits))} samples"}

    @property
    def delay_limits(self) -> list[Fraction]:
        """These are the shortest and the longest delay, or the only one, with any offset."""
        delays = list(map(self.design.delay, self.design.indices))
        return [min(delays), max(delays)]

    @property
    def resolution(self) -> Fraction | None:
        """Its delays are this far apart, if they are evenly spaced."""
        return None

    @property
    def added_to(self) -> str:
        """`--relative` adds its offset to this."""
        return f"the {format_exact(self.spec.delay_samples)} asked for"

    @property
    def purpose(self) -> str:
        return f"A delay of up to {format_exact(self.spec.delay_samples)} samples"

    @property
    def structure(self) -> str:
        return name_of(self.core.structure)

    def band_facts(self) -> dict[str, str]:
        if self.spec.band is None and not self.spec.has_budget and not self.example.order:
            return {}
        delay, gain_db, _ = self.core.deviation
        gain = "" if self.example.transfer.is_allpass else f" and {gain_db:.3g} dB"
        return {"In band": f"within {delay:.3g} samples{gain} of the ideal delay"}

    def filter_facts(self) -> dict[str, str]:
        return {}

    def stage_facts(self, blocks: Sequence[CorePipeline]) -> dict[str, str]:
        """A chain has a row for each of its blocks."""
        return {f"Stage {n}": block.purpose for n, block in enumerate(blocks, start=1)}

    def rate(self, cycles_per_sample: int) -> str:
        if cycles_per_sample > 1:
            return f"one sample every {cycles_per_sample} clocks"
        lanes = self.spec.lanes
        return "one sample per clock" if lanes == 1 else f"{lanes} samples per clock"

    def panels(self) -> list[Panel]:
        return delay_panels(self.core, f" at delay {float(self.example.delay):g}")

    def plot(self) -> Panels:
        core = self.core
        return Panels(
            f"{self.title} {core.name}", self.panels(), core.band, self.spec.sample_rate_hz
        )


def words_of(core: Core) -> Wording:
    return core.spec.kind.own("words", Wording)(core)
