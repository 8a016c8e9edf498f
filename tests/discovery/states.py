"""States that carry a group, and near misses of many shapes, for the tests and the benchmark."""

from dataclasses import dataclass
from itertools import combinations

import cirq
import numpy as np
from scipy.linalg import circulant
from scipy.optimize import brentq

from symdisc.adaptive.loop import Loop
from symdisc.backends.runner import Runner
from symdisc.backends.state import ArrayState, CircuitState
from symdisc.groups.elements import PauliElement
from symdisc.groups.group import Group
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space


def factor_of(state):
    """Orthogonal columns F with F F^dagger the normalised vector or density matrix."""
    state = np.asarray(state, dtype=complex)
    if state.ndim == 1:
        return state[:, None] / np.linalg.norm(state)
    values, vectors = np.linalg.eigh(state)
    assert values[0] > -1e-9
    kept = values > 1e-12
    return vectors[:, kept] * np.sqrt(values[kept] / values[kept].sum())


def loop_for(state, *, space=None, seed=0, rounds=None, **keywords):
    """A loop for a circuit on line qubits, a vector or a density matrix."""
    if isinstance(state, cirq.AbstractCircuit):
        width = max(state.all_qubits()).x + 1
        held = CircuitState(space or Space.of_qubits(width), state.freeze(), width)
    else:
        held = ArrayState(space or Space(len(state)), factor_of(state))
    return Loop(Runner(held, seed=seed, **keywords), rounds)


def ket(*terms):
    """The sum of basis states, each written as bits with an optional minus sign."""
    vector = np.zeros(2 ** len(terms[0].lstrip("-")), dtype=complex)
    for term in terms:
        vector[int(term.lstrip("-"), 2)] += -1 if term.startswith("-") else 1
    return vector / np.linalg.norm(vector)


def dicke(num_qubits, weight):
    vector = np.zeros(2**num_qubits, dtype=complex)
    for ones in combinations(range(num_qubits), weight):
        vector[sum(1 << place for place in ones)] = 1
    return vector / np.linalg.norm(vector)


def w_circuit(num_qubits):
    qubits = cirq.LineQubit.range(num_qubits)
    circuit = cirq.Circuit(cirq.X(qubits[0]))
    for place in range(num_qubits - 1):
        angle = np.arccos((num_qubits - place) ** -0.5)
        circuit.append(cirq.givens(angle).on(qubits[place + 1], qubits[place]))
    return circuit


def chain(sites):
    """The paper's circulant covariance."""
    distances = np.minimum(np.arange(sites), sites - np.arange(sites))
    return circulant(np.exp(-distances / 2)) / sites


def momentum(sites, charge):
    return np.exp(2j * np.pi * charge * np.arange(sites) / sites) / np.sqrt(sites)


def haar(dimension, rng, *shape):
    draws = rng.normal(size=(dimension, *shape)) + 1j * rng.normal(size=(dimension, *shape))
    return draws / np.linalg.norm(draws)


def mixed(dimension, rank, rng):
    factor = haar(dimension, rng, rank)
    return factor @ factor.conj().T


def projector(vector):
    return np.outer(vector, vector.conj())


@dataclass(frozen=True)
class Case:
    """A state, a group, and the exact score of the one under the other."""

    name: str
    group: Group
    state: np.ndarray
    mode: str = "weak"

    @property
    def score(self):
        factor = factor_of(self.state)
        if self.mode == "strong":
            return float(self.group.weights(factor).max())
        return self.group.weak_score(factor)

    @property
    def purity(self):
        return float(np.sum(np.linalg.norm(factor_of(self.state), axis=0) ** 4))

    def loop(self, seed=0):
        return loop_for(self.state, space=self.group.space, seed=seed)


def carried_and_missed(name, group, carried, broken, *, tolerance, space=None, mode="weak"):
    """The carried state, and the blend with `broken` that scores exactly 1 - tolerance."""
    group = parse_group(group, space or Space(len(carried)))

    def blend(part):
        return Case(name, group, (1 - part) * carried + part * broken, mode)

    def shortfall(part):
        return 1 - tolerance - blend(part).score

    exact = brentq(shortfall, 0, next(p for p in np.linspace(0, 1, 11) if shortfall(p) > 0))
    return blend(0), blend(exact)


def weak_cases(tolerance=0.05):
    """Pairs of a carried state and a near miss. Most shapes are aimed at one test's weak spot."""
    rng = np.random.default_rng(0)

    def twirled(group, matrix, space=None):
        return parse_group(group, space or Space(len(matrix))).twirl(matrix)

    def identity(dimension):
        return np.eye(dimension) / dimension

    generic, padded, rings = mixed(8, 3, rng), mixed(5, 2, rng), Space(3, 2)
    paired, spike = mixed(9, 2, rng), projector(haar(64, rng))
    string = PauliElement("XIZYI").apply(np.eye(32, dtype=complex))
    half_filled = np.diag(dicke(8, 4) ** 2)
    stabilizers = "pauli:" + "/".join("I" * i + "Z" + "I" * (5 - i) for i in range(6))
    zeros, tipped = ket("000000"), ket("000000", "100000")
    shapes = [
        ("pure, generic", "ring", dicke(4, 1), haar(16, rng)),
        ("pure, drawn elements", "permutation", dicke(5, 2), haar(32, rng)),
        ("pure, half the group unbroken", stabilizers, zeros, tipped),
        ("pure, two momenta", "shift", momentum(8, 3), momentum(8, 4)),
        ("pure, non-abelian charge", "relabel", momentum(8, 0), momentum(8, 1)),
        ("mixed, generic", "translation", twirled("translation", generic), generic),
        ("mixed, padded", "dihedral", twirled("dihedral", padded), padded),
        ("mixed, two registers", "shift", twirled("shift", paired, rings), paired, rings),
        ("mixed, the chain and one site", "shift", chain(8), projector(ket("000"))),
        ("mixed, one spike", "shift", chain(64), spike),
        ("mixed, one Pauli term", "number", identity(32), identity(32) + string / 32),
        (
            "mixed, half the group unbroken",
            stabilizers,
            0.7 * projector(zeros) + 0.3 * identity(64),
            0.7 * projector(tipped) + 0.3 * identity(64),
        ),
        (
            "mixed, little leakage",
            "number",
            half_filled,
            projector(3 * dicke(8, 4) + dicke(8, 3)) / 10,
        ),
    ]
    return [
        carried_and_missed(*shape[:4], tolerance=tolerance, space=shape[4] if shape[4:] else None)
        for shape in shapes
    ]


def strong_cases(tolerance=0.05):
    """Pairs of a confined state and one whose sector has weight 1 - tolerance."""
    flat = np.eye(16) / 16
    shapes = [
        ("pure, one other sector", "number", ket("011", "110"), ket("001")),
        ("mixed, thin leakage", "shift", projector(momentum(16, 5)), flat),
        ("pure, non-abelian", "permutation", dicke(3, 1), ket("001", "-010")),
    ]
    return [carried_and_missed(*shape, tolerance=tolerance, mode="strong") for shape in shapes]
