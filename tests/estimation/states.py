"""States with known answers, and a way to estimate them under a stated symmetry."""

from dataclasses import dataclass

import cirq
import numpy as np

from symdisc.adaptive.estimation.driver import exploit
from symdisc.adaptive.loop import Loop
from symdisc.backends.runner import Runner
from symdisc.backends.state import ArrayState
from symdisc.estimation.results import Exploitation
from symdisc.estimation.targets import StateTarget
from symdisc.groups.parsing import parse_group
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options


def ket(*strings):
    """The equal superposition of these bit strings."""
    vector = np.zeros(2 ** len(strings[0]), dtype=complex)
    vector[[int(string, 2) for string in strings]] = len(strings) ** -0.5
    return vector


def dicke(n, weight):
    vector = (np.bitwise_count(np.arange(2**n)) == weight).astype(complex)
    return vector / np.linalg.norm(vector)


def density(state):
    return np.outer(state, state.conj()) if state.ndim == 1 else state


def random_state(dimension, rank=1, seed=0):
    parts = np.random.default_rng(seed).normal(size=(2, dimension, rank))
    factor = parts[0] + 1j * parts[1]
    return factor @ factor.conj().T / np.sum(parts**2)


def confined(group, sector, rank=2, seed=0):
    """A random state that carries the group and lies in one sector."""
    projector = group.projector(sector)
    inside = projector @ group.twirl(random_state(len(projector), rank, seed)) @ projector
    return inside / np.trace(inside).real


def on_qubits(name, n):
    return parse_group(name, Space.of_qubits(n))


def heisenberg(n):
    qubits = cirq.LineQubit.range(n)
    bonds = zip(qubits, qubits[1:] + qubits[:1], strict=True)
    return sum(pauli(a) * pauli(b) for a, b in bonds for pauli in (cirq.X, cirq.Y, cirq.Z))


def random_observable(n, terms=8, seed=0):
    rng, qubits = np.random.default_rng(seed), cirq.LineQubit.range(n)
    strings = (cirq.DensePauliString(rng.integers(4, size=n).tolist()) for _ in range(terms))
    return cirq.PauliSum.from_pauli_strings([rng.normal() * s.on(*qubits) for s in strings])


def matrix_of(observable, n):
    return cirq.PauliSum.wrap(observable).matrix(cirq.LineQubit.range(n))


def value_of(observable, state):
    matrix = density(state)
    return np.trace(matrix_of(observable, len(matrix).bit_length() - 1) @ matrix).real


def passed(group, sector=None, purity=None):
    """What discovery hands over for a group that passed at its default tolerance."""
    if isinstance(sector, str):
        sector = group.sector(sector)
    return Selection(group, sector, 0.22, None if sector is None else 0.025, purity)


def runner_for(state, space, seed=0):
    if state.ndim == 1:
        return Runner(ArrayState(space, state[:, None].astype(complex)), seed=seed)
    values, vectors = np.linalg.eigh(state.astype(complex))
    factor = (vectors * np.sqrt(values.clip(0)))[:, values > 1e-12]
    return Runner(ArrayState(space, factor), seed=seed)


@dataclass(frozen=True, kw_only=True)
class Estimated(Exploitation):
    shots: int


def estimated(state, selection, target=None, *, accuracy=0.05, seed=0, **options):
    with runner_for(state, selection.group.space, seed) as runner:
        left = options.pop("max_shots", None)
        options = Options(accuracy=accuracy, max_shots=left or None, **options)
        done = exploit(Loop(runner), target or StateTarget(), selection, options, left)
        return Estimated(**vars(done), shots=runner.shots)


def distance(done, state):
    return np.linalg.norm(done.estimate.density_matrix() - density(state))
