import cirq
import numpy as np
import pytest

from symdisc_compile.gates import PauliDiagonalizer
from symdisc_devices import InputError
from tests.compile.gates.reference import cz_count, pauli_matrix, run


def scrambled_paulis(n, seed):
    """The images of each qubit's Z under a random Clifford circuit."""
    qubits = cirq.LineQubit.range(n)
    domain = {cirq.H: 1, cirq.S: 1, cirq.X: 1, cirq.CNOT: 2}
    circuit = cirq.testing.random_circuit(qubits, 4 * n, 1, domain, random_state=seed)
    tableau = cirq.CliffordGate.from_op_list(
        list(circuit.all_operations()), qubits
    ).clifford_tableau
    return [str(string) for string in tableau.stabilizers()]


@pytest.mark.parametrize("seed", range(12))
def test_commuting_strings_become_diagonal_and_are_decoded(seed):
    n = 2 + seed % 4
    zs = scrambled_paulis(n, seed)
    strings = [*zs[: 1 + seed % n], zs[0], "-" + "I" * n]
    gate = PauliDiagonalizer(strings)
    unitary, flipped = run(gate, np.eye(2**n)), gate.decode(np.arange(2**n))
    for string, bits in zip(strings, flipped.T, strict=True):
        conjugated = unitary @ pauli_matrix(string) @ unitary.conj().T
        np.testing.assert_allclose(conjugated, np.diag(1 - 2 * bits), atol=1e-12)
        np.testing.assert_allclose(conjugated, pauli_matrix(gate.image(string)), atol=1e-12)


def test_signs_of_the_bell_state():
    gate = PauliDiagonalizer(["XX", "ZZ", "YY"])
    outcome = np.argmax(abs(run(gate, np.array([1, 0, 0, 1]) / np.sqrt(2))))
    assert gate.decode(outcome).tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("strings", "most"),
    [
        (["XYZZ", "XIIZ"], 0),
        (["XXXX", "ZZZZ"], 2),
        (["X" * 30, *("I" * i + "ZZ" + "I" * (28 - i) for i in range(29))], 29),
        ([("I" * i + "ZXZ" + "I" * (29 - i))[1:-1] for i in range(30)], 29),
    ],
)
def test_known_families_take_few_gates(strings, most):
    assert cz_count(PauliDiagonalizer(strings)) <= most


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: PauliDiagonalizer(["XI", "ZI"]), "XI and ZI must commute"),
        (lambda: PauliDiagonalizer(["XI", "Z"]), "different numbers of qubits"),
        (lambda: PauliDiagonalizer("XX"), "list of at least one"),
        (lambda: PauliDiagonalizer(["XA"]), "letters from"),
    ],
)
def test_bad_strings_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
