"""The comparison report: one HTML file that needs nothing else."""

import base64
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial

from matplotlib.figure import Figure

from hdlgen.analysis.across_delays import AcrossDelays, across_delays, designs_at, nearby_delays
from hdlgen.analysis.pole_positions import COEFFICIENT_REACH
from hdlgen.analysis.ranking import negligible_error
from hdlgen.analysis.sensitivity import Aspect
from hdlgen.analysis.study import Study
from hdlgen.analysis.sweep import Sweep
from hdlgen.analysis.tradeoff import QUANTIZATION_DB, tradeoffs
from hdlgen.arrays import Floats
from hdlgen.errors import RequestError
from hdlgen.filters.frequency import delay_error, gain_db, group_delay
from hdlgen.filters.transfer import Transfer
from hdlgen.report import pole_plots, study_plots, verdict
from hdlgen.report.diagram import diagram
from hdlgen.report.plot_theme import Scale, image, styled
from hdlgen.report.templating import render
from hdlgen.spec.quantities import format_exact


@dataclass(frozen=True)
class Plot:
    name: str
    """The name of the plot's file."""
    title: str
    draw: Callable[[], Figure]

    @cached_property
    @styled()
    def figure(self) -> Figure:
        (figure := self.draw()).axes[0].set_title(self.title)
        return figure


@dataclass(frozen=True)
class Chapter:
    title: str
    text: str
    plots: Sequence[Plot]
    layout: str = "plots"
    """The chapter's class in the style sheet."""


def page(study: Study, chapters: Sequence[Chapter]) -> str:
    def data_uri(figure: Figure) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(image(figure, "svg")).decode()

    headings, rows = verdict.ranking_table(study)
    return render(
        "report.html.j2",
        study=study,
        filters=list(dict.fromkeys(sweep.design.title for sweep in _one_per_family(study))),
        delays=" to ".join(dict.fromkeys(map(format_exact, (study.delays[0], study.delays[-1])))),
        recommendation=verdict.recommendation(study),
        command=verdict.generate_command(study.contenders[0]),
        key=verdict.table_key(study),
        limit_cycles=verdict.limit_cycle_note(study),
        headings=headings,
        rows=rows,
        chapters=chapters,
        data_uri=data_uri,
    )


def images(chapters: Sequence[Chapter], format: str) -> dict[str, bytes]:
    return {
        f"{plot.name.replace('/', '-')}.{format}": image(plot.figure, format)
        for chapter in chapters
        for plot in chapter.plots
    }


def chapters(study: Study) -> list[Chapter]:
    """No plot is drawn until its figure is asked for."""
    makers = _cost, _wordlength, _sensitivity, _delays, _response
    every = [*(make(study) for make in makers), *_structures(study)]
    return [chapter for chapter in every if chapter.plots]


def plot_named(study: Study, name: str | None) -> Figure:
    known = {plot.name: plot for chapter in chapters(study) for plot in chapter.plots}
    name = name or ("response-error" if study.is_by_response else "quantization-error")
    if name not in known:
        raise RequestError(f"there is no plot {name!r}; the plots are {', '.join(known)}")
    return known[name].figure


def _by_family(study: Study) -> dict[str, Sequence[Sweep]]:
    fullest = sorted(study.contenders, key=lambda contender: len(contender.sweeps))
    found = {c.sweeps[0].spec.method: c.sweeps for c in fullest}
    return dict(sorted(found.items()))


