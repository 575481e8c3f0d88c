"""Draws the manual's plots into docs/images."""

from pathlib import Path

from matplotlib.figure import Figure

from hdlgen import Spec, compare, design
from hdlgen.filters.frequency import delay_error, gain_db, grid
from hdlgen.report import plot_theme
from hdlgen.spec.quantities import Band

IMAGES = Path(__file__).parent / "images"

SIX_MULTIPLIERS = {
    "thiran": Spec(delay=9.3, order=6),
    "maxflat": Spec(delay=9.3, method="maxflat", order=4, den_order=2),
    "lagrange": Spec(delay=9.3, method="lagrange", order=6),
    "mixed-flat": Spec(delay=9.3, method="mixed-flat", phase_flatness=5, magnitude_flatness=2),
    "flat-delay": Spec(delay=9.3, method="flat-delay", order=6),
    "allpole": Spec(delay=2.3, method="allpole", order=6),
}


def responses(specs: dict[str, Spec], lowest_db: float) -> Figure:
    figure = Figure(figsize=(8, 3.3), layout="constrained")
    delay, gain = figure.subplots(1, 2)
    frequencies = grid(Band(0.005, 0.5))
    for label, spec in specs.items():
        result = design(spec)
        error = delay_error(result.transfer, float(result.filter_delay), frequencies)
        delay.semilogy(frequencies, abs(error), label=label, **plot_theme.line_of_method(label))
        gain.plot(
            frequencies, gain_db(result.transfer, frequencies), **plot_theme.line_of_method(label)
        )
    delay.set(ylabel="Phase delay error (samples)", ylim=(1e-6, 1))
    gain.set(ylabel="Gain (dB)", ylim=(lowest_db, -lowest_db / 8))
    for axes in (delay, gain):
        axes.set(xlabel="Frequency (cycles per sample)", xlim=(0, 0.5))
    figure.suptitle("The maximally flat families, each with six multipliers")
    figure.legend(loc="outside lower center", ncols=len(specs))
    return figure


def main() -> None:
    with plot_theme.styled():
        families = responses(SIX_MULTIPLIERS, -12)
    (IMAGES / "families.png").write_bytes(plot_theme.image(families, "png"))
    studies = {
        "quantization-error": compare(Spec(delay=2.3, band=0.2)),
        "error-against-cost": compare(Spec(delay=30.3, band=0.4, max_error="-60dB"), coef_bits=12),
    }
    for name, study in studies.items():
        (IMAGES / f"{name}.png").write_bytes(plot_theme.image(study.plot(name), "png"))


if __name__ == "__main__":
    main()
