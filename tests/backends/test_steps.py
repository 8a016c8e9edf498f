import cirq
import numpy as np
import pytest

from symdisc.backends.simulation.states.register import Register
from symdisc.backends.simulation.states.sparse import SparseRegister, thinned
from symdisc.backends.simulation.translation.bridges import without_bridges
from symdisc.backends.simulation.translation.fusion import fuse_unitaries, untangle
from symdisc.backends.simulation.translation.lowering import lower
from symdisc.cache import BoundedCache
from symdisc.data.digest import small_unitary
from symdisc_compile.gates.adders import ModularAdder
from symdisc_compile.gates.fourier import FourierTransform
from symdisc_compile.gates.schur import SchurTransform
from symdisc_compile.gates.swap_test import SwapTest
from tests.backends.reference import Q, random_turn


def random_operations(gates, qubits, count, rng):
    chosen = [gates[index] for index in rng.integers(len(gates), size=count)]
    return [g.on(*(Q[i] for i in rng.permutation(qubits)[: g.num_qubits()])) for g in chosen]


@pytest.mark.parametrize("seed", range(5))
def test_the_matrix_of_a_phased_xz_gate(seed):
    gate = random_turn(np.random.default_rng(seed))
    np.testing.assert_allclose(small_unitary(gate), cirq.unitary(gate), atol=1e-14)


@pytest.mark.parametrize("rewrite", [fuse_unitaries, untangle])
@pytest.mark.parametrize("seed", range(6))
def test_fusing_keeps_the_unitary(rewrite, seed):
    rng = np.random.default_rng(seed)
    gates = [random_turn(rng), random_turn(rng), cirq.CNOT, cirq.SWAP, cirq.CCX]
    operations = random_operations(gates, 4, 30, rng)
    steps = rewrite(lower(operations).steps)
    rebuilt = cirq.Circuit(cirq.MatrixGate(action.matrix).on(*wires) for action, wires in steps)
    wanted = cirq.Circuit(operations).unitary(Q[:4])
    np.testing.assert_allclose(rebuilt.unitary(Q[:4]), wanted, atol=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_bridges_are_undone_and_nothing_else_changes(seed):
    rng = np.random.default_rng(seed)
    a, middle, b = (Q[index] for index in rng.permutation(5)[:3])
    operations = [cirq.CNOT(a, middle), cirq.H(b), cirq.CZ(b, middle), cirq.H(b)] * 2
    for stray in random_operations([cirq.CNOT, random_turn(rng)], 5, seed // 2, rng):
        operations.insert(rng.integers(len(operations) + 1), stray)
    steps = without_bridges(fuse_unitaries(lower(operations).steps))
    rebuilt = cirq.Circuit(cirq.MatrixGate(action.matrix).on(*wires) for action, wires in steps)
    wanted = cirq.Circuit(operations).unitary(Q[:5])
    np.testing.assert_allclose(rebuilt.unitary(Q[:5]), wanted, atol=1e-12)
    assert seed > 1 or [step.wires for step in steps] == [(middle,), (a, b)]


@pytest.mark.parametrize("spreads", [False, True])
def test_a_sparse_register_moves_as_a_dense_one(spreads):
    rng = np.random.default_rng(1)
    rows = np.zeros((2, 2**15), dtype=np.complex64)
    rows.flat[rng.integers(rows.size, size=50)] = rng.normal(size=50) / 7
    dense = Register(tuple(Q[:15]), rows)
    operations = random_operations([cirq.Y, cirq.T, cirq.ISWAP, cirq.CCX], 15, 40, rng)
    operations.insert(20, cirq.H(Q[3]) if spreads else cirq.S(Q[3]))
    steps = lower(operations).steps
    moved = thinned(dense).evolved(steps)
    assert isinstance(moved, SparseRegister) != spreads
    np.testing.assert_allclose(moved.rows, dense.evolved(steps).rows, atol=1e-6)


def test_many_small_entries_are_not_taken_for_rounding():
    rows = np.full((1, 2**16), 5e-7, dtype=np.complex64)
    rows[0, 0] = 1
    assert not isinstance(thinned(Register(tuple(Q[:16]), rows)), SparseRegister)


def test_a_cache_drops_what_was_used_longest_ago():
    cache = BoundedCache(5)
    cache.put("a", 1, 2)
    cache.put("b", 2, 2)
    cache.get("a")
    cache.put("c", 3, 2)
    assert [cache.get(key) for key in "abc"] == [1, None, 3]


@pytest.mark.parametrize("inverse", [False, True])
@pytest.mark.parametrize(
    "gate",
    [FourierTransform(64), FourierTransform(48), ModularAdder(8), SchurTransform(4), SwapTest(3)],
    ids=str,
)
def test_structured_gates_act_as_their_decompositions(gate, inverse):
    qubits = Q[: gate.num_qubits() + 1]
    operation = gate.on(*qubits[:0:-1]) ** (-1 if inverse else 1)
    start = cirq.testing.random_superposition(2 ** len(qubits), random_state=1)
    parts = cirq.Circuit(cirq.decompose_once(operation))
    wanted = parts.final_state_vector(initial_state=start, qubit_order=qubits)
    register = Register(tuple(qubits), start.astype(np.complex64)[None])
    np.testing.assert_allclose(
        register.evolved(lower([operation]).steps).rows[0], wanted, atol=1e-5
    )
