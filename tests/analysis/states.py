"""States, and their shots in one-qubit bases by dense matrices."""

from functools import reduce
from itertools import product

import numpy as np
from scipy.linalg import expm
from scipy.stats import unitary_group

from symdisc.data.dataset import Dataset

PAULIS = {
    "I": np.eye(2),
    "Z": np.diag([1, -1]),
    "X": np.array([[0, 1], [1, 0]]),
    "Y": np.array([[0, -1j], [1j, 0]]),
}
TURNS = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, -1j], [1, 1j]]) / np.sqrt(2),
    "Z": np.eye(2),
}


def pure(amplitudes):
    """From a dictionary by bit strings."""
    vector = np.zeros(2 ** len(next(iter(amplitudes))), dtype=complex)
    vector[[int(bits, 2) for bits in amplitudes]] = list(amplitudes.values())
    return np.outer(vector, vector.conj()) / np.vdot(vector, vector).real


def w_state(width):
    return pure({f"{1 << qubit:0{width}b}": 1 for qubit in range(width)})


def ghz(width):
    return pure({"0" * width: 1, "1" * width: 1})


SINGLET = pure({"0011": 2, "1100": 2, "0101": -1, "0110": -1, "1001": -1, "1010": -1})


def width_of(state):
    return len(state).bit_length() - 1


def random_state(width, rank, rng):
    factor = rng.normal(size=(2**width, rank, 2)) @ [1, 1j]
    return factor @ factor.conj().T / np.sum(np.abs(factor) ** 2)


def noisy(state, level, rng):
    """Each qubit is turned, flipped and damped, by random amounts of about this size."""
    width, turns = width_of(state), [PAULIS[letter] for letter in "XYZ"]
    for qubit in range(width):
        flips, decay = level * rng.uniform(0, 0.6, 3), level * rng.uniform()
        for channel in (
            [expm(0.7j * level * np.tensordot(rng.normal(size=3), turns, 1))],
            np.sqrt([1 - flips.sum(), *flips])[:, None, None] * [np.eye(2), *turns],
            [np.diag([1, np.sqrt(1 - decay)]), np.array([[0, np.sqrt(decay)], [0, 0]])],
        ):
            before, after = np.eye(2**qubit), np.eye(2 ** (width - 1 - qubit))
            krauses = [np.kron(np.kron(before, each), after) for each in channel]
            state = sum(each @ state @ each.conj().T for each in krauses)
    return state


def pauli_words(width):
    return ["".join(letters) for letters in product("XYZ", repeat=width)]


def chances(state, turns, readout_errors=None):
    turn = reduce(np.kron, turns)
    exact = np.vecdot(turn, turn @ state).real.clip(0)
    if readout_errors is not None:
        up, down = readout_errors
        exact = reduce(np.kron, [np.array([[1 - up, down], [up, 1 - down]])] * len(turns)) @ exact
    return exact / exact.sum()


def in_pauli_bases(state, shots, rng, words=None, readout_errors=None):
    """`shots` is one number for every basis, or one for each."""
    words = words or pauli_words(width_of(state))
    turns = [[TURNS[letter] for letter in word] for word in words]
    bits = _bits(state, turns, shots, rng, readout_errors)
    return Dataset.from_shots(bits, words, readout_errors=readout_errors)


def in_random_bases(state, count, shots, rng, jitter=0.0):
    """With `jitter`, each qubit's true basis is off the recorded one by about that angle."""
    turns = unitary_group.rvs(2, count * width_of(state), rng).reshape(count, -1, 2, 2)
    errors = np.tensordot(rng.normal(size=(*turns.shape[:2], 3)), [PAULIS[a] for a in "XYZ"], 1)
    actual = expm(0.5j * jitter * errors) @ turns if jitter else turns
    return Dataset.from_shots(_bits(state, actual, shots, rng), unitaries=turns)


def _bits(state, turns, shots, rng, readout_errors=None):
    places = np.arange(width_of(state))[::-1]
    return [
        rng.choice(len(state), count, p=chances(state, each, readout_errors))[:, None] >> places & 1
        for each, count in zip(turns, np.broadcast_to(shots, len(turns)), strict=True)
    ]


def weak_score(group, state):
    return np.vdot(group.twirl(state), state).real / np.vdot(state, state).real