def _one_per_family(study: Study) -> list[Sweep]:
    return [sweeps[len(sweeps) // 2] for sweeps in _by_family(study).values()]


def _has_gain_error(study: Study) -> bool:
    return not all(sweep.design.transfer.is_allpass for sweep in _one_per_family(study))


def _cost(study: Study) -> Chapter:
    def draw() -> Figure:
        return study_plots.error_against_cost(tradeoffs(study), study.spec.response_budget)

    return Chapter(
        "Error against cost",
        "The largest error against a true delay in the band. Each point is an order, in direct "
        "form with multipliers, and with the coefficient bits that keep it within "
        f"{QUANTIZATION_DB} dB of its design. With a budget, generate finds a smaller core.",
        [Plot("error-against-cost", "Error against cost, by family and order", draw)],
    )


def _wordlength(study: Study) -> Chapter:
    def own_delay_error(sweep: Sweep) -> float:
        return sweep.approximation.delay_samples

    time, decibels = Scale.of_time(study.sample_rate_hz), Scale("dB")
    draw = partial(partial, study_plots.against_wordlength, study)
    in_delay = partial(draw, "Delay error", time, floor_of=own_delay_error)
    limits = {negligible_error(s) for contender in study.contenders for s in contender.sweeps}
    only_limit = limits.pop() if len(limits) == 1 and not study.spec.has_budget else None
    total = in_delay(lambda f: f.delay_error, enough=study.spec.delay_budget_samples)
    alone = in_delay(lambda f: f.quantization_error, enough=only_limit)
    figures = [
        Plot("delay-error", "Error from the ideal delay", total),
        Plot("quantization-error", "Error from quantization alone", alone),
    ]
    if study.is_by_response:
        response = draw(
            "Response error",
            decibels,
            lambda f: 10 ** (f.response_error_db / 20),
            lambda s: s.approximation.response,
            study.spec.response_budget,
        )
        figures.insert(0, Plot("response-error", "Error against a true delay", response))
    if _has_gain_error(study):
        gain = draw(
            "Gain error", decibels, lambda f: f.gain_error_db, lambda s: s.approximation.gain_db
        )
        figures.append(Plot("gain-error", "Error from a gain of 1", gain))
    return Chapter(
        "Error against wordlength",
        "The largest error in the band. The dotted line is the exact design's own error: once "
        "quantization is well below it, more bits do not help. A gap is an unstable filter, or "
        "one with no error.",
        figures,
    )


def _sensitivity(study: Study) -> Chapter:
    shown = [(Aspect.PHASE, True), (Aspect.PHASE, False)]
    shown += [(Aspect.PHASE_DELAY, False), (Aspect.GROUP_DELAY, False)]
    if _has_gain_error(study):
        shown.append((Aspect.MAGNITUDE, False))
    return Chapter(
        "Sensitivity against frequency",
        "With every coefficient off in its worst direction. Relative sensitivity, per unit of "
        "relative error, is the literature's measure. Fixed point makes absolute errors, so the "
        "bits needed follow absolute sensitivity, and how near each coefficient happens to lie "
        "to a short number.",
        [
            Plot(
                f"{kind}-{aspect.replace('_', '-')}-sensitivity",
                f"{kind.capitalize()} sensitivity of the {aspect.replace('_', ' ')}",
                partial(
                    study_plots.sensitivity_against_frequency, study, aspect, relative=relative
                ),
            )
            for aspect, relative in shown
            for kind in ["relative" if relative else "absolute"]
        ],
    )


def _delays(study: Study) -> Chapter:
    delays, time = nearby_delays(study.delays), Scale.of_time(study.sample_rate_hz)

    @cache
    def across() -> dict[str, AcrossDelays]:
        designs = {sweep.spec.method: designs_at(sweep, delays) for sweep in _one_per_family(study)}
        firsts = {contender.name: contender.sweeps[0] for contender in study.contenders}
        return {name: across_delays(s, designs[s.spec.method]) for name, s in firsts.items()}

    return Chapter(
        "Across delays",
        "Half the absolute sensitivity saves about one coefficient bit, and structures within "
        f"{study_plots.TIE_SHARE:.0%} of each other tie. The split moves a whole sample into the "
        "delay line at some delays, which shows as a step. A blank has no stable filter.",
        [
            Plot(
                "best-section",
                "Where absolute phase sensitivity is least",
                lambda: study_plots.best_section_ranges(delays, across(), time),
            ),
            Plot(
                "sensitivity-against-delay",
                "Relative sensitivity of the phase, by delay",
                lambda: study_plots.sensitivity_against_delay(delays, across(), time),
            ),
        ],
    )


def _response(study: Study) -> Chapter:
    def phase_delay(sweep: Sweep, transfer: Transfer, frequencies: Floats) -> Floats:
        design = sweep.design
        return float(design.delay) + delay_error(transfer, float(design.filter_delay), frequencies)

    def total_group_delay(sweep: Sweep, transfer: Transfer, frequencies: Floats) -> Floats:
        return sweep.design.bulk_delay + group_delay(transfer, frequencies)

    def gain(sweep: Sweep, transfer: Transfer, frequencies: Floats) -> Floats:
        return gain_db(transfer, frequencies).clip(min=-80)

    best, time = study.contenders[0], Scale.of_time(study.sample_rate_hz)
    curves = [("Phase delay", time, phase_delay), ("Group delay", time, total_group_delay)]
    if not best.sweeps[0].design.transfer.is_allpass:
        curves.append(("Gain", Scale("dB"), gain))
    delay = format_exact(best.worst_at(best.shown_bits)[0].design.delay)
    return Chapter(
        "Before and after quantization",
        f"{best.name} at a delay of {delay}. The band is shaded.",
        [
            Plot(
                title.lower().replace(" ", "-"),
                f"{title} of {best.name}",
                partial(study_plots.before_and_after, best, title, scale, curve),
            )
            for title, scale, curve in curves
        ],
    )


def _structures(study: Study) -> Iterator[Chapter]:
    yield Chapter(
        "Root loci",
        "How the poles move with the filter's delay, from the edge of stability up; for an FIR "
        "filter, the zeros. Crosses mark the designs compared, unless too far out to show.",
        [
            Plot(f"locus-{method}", sweeps[0].design.title, partial(pole_plots.locus, sweeps))
            for method, sweeps in _by_family(study).items()
        ],
    )
    sweeps = {c.name: c.sweeps[len(c.sweeps) // 2] for c in study.contenders}
    yield Chapter(
        "Reachable poles",
        f"Every stable pole that a section can have with {pole_plots.GRID_BITS} fraction bits "
        f"and coefficients up to {COEFFICIENT_REACH}. A section suits a design if its grid is "
        "dense near the crosses.",
        [
            Plot(f"poles-{name}", f"Poles of {name}", partial(pole_plots.pole_grid, sweep, name))
            for name, sweep in sweeps.items()
            if pole_plots.has_pole_grid(sweep)
        ],
        layout="small",
    )
    yield Chapter(
        "Structures",
        "Drawn from the flow graphs that the hardware is built from; of a cascade, the first "
        "section.",
        [
            Plot(f"diagram-{name}", name, partial(diagram, sweep.structure[0].graph))
            for name, sweep in sweeps.items()
        ],
        layout="diagrams",
    )
