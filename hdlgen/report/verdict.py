"""What a study comes to, in words: its ranking, and what to build."""

from hdlgen.analysis.ranking import Contender, negligible_error
from hdlgen.analysis.sensitivity import Aspect
from hdlgen.analysis.study import Study
from hdlgen.filters.families import family_of
from hdlgen.flows.quoting import command_line
from hdlgen.spec.files import generate_words, given_options
from hdlgen.spec.options import BUDGET_KEYS
from hdlgen.spec.quantities import format_exact


def peak_sensitivity(contender: Contender, *, relative: bool) -> float:
    """Gives the phase's worst-case sensitivity, at its peak over the band and the delays."""
    kinds = (
        s.sensitivities.relative if relative else s.sensitivities.absolute for s in contender.sweeps
    )
    return max(float(kind[Aspect.PHASE].worst_case.max()) for kind in kinds)


def ranking_table(study: Study) -> tuple[list[str], list[list[str]]]:
    """Each structure at the wordlength that it needs, and at its worst delay."""
    with_gain = not all(c.sweeps[0].design.transfer.is_allpass for c in study.contenders)
    headings = ["Structure", "Rel.\nsens.", "Abs.\nsens.", "Coef.\nbits", "Delay\nerror"]
    by_response = study.is_by_response
    if by_response:
        headings[-1], with_gain = "Error\ndB", False
    headings += ["Gain\ndB"] if with_gain else []
    headings += ["Pole\nmarg.", "Noise\nLSB", "Peak\ngain"]
    headings += ["Mul", "Add", "Reg", "Cells"]
    rows = []
    for contender in study.contenders:
        _, at = contender.worst_at(contender.shown_bits)
        row = [contender.name]
        row += [
            f"{peak_sensitivity(contender, relative=r):#.3g}".rstrip(".") for r in (True, False)
        ]
        row.append(str(contender.coef_bits or f">{contender.shown_bits}"))
        if at is not None:
            error = f"{at.response_error_db:.1f}" if by_response else f"{at.delay_error:.3g}"
            row += [error, f"{at.gain_error_db:.2g}"] if with_gain else [error]
            row += [f"{at.stability_margin:.2g}", f"{at.noise_lsb:.2f}", f"{at.peak_gain:.2f}"]
            row += map(str, (at.multipliers, at.adders, at.register_bits, at.cells))
        else:
            row.append("unstable")
        rows.append(row + [""] * (len(headings) - len(row)))
    return headings, rows


def criterion(study: Study) -> str:
    """Says what the column of bits means."""
    return f"Coef. bits: the fewest fraction bits in each coefficient at which {_aim(study)}."


def _aim(study: Study) -> str:
    if study.is_by_response:
        return f"the response error is within {study.spec.max_error}"
    if (budget := study.spec.delay_budget_samples) is not None:
        return f"the delay error is within {budget:g} samples"
    limits = [negligible_error(sweep) for c in study.contenders for sweep in c.sweeps]
    span = " to ".join(dict.fromkeys(f"{limit:.2g}" for limit in (min(limits), max(limits))))
    return f"rounding moves the delay by at most {span} samples, a tenth of the design's own error"


def table_key(study: Study) -> str:
    return (
        f"{criterion(study)} The columns to their right are at that wordlength. Sensitivity is of "
        "the phase, in radians, at its peak in the band. Delay error is in samples. Pole margin is "
        "how far the largest pole is inside the unit circle. Noise is rms rounding noise. Peak "
        "gain is the most that any input can be amplified by. Reg counts state bits, and cells "
        "estimate the whole cost."
    )


def heading(study: Study) -> str:
    titles = dict.fromkeys(contender.sweeps[0].design.title for contender in study.contenders)
    first, last = map(format_exact, (study.delays[0], study.delays[-1]))
    delays = f"a delay of {first}" if first == last else f"the worst delay from {first} to {last}"
    return f"{'; '.join(titles)}, at {delays}, from {study.band_in_words}"


def recommendation(study: Study) -> str:
    best = study.contenders[0]
    sweep, figures = best.worst_at(best.shown_bits)
    if figures is None:
        return (
            f"Every structure is unstable at {best.shown_bits} bits. Let generate size the words."
        )
    if study.is_by_response:
        own_db = best.approximation_db
        if best.coef_bits is None:
            return (
                f"No rounded structure meets the budget in {best.shown_bits} bits; the design "
                f"alone has {own_db:.1f} dB. Let generate search."
            )
        return (
            f"Use {best.name} with {best.coef_bits} coefficient bits. Its response error is "
            f"{figures.response_error_db:.1f} dB; the design alone has {own_db:.1f} dB."
        )
    if best.coef_bits is not None:
        rivals = [each for each in study.contenders[1:] if _ties_with(best, each)]
        ties = f", the cheapest of {len(rivals) + 1} that need no more" if rivals else ""
        return (
            f"Use {best.name} with {best.coef_bits} coefficient bits{ties}. Its delay error is "
            f"{figures.delay_error:.3g} samples; the design alone has "
            f"{best.approximation_error:.3g}. To keep within 1 LSB of that design, leave out "
            "--coef-bits."
        )
    if sweep.spec.max_delay_error is not None:
        return (
            f"No rounded structure meets the budget; the design alone is off by "
            f"{best.approximation_error:.3g} samples. Let generate search."
        )
    return (
        f"{best.name} comes nearest, but needs over {best.shown_bits} bits. Let generate size it."
    )


def _ties_with(best: Contender, other: Contender) -> bool:
    is_same_family = other.sweeps[0].spec.method == best.sweeps[0].spec.method
    return is_same_family and other.coef_bits == best.coef_bits


def limit_cycle_note(study: Study) -> str | None:
    """Only an override can leave room for one."""
    seen, unproven = {}, []
    for contender in study.contenders:
        points = [w.figures for s in contender.sweeps for w in s.wordlengths.values() if w]
        if largest := max((figures.limit_cycle_lsb for figures in points), default=0):
            seen[contender.name] = largest
        elif any(figures.limit_cycles_possible for figures in points):
            unproven.append(contender.name)
    sentences = []
    if seen:
        sizes = ", ".join(f"{name} ({size} LSB)" for name, size in seen.items())
        sentences.append(f"In silence, limit cycles or offsets were seen at the output of {sizes}.")
    if unproven:
        sentences.append(
            f"Limit cycles were not seen, but not ruled out, in {', '.join(unproven)}."
        )
    return " ".join(sentences) or None


def generate_command(contender: Contender) -> str:
    sweep, _ = contender.worst_at(contender.shown_bits)
    spec = contender.run_time_spec or sweep.spec
    options = given_options(spec)
    if contender.coef_bits is None and spec.has_budget:
        left_to_the_search = ["section", *["order"] * family_of(spec).is_minimax]
        options = {key: value for key, value in options.items() if key not in left_to_the_search}
    else:
        # With a budget, generate would search again rather than build what was ranked. A minimax
        # design is shaped by its budget, though, and the search starts from that very design.
        if not family_of(spec).is_minimax:
            options = {key: value for key, value in options.items() if key not in BUDGET_KEYS}
        options |= {"coef_bits": contender.coef_bits} if contender.coef_bits else {}
    return command_line(generate_words(options))
