"""The bases and the estimators against dense matrices."""

import itertools
import math
from functools import reduce

import cirq
import numpy as np
import pytest
from scipy.stats import poisson, skellam

from symdisc.analysis.mitigation.bases import term_settings
from symdisc.analysis.mitigation.charges import Charge, Detection
from symdisc.analysis.mitigation.extrapolation import filtered
from symdisc.analysis.mitigation.moments import VALUE, Pool
from symdisc.data.counts import tally
from symdisc.data.shots import SettingShots
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.groups.symplectic import encode

LINE = cirq.LineQubit.range(4)
ERRORS = np.array([[0.01, 0.05], [0.02, 0.03], [0.04, 0.08], [0.0, 0.02]])


class Chain:
    """Hardware on which two-qubit gates are free, or too noisy to use."""

    space, max_qubits = Space.of_qubits(4), 4

    def __init__(self, gate_faults):
        self.gate_faults = gate_faults

    def sites(self, setting):
        return tuple((0, q) for q in setting.measured)

    def faults(self, setting):
        return 0.1 + self.gate_faults * (setting.axes is None)


def exact_pool(setting, state):
    unitary = setting.tail.unitary(qubit_order=LINE)
    confusion = reduce(np.kron, (np.array([[1 - a, b], [a, 1 - b]]) for a, b in ERRORS))
    chances = confusion @ np.diag(unitary @ state @ unitary.conj().T).real
    counts = tally(4, np.arange(16), np.round(1e12 * chances).astype(np.int64))
    return Pool([SettingShots(setting, counts)], ERRORS[None], 0)


@pytest.mark.parametrize("gate_faults", [0, 1])
@pytest.mark.parametrize(
    ("name", "value"), [("number", 1), ("flip:X", 1), ("flip:Y", 0), ("pauli:ZXIY", 1)]
)
def test_post_selection_and_expansion_give_the_projected_state(name, value, gate_faults):
    charge = Charge(parse_group(name, Chain.space))
    projector = charge.group.projector(charge.sector(value))
    state = cirq.testing.random_density_matrix(16, random_state=3)
    state = (state + 3 * projector @ state @ projector) / (1 + 3 * np.trace(projector @ state))
    if charge.is_number:
        # Expansion sees only the parity, and relies on the state's symmetry for the rest.
        blocks = (charge.group.projector(charge.sector(k)) for k in (0, 1, 2, 4))
        state = sum(block @ state @ block for block in blocks)
        state /= np.trace(state)
    words = ["".join(w) for w in itertools.product("IXYZ", repeat=4)][1::5]
    words += ["XXII", "IYXI", "IIXY", "ZZYY", "XIIY", "ZIII"]
    paulis = list(map(encode, words))
    settings, _ = term_settings(paulis, charge, Chain(gate_faults))
    assert any(each.axes is None for each in settings) == (gate_faults == 0)
    found = filtered([exact_pool(each, state) for each in settings], paulis, charge, value)
    kept = projector @ state @ projector / np.trace(projector @ state)
    expected = [np.trace(kept @ cirq.unitary(cirq.DensePauliString(w))).real for w in words]
    assert found.is_filtered.all()
    np.testing.assert_allclose(found.kept[:, VALUE], expected, atol=1e-6)


@pytest.mark.parametrize("filling", [None, 0.5, 0.2])
def test_extrapolation_is_exact_where_each_error_shifts_the_value_alike(filling):
    detection, mean, counts = Detection(0.6, filling), 0.7, np.arange(40)
    returns = counts % 2 == 0
    if filling is not None:
        ways = np.array([float(math.comb(k, k // 2)) for k in counts])
        returns = returns * ways * (filling * (1 - filling)) ** (counts / 2)
        assert detection.surviving(mean) == pytest.approx(
            skellam.pmf(0, mean * filling, mean * (1 - filling))
        )
    weights, ratio = poisson.pmf(counts, mean) * returns, 0.4 / 0.6
    unfiltered, kept = mean * (1 + ratio), mean * ratio + weights @ counts / weights.sum()
    factor = detection.extrapolation(np.array([weights.sum()]), np.array([ratio]))
    assert kept + factor.item() * (kept - unfiltered) == pytest.approx(0, abs=1e-4)
