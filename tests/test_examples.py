from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from docs.examples import adc_skew, timing_loop, wideband_beam


@pytest.mark.slow
def test_the_wideband_beam_does_not_squint(tmp_path):
    shifted, delayed = beams = wideband_beam.beams_db(tmp_path)
    assert wideband_beam.ANGLES[delayed.argmax(axis=1)].tolist() == [40] * 33
    assert np.abs(delayed[:, 40]).max() < 0.03
    sines = np.sin(np.radians(wideband_beam.ANGLES)) - np.sin(np.radians(40))
    turns = np.multiply.outer(np.outer(np.linspace(1.1, 1.9, 33) / 3.8, sines), np.arange(8))
    array_factor = abs(np.exp(2j * np.pi * turns).mean(axis=-1))
    np.testing.assert_allclose(10 ** (delayed / 20), array_factor, atol=0.008)
    squint = np.degrees(np.arcsin(np.sin(np.radians(40)) * 1.5 / np.array([1.1, 1.9])))
    np.testing.assert_allclose(shifted[[0, -1]].argmax(axis=1), squint, atol=0.5)
    wideband_beam.plot(beams, tmp_path / "beam.png")
    assert (tmp_path / "beam.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_timing_loop_finds_the_senders_clock_and_opens_the_eye(tmp_path):
    signal = timing_loop.received()
    locked, step = timing_loop.recovered(signal, tmp_path)
    before, after = signal[::2][-2000:] / timing_loop.AMPLITUDE, locked[-2000:]
    assert step == pytest.approx(1 / 1.002, abs=1e-4)
    assert np.abs(before.real).min() < 0.05
    assert np.abs(np.abs(after.view(float)) - 1).std() < 0.03
    assert np.abs(after.view(float)).min() > 0.85
    timing_loop.plot(before, after, tmp_path / "loop.png")
    assert (tmp_path / "loop.png").read_bytes().startswith(b"\x89PNG")


def test_the_skew_spurs_fall_below_the_budget_at_044_of_the_sample_rate(tmp_path):
    spectra = adc_skew.spectra_dbc(tmp_path)
    before, after = (spectrum[adc_skew.SPUR_BINS].max() for spectrum in spectra)
    images = abs(np.fft.fft(np.exp(2j * np.pi * 1801 / 4096 * adc_skew.SKEWS)))
    assert before == pytest.approx(20 * np.log10(images[1:].max() / images[0]), abs=0.05)
    assert after < -66
    adc_skew.plot(spectra, tmp_path / "spur.png")
    assert (tmp_path / "spur.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_the_notebook_shows_tables_and_plots_and_ends_in_a_simulated_core(tmp_path):
    notebook = nbformat.read(Path(adc_skew.__file__).with_name("wordlength_study.ipynb"), 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}, timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert {output.output_type for output in outputs} == {"execute_result"}
    shown = [kind for output in outputs for kind in output.data]
    assert (shown.count("text/html"), shown.count("image/png")) == (3, 5)
    assert "the measured delay is 2.30" in outputs[-1].data["text/plain"]
