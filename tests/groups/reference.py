"""Groups as dense matrices, written from their definitions and sharing no code with the product."""

import re
from functools import reduce

import numpy as np
from scipy.linalg import expm
from scipy.sparse.linalg import LinearOperator, cg

PAULIS = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": np.diag([1, -1])}


def tensor(matrices):
    return reduce(np.kron, matrices, np.eye(1)).astype(complex)


def pauli(string):
    return tensor(PAULIS[letter] for letter in string)


def qubit_permutation(image):
    n = len(image)
    matrix = np.zeros((2**n, 2**n), dtype=complex)
    for state in range(2**n):
        moved = [None] * n
        for qubit, bit in enumerate(f"{state:0{n}b}"):
            moved[image[qubit]] = bit
        matrix[int("".join(moved), 2), state] = 1
    return matrix


def cycles(text, n):
    image = list(range(n))
    for cycle in re.findall(r"\((.*?)\)", text):
        qubits = [int(qubit) for qubit in cycle.split()]
        for place, qubit in enumerate(qubits):
            image[qubit] = qubits[(place + 1) % len(qubits)]
    return qubit_permutation(image)


def generators(name, space):
    """Matrices that generate the named group, or a dense subgroup of it."""
    if "+" in name:
        return [matrix for part in name.split("+") for matrix in generators(part, space)]
    n, levels = space.num_qubits, space.levels
    family, _, argument = name.partition(":")
    x = np.arange(levels)

    def values(image):
        return tensor([np.eye(levels)[:, np.asarray(image) % levels]] * space.registers)

    def turn(letter):
        return tensor([expm(0.77j * np.array(PAULIS[letter]))] * n)

    def qubits(*images):
        return [qubit_permutation(image) for image in images]

    rotate, reverse = [(i + 1) % n for i in range(n)], list(range(n))[::-1]
    return {
        "trivial": lambda: [np.eye(space.dimension)],
        "shift": lambda: [values(x + levels // int(argument or levels))],
        "dihedral": lambda: [values(x + 1), values(-x)],
        "relabel": lambda: [values(x + 1), values([1, 0, *x[2:]])],
        "translation": lambda: qubits(rotate),
        "reflection": lambda: qubits(reverse),
        "ring": lambda: qubits(rotate, reverse),
        "permutation": lambda: qubits(rotate, [1, 0, *range(2, n)] if n > 1 else [0]),
        "number": lambda: [tensor([np.diag([1, np.exp(0.77j)])] * n)],
        "spin": lambda: [turn("X"), turn("Z")],
        "pauli": lambda: [pauli(string) for string in argument.split("/")],
        "qubits": lambda: [cycles(text, n) for text in argument.split("/")],
    }[family]()


def closure(matrices, limit=2000):
    """Every product of the matrices, up to a phase."""

    def key(matrix):
        flat = matrix.ravel()
        return (np.round(flat / flat[np.argmax(np.abs(flat) > 1e-6)], 5) + 0j).tobytes()

    found = [np.eye(len(matrices[0]), dtype=complex)]
    seen = {key(found[0])}
    for element in found:
        for product in (matrix @ element for matrix in matrices):
            if key(product) not in seen:
                seen.add(key(product))
                found.append(product)
        assert len(found) <= limit
    return found


def twirl(matrices, operator):
    """The orthogonal projection onto what commutes with the matrices, by conjugate gradients."""

    def laplacian(flat):
        x = flat.reshape(operator.shape)
        return sum(2 * x - u @ x @ u.conj().T - u.conj().T @ x @ u for u in matrices).ravel()

    action = LinearOperator((operator.size,) * 2, laplacian, dtype=complex)
    outside, failed = cg(action, laplacian(operator.ravel()), rtol=0, atol=1e-12)
    assert not failed
    return operator - outside.reshape(operator.shape)


def invariant_projector(matrices):
    stacked = np.concatenate([matrix - np.eye(len(matrix)) for matrix in matrices])
    values, vectors = np.linalg.eigh(stacked.conj().T @ stacked)
    kept = vectors[:, values < 1e-9]
    return kept @ kept.conj().T


def random_factor(rng, dimension, rank):
    factor = rng.normal(size=(dimension, rank)) + 1j * rng.normal(size=(dimension, rank))
    return factor / np.linalg.norm(factor)


def score(twirled, rho):
    return np.vdot(twirled, rho).real / np.vdot(rho, rho).real


def chain_factor(sites):
    """The paper's chain: the circulant with c(r) = exp(-min(r, L - r) / 2), of trace 1."""
    distances = np.abs(np.subtract.outer(np.arange(sites), np.arange(sites)))
    return np.linalg.cholesky(np.exp(-np.minimum(distances, sites - distances) / 2) / sites)
