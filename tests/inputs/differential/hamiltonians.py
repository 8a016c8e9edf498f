"""Random Hamiltonians, as each package prints, saves and holds them."""

import json
import random
from functools import reduce

import cirq
import numpy as np
from qiskit.quantum_info import SparseObservable, SparsePauliOp

from symdisc.inputs.numbering import QubitNames
from symdisc.inputs.observables import adopt_observable, parse_observable

QUBITS = cirq.LineQubit.range(3)
_MATRICES = {"I": np.eye(2), **{str(p): cirq.unitary(p) for p in (cirq.X, cirq.Y, cirq.Z)}}


class QiskitOrder(str):
    """Text whose labels end with qubit 0, and which does not say so."""


def _factors(label):
    return [(qubit, letter) for qubit, letter in enumerate(label) if letter != "I"]


def cirq_forms(terms):
    total = cirq.PauliSum()
    for label, value in terms.items():
        total += cirq.PauliString({QUBITS[q]: p for q, p in _factors(label)}, coefficient=value)
    return [total, f"{total:.12g}", repr(total), cirq.to_json(total)]


def qiskit_forms(terms):
    total = SparsePauliOp([label[::-1] for label in terms], list(terms.values()))
    sparse, pairs = SparseObservable(total), total.to_list()
    labelled = [
        str(pairs),
        "\n".join(map(str, pairs)),
        json.dumps({label: value.real for label, value in pairs}, indent=1),
        "\n".join(f"{label},{value}" for label, value in pairs),
    ]
    plain = [total, sparse, str(total), str(sparse), str(total.to_sparse_list())]
    return [*plain, *map(QiskitOrder, labelled)]


def openfermion_forms(terms):
    from openfermion import QubitOperator

    total = sum((QubitOperator(_factors(k), v) for k, v in terms.items()), QubitOperator())
    return [total, str(total), str(total * (1 + 0j)), str(total.terms)]


def pennylane_forms(terms):
    import pennylane as qml

    total = qml.Hamiltonian(list(terms.values()), list(map(qml.pauli.string_to_pauli_word, terms)))
    return [total, str(total), repr(total), str(total.pauli_rep), repr(qml.simplify(total))]


def pytket_forms(terms):
    from pytket import Qubit
    from pytket.pauli import Pauli, QubitPauliString
    from pytket.utils import QubitPauliOperator

    def string(label):
        return QubitPauliString({Qubit(q): getattr(Pauli, p) for q, p in _factors(label)})

    total = QubitPauliOperator({string(label): value for label, value in terms.items()})
    return [str(total), json.dumps(total.to_list())]


def check_hamiltonian(seed, forms):
    """Compare each form's matrix with the sum of Kronecker products, and count the forms."""
    chance = random.Random(seed)
    terms = {
        "".join(chance.choices("IIXYZ", k=len(QUBITS))): chance.choice(
            [1.0, -1.0, chance.gauss(0, 1), chance.gauss(0, 1), chance.gauss(0, 1e-4)]
        )
        for _ in range(chance.randint(1, 8))
    }
    expected = sum(v * reduce(np.kron, map(_MATRICES.get, label)) for label, v in terms.items())
    written = forms(terms)
    for form in written:
        if isinstance(form, str):
            names = QubitNames(label_order="little" if isinstance(form, QiskitOrder) else None)
            found = parse_observable(form, len(QUBITS), names)
        else:
            found = adopt_observable(form, (), len(QUBITS))
        np.testing.assert_allclose(found.matrix(QUBITS), expected, atol=1e-7, err_msg=str(form))
    return len(written)
