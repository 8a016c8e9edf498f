import itertools

import cirq
import numpy as np
import pytest
from scipy.stats import unitary_group

from symdisc_compile.gates.counting import count
from symdisc_compile.gates.fitting import fitted_ops
from symdisc_compile.gates.tables import phase_table_ops, rotation_ops
from tests.compile.gates.reference import evolve, random_state


@pytest.mark.parametrize("seed", range(16))
def test_tables_are_exact_on_the_values_listed(seed):
    rng = np.random.default_rng(seed)
    width = rng.integers(1, 7)
    qubits = cirq.LineQubit.range(width + 1)
    values = rng.choice(2**width, rng.integers(1, 2**width + 1), replace=False).tolist()
    table = dict(zip(values, rng.uniform(-7, 7, len(values)).tolist(), strict=True))
    excited = values[: seed % 3]
    before = np.zeros((2**width, 2), dtype=complex)
    before[values, 0], before[excited, 1] = random_state(len(values)), 1
    rotations = [cirq.unitary(cirq.ry(table.get(v, 0))) for v in range(2**width)]
    after = np.einsum("vij,vj->vi", rotations, before).reshape(-1, 1)
    operations = rotation_ops("y", table, qubits[:-1], qubits[-1], excited=excited)
    np.testing.assert_allclose(evolve(operations, qubits, before), after, atol=1e-10)
    undoing = {value: -angle for value, angle in table.items()}
    operations = rotation_ops("y", undoing, qubits[:-1], qubits[-1], excited_after=excited)
    np.testing.assert_allclose(
        evolve(operations, qubits, after).ravel(), before.ravel(), atol=1e-10
    )
    phases = evolve(phase_table_ops(table, qubits[1:]), qubits[1:], np.ones(2**width)).ravel()
    np.testing.assert_allclose(phases[values], np.exp(1j * np.array([*table.values()])), atol=1e-10)


def test_a_table_of_hundreds_of_values():
    rng, qubits = np.random.default_rng(0), cirq.LineQubit.range(10)
    values, angles = rng.choice(512, 260, replace=False), rng.uniform(-3, 3, 260)
    table = dict(zip(values.tolist(), angles.tolist(), strict=True))
    operations = rotation_ops("z", table, qubits[:-1], qubits[-1])
    phases = evolve(operations, qubits, np.ones(1024)).ravel()
    np.testing.assert_allclose(phases[2 * values + 1], np.exp(0.5j * angles), atol=1e-9)


@pytest.mark.parametrize("owing", [None, "before", "after"])
@pytest.mark.parametrize("capped", [False, True])
@pytest.mark.parametrize("largest", [1, 2, 3, 4, 6, 8, 14])
def test_a_count_is_exact_once_its_debts_are_paid(largest, capped, owing):
    *counter, bit = qubits = cirq.LineQubit.range(5)
    moves = [
        m for m in itertools.product(range(largest + 1), (0, 1)) if sum(m) <= largest + 1 - capped
    ]
    before, after = np.zeros((2, 16, 2), dtype=complex)
    for (value, added), amplitude in zip(moves, random_state(len(moves)), strict=True):
        before[value, added] = after[value + added, added] = amplitude
    operations, owed = count(bit, counter, largest, capped=capped, owing=owing)
    debts = [cirq.CZ(bit, qubit) for qubit in owed]
    paid = debts + operations if owing == "before" else operations + debts
    np.testing.assert_allclose(evolve(paid, qubits, before).ravel(), after.ravel(), atol=1e-10)


@pytest.mark.parametrize(("width", "used", "most"), [(1, 2, 0), (2, 4, 3), (3, 2, 6), (3, 8, 15)])
def test_a_fitted_circuit_has_the_columns_and_couples_only_neighbours(width, used, most):
    columns = unitary_group.rvs(2**width, random_state=used)[:, :used]
    qubits = cirq.LineQubit.range(width)
    operations = fitted_ops(columns, qubits)
    np.testing.assert_allclose(
        evolve(operations, qubits, np.eye(*columns.shape)), columns, atol=1e-12
    )
    pairs = [op.qubits for op in operations if len(op.qubits) == 2]
    assert len(pairs) <= most
    assert all(a.is_adjacent(b) for a, b in pairs)
