"""Files as format 1 wrote them, of cos(0.4)|01> + sin(0.4)|10>. Every later release reads them."""

from pathlib import Path

import numpy as np
import pytest

import symdisc

SAMPLES = Path(__file__).parent / "samples"
ERRORS = [[0.0026068, 0.0091226], [0.00256, 0.00828]]


def test_a_runs_shots_with_others_in_generic_bases():
    data = symdisc.load_dataset(SAMPLES / "dataset_format_1.npz")
    assert (data.shots, data.num_qubits, data.product_shots.shots) == (8083, 2, 3113)
    assert data.sources == ("simulator on willow_pink, with noise, seed 1", "Cirq's results")
    first, last = data.histograms[0], data.parts[-1]
    assert (first.setting.name, first.shots) == ("screen", 16)
    assert np.allclose(first.readout_errors, ERRORS, atol=1e-7)
    assert np.allclose(last.bases.vectors()[3, 1], [-0.44237734, 0.29309894, -0.84758203])
    assert last.bits().sum(axis=0).tolist() == [77, 96]
    rho = symdisc.analyze(data, assume="trivial", seed=1).estimate.density_matrix()
    assert rho[1, 2].real == pytest.approx(np.sin(0.8) / 2, abs=0.04)


def test_a_batch_with_its_results():
    data = symdisc.load_dataset(SAMPLES / "batch_format_1")
    shots = data.product_shots
    assert shots.bases.codes.tolist() == [[0, 0], [2, 2]]
    assert shots.shots_by_setting().tolist() == [166, 234]
    assert np.allclose(shots.readout_errors[0], ERRORS, atol=1e-7)
    batch = symdisc.load_batch(SAMPLES / "batch_format_1")
    results = symdisc.Simulator(seed=1).run_batch(batch.circuits, batch.sweeps, batch.repetitions)
    again = batch.collect(results).product_shots
    assert {*map(tuple, again.bits(again.settings == 1))} == {(0, 1), (1, 0)}
