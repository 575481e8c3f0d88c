"""What a corrector says of itself."""

from fractions import Fraction
from typing import Any, cast

import msgspec
import numpy as np

from hdlgen.arrays import Floats
from hdlgen.english import counted
from hdlgen.fixed.model import python_model
from hdlgen.kinds.interleaved.design import Cascade, CorrectorDesign
from hdlgen.kinds.interleaved.sequencer import InterleavedSequencer
from hdlgen.kinds.interleaved.tones import skewed_phases
from hdlgen.planning.advice import Accuracy
from hdlgen.planning.core import Core
from hdlgen.report.panels import Panel, levels_db, top_level
from hdlgen.report.words import Wording
from hdlgen.spec.quantities import format_hertz, format_seconds, nyquist_zone

_LEAST_SPECTRUM = 1024
_LOUDNESS = 0.9


def _design(core: Core) -> CorrectorDesign:
    return cast(CorrectorDesign, core.design)


class CorrectorAccuracy(Accuracy):
    @property
    def facts(self) -> dict[str, Any]:
        design = _design(self.core)
        facts = {"worst_skews": design.worst_skews, "corrector": design.corrector}
        return dict(msgspec.json.decode(msgspec.json.encode(facts, enc_hook=str)))


class CorrectorWording(Wording):
    sequencer: InterleavedSequencer
    title, ideal, proviso = "Skew corrector", "even sampling", ", images included"
    template, counts_adders = "interleaved/datasheet.md.j2", False

    @property
    def purpose(self) -> str:
        return f"Corrects the skews of {self.sequencer.converters} interleaved converters"

    @property
    def delay_limits(self) -> list[Fraction]:
        return [self.example.delay]

    def delay_facts(self) -> dict[str, str]:
        codes, skews = self.sequencer.codes, _design(self.core).worst_skews
        if codes.max_code:
            most = self._skew(codes.limits[1])
            listed = f"up to {most} either way, set at run time in steps of {codes.samples(1)}"
        else:
            listed = ", ".join(f"{float(skew):.6g}" for skew in skews) + " samples"
        delay = counted(self.sequencer.delay_offset, "whole sample")
        return {"Skews": f"{len(skews)} converters; {listed}", "Delay": delay}

    def _skew(self, samples: Fraction) -> str:
        rate = self.spec.sample_rate_hz
        time = f" ({format_seconds(samples / rate, 3)})" if rate else ""
        return f"{float(samples):.4g} samples{time}"

    def band_facts(self) -> dict[str, str]:
        return {}

    def filter_facts(self) -> dict[str, str]:
        if not isinstance(corrector := _design(self.core).corrector, Cascade):
            return {}
        if not (samples := corrector.span - 2 * corrector.stages[0].lag):
            return {}
        return {"Settling": f"the output follows new skews within {counted(samples, 'sample')}"}

    @property
    def tone(self) -> Fraction:
        """This is the spectrum's bin in the band that is nearest to the largest error. It has no
        factor 2, so that no image lands on it."""
        length, (low, high) = self._spectrum_length, self.core.band
        bins = [n for n in range(int(low * length), int(high * length) + 1) if n >= low * length]
        worst = self.core.worst_case.frequency * length
        nearest = min(bins or [round(worst)], key=lambda n: (n % 2 == 0, abs(n - worst)))
        return Fraction(nearest, length)

    @property
    def _spectrum_length(self) -> int:
        period = 4 * self.sequencer.converters
        return -(-_LEAST_SPECTRUM // period) * period

    def panels(self) -> list[Panel]:
        """Plays that tone through the model, at the skews with the largest error."""
        core, design, length = self.core, _design(self.core), self._spectrum_length
        phases = skewed_phases(float(self.tone), design.worst_skews, design.corrector.span + length)
        wave = _LOUDNESS * core.datapath.input_format.highest * np.cos(phases + 1)
        before = np.rint(wave).astype(np.int64)[:, None]
        controls = {
            port.name: np.tile([*map(port.codes.nearest, design.worst_skews)], (len(before), 1))
            for port in self.sequencer.side_ports
        }
        after = python_model(core.datapath).process(before, **controls)
        zone = nyquist_zone(core.band.low)

        def spectrum(words: Floats) -> Floats:
            sizes = np.abs(np.fft.rfft(words[-length:, 0]))
            return levels_db(sizes / max(sizes.max(), 1))[:: -1 if zone.low % 1 else 1]

        step = 20 * -(-(80 - top_level(core.deviation.response_db)) // 120)
        rate = core.spec.sample_rate_hz
        tone = (
            format_hertz(float(f"{float(self.tone * rate):.4g}"))
            if rate
            else f"{float(self.tone):.4g} cycles/sample"
        )
        spectra = [spectrum(words.astype(float)) for words in (before, after)]
        levels, legend = [-step * n for n in range(7)], ("before", "after")
        return [Panel("Spectrum", "dBc", spectra, levels, zone, legend, f" of a tone at {tone}")]
