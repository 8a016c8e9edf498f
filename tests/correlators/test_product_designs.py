import cirq
import numpy as np
import pytest

from symdisc.data.dataset import Dataset
from symdisc.estimation.product_designs import design_for, planned_shots
from symdisc.estimation.targets import (
    CorrelatorsTarget,
    FidelityTarget,
    ObservableTarget,
    PurityTarget,
    StateTarget,
)
from symdisc_devices.errors import InputError

Q = cirq.LineQubit.range(4)
FIELDS = ObservableTarget(3 * cirq.Z(Q[0]) + cirq.X(Q[0]))


def design(target, num_qubits, shots, earlier=None):
    (product,) = design_for(target, num_qubits, shots, np.random.default_rng(0), earlier).products
    return product.bases.codes, product.shots


@pytest.mark.parametrize("shots", [2, 7, 100, 12_345])
@pytest.mark.parametrize(
    "target",
    [
        StateTarget(),
        CorrelatorsTarget(),
        CorrelatorsTarget(("XY", "ZZ")),
        PurityTarget(),
        FidelityTarget(np.full(16, 0.25 + 0j)),
        FIELDS,
    ],
)
def test_a_design_takes_exactly_its_shots(target, shots):
    _, each = design(target, 4, shots)
    assert each.sum() == shots
    assert each.min() > 0
    assert 0 < planned_shots(target, 4, 0.1) < planned_shots(target, 4, 0.01)


def test_a_small_state_takes_every_basis_evenly():
    codes, each = design(StateTarget(), 3, 2700)
    assert len(np.unique(codes, axis=0)) == 27
    assert set(each) == {100}


@pytest.mark.parametrize("width", [2, 12, 100])
def test_correlators_show_every_two_letters_equally_often(width):
    codes, each = design(CorrelatorsTarget(), width, 24_300)
    hot = np.eye(3)[codes].reshape(len(codes), -1)
    pairs = ((hot.T * each) @ hot).reshape(width, 3, width, 3).swapaxes(1, 2)
    assert set(pairs[np.triu_indices(width, 1)].ravel()) == {2700}
    assert len(codes) <= 243
    neighbours = (codes[:, start : start + 4] for start in range(width - 3))
    assert all(len(np.unique(each, axis=0)) == 81 for each in neighbours)


def test_zz_alone_takes_one_basis():
    assert design(CorrelatorsTarget(("ZZ",)), 70, 1000)[0].tolist() == [[2] * 70]


def test_observables_split_shots_by_weight_and_by_the_variance_seen():
    codes, each = design(FIELDS, 1, 4000)
    assert dict(zip(codes[:, 0], each, strict=True)) == {0: 1000, 2: 3000}
    assert planned_shots(FIELDS, 1, 0.1) == pytest.approx(1600)
    certain = Dataset.from_shots(np.zeros((1000, 1), int), ["Z"])
    assert design(FIELDS, 1, 4000, certain)[1][0] > 2000
    with pytest.raises(InputError, match="2 bases"):
        design(FIELDS, 1, 1)
