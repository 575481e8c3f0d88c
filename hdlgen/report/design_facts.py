"""States an exact design, for the terminal and for a notebook."""

from fractions import Fraction
from itertools import zip_longest

from hdlgen.english import counted
from hdlgen.filters.design import (
    FixedDesign,
    band_of,
    delay_offset,
    deviation_of,
    usable_delay_error,
)
from hdlgen.filters.deviation import EXACT_DB
from hdlgen.filters.frequency import FLAT_GAIN_DB, flat_gain_band
from hdlgen.fixed.cost import MIN_RAM_SAMPLES
from hdlgen.report.notebook import Table
from hdlgen.spec import Spec
from hdlgen.spec.quantities import Band, format_exact, format_hertz, format_seconds

_LONGEST_FRACTION = 28


def facts(design: FixedDesign, spec: Spec) -> dict[str, str]:
    found, transfer = {"Delay": delay_split(design)}, design.transfer
    if spec.relative:
        asked = f"the {format_exact(spec.delay_samples)} asked for"
        found["Offset"] = offset(delay_offset(spec, design), asked)
    if not transfer.is_fir:
        found["Stable"] = (
            f"{'yes' if design.stable else 'no'}; the largest pole has radius "
            f"{transfer.pole_radius:.6g}"
        )
        found["Threshold"] = f"causal and stable for a filter delay above {design.stable_above:.5g}"
    if design.stable:
        band = band_of(spec, design)
        found["Response error"] = response_error(deviation_of(design, band).response_db, band)
        found["Usable band"] = usable_band(design)
    if rate := spec.sample_rate_hz:
        found[f"At {format_hertz(rate)}"] = _in_real_units(design, spec, rate)
    if design.order and not design.band:
        found["Flatness"] = str(design.flatness)
    return found


def _in_real_units(design: FixedDesign, spec: Spec, rate: Fraction) -> str:
    text = f"a delay of {format_seconds(design.delay / rate, 6)}"
    if not design.stable:
        return text
    band = band_of(spec, design)
    error = deviation_of(design, band).delay_samples
    text += f", within {format_seconds(error / rate, 3)} from {band.in_hertz(rate)}"
    usable = design.usable_band
    return text if band == usable else f"{text}; usable from {usable.in_hertz(rate)}"


def has_short_fractions(design: FixedDesign) -> bool:
    """A minimax design was found in floating point, so its fractions say nothing more."""
    values = (*design.b, *design.a)
    return not design.band and all(len(str(value)) <= _LONGEST_FRACTION for value in values)


def coefficient_table(design: FixedDesign) -> Table:
    pairs = list(enumerate(zip_longest(design.b, design.a, fillvalue=Fraction(0))))
    if not has_short_fractions(design):
        return ["n", "b", "a"], [[str(n), repr(float(b)), repr(float(a))] for n, (b, a) in pairs]
    rows = [[str(n), str(b), f"{float(b):.10g}", str(a), f"{float(a):.10g}"] for n, (b, a) in pairs]
    return ["n", "b, exact", "b", "a, exact", "a"], rows


def offset(samples: int, added_to: str) -> str:
    return f"{counted(samples, 'whole sample')}, added to {added_to}"


def response_error(error_db: float, band: Band, ideal: str = "a true delay") -> str:
    if error_db <= EXACT_DB:
        return "none: the delay is exact"
    return f"{error_db:.2f} dB against {ideal}, from {band}"


def delay_split(design: FixedDesign) -> str:
    line = "RAM" if design.bulk_delay >= MIN_RAM_SAMPLES else "registers"
    text = f"{format_exact(design.delay)} samples"
    if design.bulk_delay:
        text += f": {design.bulk_delay} in {line}"
        text += f", {format_exact(design.filter_delay)} in the filter" if design.order else ""
    return text


def usable_band(design: FixedDesign) -> str:
    text = f"{design.usable_band} (delay within {usable_delay_error(design):.3g} sample"
    if not design.transfer.is_allpass:
        low, high = flat_gain_band(design.transfer, float(design.center))
        text += f"; gain within {FLAT_GAIN_DB} dB {f'from {low:g} ' if low else ''}to {high:g}"
    return text + ")"
