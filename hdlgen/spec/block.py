"""The request for one block of a chain, or for one path. It is planned as a core of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from hdlgen.spec.quantities import Band
from hdlgen.spec.request import Spec
from hdlgen.spec.steps import Steps


@dataclass(frozen=True, kw_only=True)
class BlockSpec(Spec):
    """It counts in the block's own samples and LSBs. No user wrote it, so nothing is checked: its
    words may be longer than a port's, and its `out_fraction` is negative where it drops bits."""

    whole: Spec
    own_steps: Steps | None = None
    own_band: Band | None = None
    own_budget: float | None = None
    """Where one of these three is None, the options give it, as they do for a core."""
    budget_share: float = 1
    """The block may have this much of that budget."""
    highest_tone: float = 0.5
    """The blocks ahead of it have stopped every tone above this."""
    peak: float = 1
    """Its input stays within this share of what its width could hold."""
    spent_lsb: float = 0
    """The blocks ahead of it have used up this much of its output's error bound."""
    is_first: bool = True
    is_last: bool = True
    """Any other has an output that is wide enough for every signal."""

    def __post_init__(self, _implied: Mapping[str, object] | None) -> None:
        pass

    @classmethod
    def within(cls, whole: Spec, **changes: Any) -> "BlockSpec":
        options = {each.name: getattr(whole, each.name) for each in fields(Spec)}
        return cls(**options | changes, whole=whole)

    @property
    def steps(self) -> Steps:
        return self.own_steps or super().steps

    @property
    def band_of_interest(self) -> Band | None:
        return self.own_band or super().band_of_interest

    @property
    def response_budget(self) -> float | None:
        budget = self.own_budget or super().response_budget
        return budget and budget * self.budget_share

    @property
    def port_fraction_bits(self) -> int:
        """The port is the core's, and so does not go by the block's share of the budget."""
        return super(BlockSpec, replace(self, budget_share=1)).port_fraction_bits

    @property
    def output_scale(self) -> float:  # type: ignore[override]
        return 2.0**self.out_fraction


def whole_of(spec: Spec) -> Spec:
    """Gives the spec of the core that a block belongs to. A core's own is left as it is."""
    return spec.whole if isinstance(spec, BlockSpec) else spec


def highest_tone(spec: Spec) -> float:
    """No tone above this frequency reaches the block."""
    return spec.highest_tone if isinstance(spec, BlockSpec) else 0.5
