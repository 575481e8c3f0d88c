"""Every structure of one or more families, swept over delays and wordlengths, and ranked."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from hdlgen.analysis.ranking import Contender, ranked
from hdlgen.analysis.sweep import Sweep, run_time_sweeps, sweep
from hdlgen.errors import RequestError
from hdlgen.filters.design import FixedDesign, band_of, buildable_design
from hdlgen.filters.families import SHAPE_KEYS, families, family_keys, family_of, prototype
from hdlgen.filters.variable_designs import variable_designs
from hdlgen.planning.run_time import forms
from hdlgen.spec import Spec
from hdlgen.spec.limits import MAX_SWEPT_POINTS
from hdlgen.spec.quantities import Band, format_exact
from hdlgen.structures.catalog import known_name, named_structure, structure_names

_DEFAULT_MULTIPLIERS = 3


@dataclass(frozen=True)
class Study:
    band: Band
    delays: Sequence[Fraction]
    coef_bits: Sequence[int]
    contenders: Sequence[Contender]
    """The structures that were compared, with the best first."""
    notes: Sequence[str]
    """The notes that say what was left out, and why."""

    @property
    def spec(self) -> Spec:
        """This is that of one sweep. They all have the same budgets and the same sample rate."""
        return self.contenders[0].sweeps[0].spec

    @property
    def sample_rate_hz(self) -> Fraction | None:
        return self.spec.sample_rate_hz

    @property
    def band_in_words(self) -> str:
        return self.band.in_hertz(rate) if (rate := self.sample_rate_hz) else str(self.band)

    @property
    def is_by_response(self) -> bool:
        """If so, the study judges the response error, in place of the delay error."""
        return self.spec.max_error is not None


def study(
    spec: Spec,
    methods: Sequence[str],
    delays: Sequence[Fraction],
    coef_bits: Sequence[int],
    sections: Sequence[str],
    progress: Callable[[int, int], None],
) -> Study:
    """With no `sections`, it takes every structure that can build each filter."""
    if len(delays) * len(coef_bits) > MAX_SWEPT_POINTS:
        raise RequestError(
            f"{len(delays)} delays at {len(coef_bits)} wordlengths are too many; "
            f"their product may be up to {MAX_SWEPT_POINTS}"
        )
    if spec.has_only_wholes:
        raise RequestError("whole samples need no filter, so there is nothing to compare")
    if spec.kind.is_variable and not spec.kind.has_range:
        raise RequestError(
            f"compare does not take {spec.kind.option}; give it one --delay, a range of them, "
            "or --max-delay"
        )
    if spec.kind.has_range:
        return _run_time_study(spec, methods, coef_bits, sections, progress)
    designs, notes = _designs(_family_specs(spec, methods, delays), delays)
    # One band for all, in which each is usable.
    bands = [band_of(*pair) for pair in designs]
    band = Band(max(low for low, _ in bands), min(high for _, high in bands))
    sections = [",".join(map(known_name, each.split(","))) for each in sections]
    offers = [structure_names(design.transfer) for _, design in designs]
    cascades = [name for name in sections if "," in name]
    _require_offered({*sections} - {*cascades}, [name for own in offers for name in own])
    jobs = [
        (*pair, name)
        for pair, own in zip(designs, offers, strict=True)
        for name in sections or own
        if name in (*own, *cascades)
    ]

    sweeps: dict[str, list[Sweep]] = {}
    for done, (one, design, name) in enumerate(jobs):
        progress(done, len(jobs))
        label = f"{one.method}/{name}" if len(methods) > 1 else name
        try:
            structure = named_structure(design.transfer, name)
        except RequestError as refusal:
            notes.append(f"left out at a delay of {format_exact(design.delay)}: {refusal}")
        else:
            swept = sweep(replace(one, section=name), design, structure, band, coef_bits)
            sweeps.setdefault(label, []).append(swept)
    if not sweeps:
        raise RequestError(f"every structure was {notes[-1]}")
    contenders = ranked([Contender(label, group) for label, group in sweeps.items()])
    return Study(
        band, sorted({one.delay_samples for one, _ in designs}), coef_bits, contenders, notes
    )


def _require_offered(wanted: Collection[str], offered: Sequence[str]) -> None:
    if missing := sorted({*wanted} - {*offered}):
        raise RequestError(
            f"--section {missing[0]} does not build this filter; compare some of "
            f"{', '.join(dict.fromkeys(offered))}"
        )


def _run_time_study(
    spec: Spec,
    methods: Sequence[str],
    coef_bits: Sequence[int],
    sections: Sequence[str],
    progress: Callable[[int, int], None],
) -> Study:
    specs = _family_specs(spec, methods, [spec.delay_samples])
    designs = [variable_designs(one)[0] for one in specs]
    usable = (d.at(index).usable_band for d in designs for index in d.sampled_indices)
    band = spec.band_of_interest or min(usable)
    contenders: list[Contender] = []
    for one, design in zip(specs, designs, strict=True):
        progress(specs.index(one), len(specs))
        for form in forms(one, design):
            sweeps = run_time_sweeps(one, design, form, band, coef_bits)
            name = (f"{one.method}/" if len(methods) > 1 else "") + sweeps[0].structure[0].name
            contenders.append(Contender(name, sweeps, one))
    if wanted := {name.lower() for name in sections}:
        names = [contender.sweeps[0].structure[0].name.lower() for contender in contenders]
        _require_offered(wanted, names)
        contenders = [each for each, name in zip(contenders, names, strict=True) if name in wanted]
    delays = sorted({sweep.design.delay for contender in contenders for sweep in contender.sweeps})
    return Study(band, delays, coef_bits, ranked(contenders), notes=[])


def _family_specs(spec: Spec, methods: Sequence[str], delays: Sequence[Fraction]) -> list[Spec]:
    """Gives each family one order for the whole range. Several families get equal multipliers."""
    spec = replace(spec, coef_bits=None)
    if len(methods) == 1:
        return [_at_one_order(replace(spec, method=methods[0]), delays)]
    if given := [key for key in SHAPE_KEYS if key != "order" and getattr(spec, key) is not None]:
        raise RequestError(
            f"with several families, --order sets the multipliers of all; leave out {given[0]}"
        )
    multipliers = spec.order or max(1, min(_DEFAULT_MULTIPLIERS, math.ceil(min(delays))))

    def at_equal_cost(method: str) -> Spec:
        family = families()[method]
        # A family that cannot be centred must refuse, or it would be judged on another job.
        foreign: dict[str, Any] = dict.fromkeys(set(family_keys()) - {*family.keys, "center"})
        if family.is_minimax and spec.has_budget and spec.order is None:
            return _at_one_order(replace(spec, method=method, **foreign), delays)
        return replace(spec, method=method, **foreign, **family.shape(multipliers))

    return [at_equal_cost(method) for method in methods]


def _at_one_order(spec: Spec, delays: Sequence[Fraction]) -> Spec:
    """Fixes the order. A minimax family takes the lowest that meets the budget at every delay, and
    any other takes its default for the shortest delay."""
    is_minimax = family_of(spec).is_minimax
    if spec.kind.has_range:
        return replace(spec, order=prototype(spec).order) if is_minimax else spec
    orders = [prototype(replace(spec, delay=delay)).order for delay in delays]
    if is_minimax:
        return replace(spec, order=max(orders))
    return replace(spec, order=orders[0]) if len(delays) > 1 else spec


def _designs(
    specs: Sequence[Spec], delays: Sequence[Fraction]
) -> tuple[list[tuple[Spec, FixedDesign]], list[str]]:
    designs, refusals = [], []
    for spec in specs:
        for delay in delays:
            try:
                one = spec if delay == spec.delay_samples else replace(spec, delay=delay)
                design = buildable_design(one)
                if not design.order:
                    raise RequestError(
                        f"a delay of {delay} is whole, so a delay line gives it with no filter; "
                        "to study a filter there, add --no-split with a lower --order"
                    )
            except RequestError as refusal:
                refusals.append(refusal)
            else:
                designs.append((one, design))
    if not designs:
        raise refusals[0]
    return designs, [f"left out: {refusal}" for refusal in refusals]
