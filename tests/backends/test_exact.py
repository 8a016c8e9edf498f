import cirq
import numpy as np
import pytest

from symdisc.backends.exact import check_support, exact_factor
from symdisc.backends.state import CircuitState
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError
from tests.backends.cases import STATES
from tests.backends.reference import Q, circuit_state, density_of, random_gates


def assert_exact(state):
    factor = state.space.pad(exact_factor(state))
    np.testing.assert_allclose(factor @ factor.conj().T, density_of(state), atol=1e-11)
    gram = factor.conj().T @ factor
    np.testing.assert_allclose(gram, np.diag(gram.diagonal()), atol=1e-11)


@pytest.mark.parametrize("name", STATES)
def test_factor_is_the_density_matrix(name):
    assert_exact(STATES[name])


@pytest.mark.parametrize("seed", range(12))
def test_random_circuits_with_wide_gates_and_channels(seed):
    rng = np.random.default_rng(seed)
    gates = [
        cirq.SWAP,
        cirq.CSWAP,
        cirq.ISWAP**0.3,
        cirq.QubitPermutationGate([2, 0, 3, 1]),
        cirq.QuantumFourierTransformGate(4),
        cirq.H.controlled(3, control_values=[0, 1, 1]),
        cirq.MatrixGate(cirq.testing.random_unitary(16, random_state=seed)),
        cirq.DensePauliString("XYZI"),
        *([cirq.ResetChannel(), cirq.depolarize(0.1, 2), cirq.depolarize(0.1, 3)] * (seed % 2)),
    ]
    circuit = random_gates(Q[:5], 2, seed)
    for index in rng.integers(len(gates), size=10):
        qubits = rng.permutation(5)[: cirq.num_qubits(gates[index])]
        circuit.append(gates[index].on(*(Q[qubit] for qubit in qubits)))
    assert_exact(circuit_state(circuit, 5 - seed % 3, width=5))


def test_a_small_rotation_is_not_rounded_away():
    factor = exact_factor(circuit_state([cirq.H(Q[0]), cirq.CNOT(*Q[:2]) ** 1e-7], 2))
    assert abs(factor[3, 0]) == pytest.approx(np.pi * 1e-7 / 2**1.5, rel=1e-6)


def test_a_few_qubits_of_a_wide_circuit_are_cheap():
    chain = [cirq.H(Q[0]), *(cirq.CNOT(Q[i], Q[i + 1]) for i in range(59))]
    factor = exact_factor(circuit_state(chain, 2, width=60))
    np.testing.assert_allclose(factor @ factor.conj().T, np.diag([0.5, 0, 0, 0.5]), atol=1e-12)


def test_weight_on_unused_values_is_refused():
    check_support(CircuitState(Space(3), cirq.FrozenCircuit(cirq.H(Q[0])), 2))
    with pytest.raises(InputError, match=r"weight 0\.25 on unused values"):
        check_support(CircuitState(Space(3), cirq.FrozenCircuit(cirq.H.on_each(Q[:2])), 2))


def test_a_state_too_large_for_memory_is_refused_with_its_size():
    with pytest.raises(InputError, match=r"40 qubits needs 40\.0 TiB"):
        exact_factor(circuit_state([], 40))
