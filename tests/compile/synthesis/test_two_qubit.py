import itertools
from functools import reduce

import cirq
import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from scipy.stats import unitary_group

from symdisc_compile.synthesis import one_qubit, two_qubit, weyl
from symdisc_devices.native import NATIVE_GATES

XX, YY, ZZ = (np.kron(cirq.unitary(p), cirq.unitary(p)) for p in (cirq.X, cirq.Y, cirq.Z))
STEP = np.pi / 48

# Every corner, edge and face of every gate's regions passes through this lattice.
LATTICE = STEP * np.array(
    [(x, y, z) for x in range(13) for y in range(x + 1) for z in range(-y, y + 1)]
)


def at(points):
    return scipy.linalg.expm(1j * np.tensordot(points, [XX, YY, ZZ], axes=1))


def disguised(unitaries, seed):
    parts = unitary_group.rvs(2, size=4 * len(unitaries), random_state=seed).reshape(2, 2, -1, 2, 2)
    left, right = np.einsum("snab,sncd->snacbd", *parts).reshape(2, -1, 4, 4)
    return left @ unitaries @ right * np.exp(1j * np.arange(len(unitaries)))[:, None, None]


def distances(a, b):
    phases = np.exp(1j * np.angle(np.einsum("...ij,...ij->...", a.conj(), b)))
    return np.abs(a * phases[..., None, None] - b).max(axis=(-1, -2))


def rebuilt(counts, layers, gate):
    native = cirq.unitary(NATIVE_GATES[gate])
    matrices = np.einsum("nkab,nkcd->nkacbd", layers[:, :, 0], layers[:, :, 1])
    return np.array(
        [
            reduce(lambda done, layer: layer @ native @ done, circuit[: count + 1])
            for count, circuit in zip(counts, matrices.reshape(len(counts), -1, 4, 4), strict=True)
        ]
    )


@pytest.mark.parametrize("gate", NATIVE_GATES)
def test_random_unitaries_are_exact(gate):
    unitaries = unitary_group.rvs(4, size=500, random_state=1)
    counts, layers = two_qubit.synthesize(unitaries, gate)
    assert distances(rebuilt(counts, layers, gate), unitaries).max() < 1e-12
    assert counts.max() == 3


@pytest.mark.parametrize("gate", NATIVE_GATES)
@pytest.mark.parametrize("offset", [0, 1e-14, 1e-12, 1e-10, 1e-9, 1e-8, 1e-6, 1e-3])
def test_degenerate_points_and_their_surroundings(gate, offset):
    rng = np.random.default_rng(2)
    points = LATTICE + offset * rng.normal(size=LATTICE.shape) * rng.integers(2, size=LATTICE.shape)
    unitaries = np.concatenate([at(points), disguised(at(points), 3)])
    counts, layers = two_qubit.synthesize(unitaries, gate)
    assert distances(rebuilt(counts, layers, gate), unitaries).max() < 5 * two_qubit.TOLERANCE
    assert (counts == two_qubit.gate_counts(two_qubit.coordinates(unitaries), gate)).all()


def test_coordinates_are_cirqs():
    unitaries = np.concatenate(
        [unitary_group.rvs(4, size=50, random_state=4), disguised(at(LATTICE[::7]), 5)]
    )
    expected = [cirq.kak_decomposition(u).interaction_coefficients for u in unitaries]
    np.testing.assert_allclose(two_qubit.coordinates(unitaries), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("operation", "counts"),
    [
        (cirq.IdentityGate(2), (0, 0, 0)),
        (cirq.CNOT, (1, 2, 2)),
        (cirq.CZ**0.3, (2, 2, 2)),
        (cirq.CZ ** (2.0**-31), (2, 2, 2)),
        (cirq.ISWAP, (2, 3, 2)),
        (cirq.SWAP, (3, 3, 3)),
        (cirq.SWAP**0.01, (3, 4, 3)),
        (NATIVE_GATES["syc"], (3, 1, 3)),
        (cirq.FSimGate(-np.pi / 2, -np.pi / 6), (3, 1, 3)),
        (cirq.SQRT_ISWAP_INV, (2, 2, 1)),
    ],
)
def test_known_counts(operation, counts):
    unitary = cirq.unitary(operation)[None]
    assert tuple(two_qubit.synthesize(unitary, gate)[0][0] for gate in NATIVE_GATES) == counts


def test_counts_are_cirqs_where_it_is_optimal():
    a, b = cirq.LineQubit.range(2)
    unitaries = at(LATTICE[::13])
    for gate, peer in (
        ("cz", lambda u: cirq.two_qubit_matrix_to_cz_operations(a, b, u, False)),
        ("sqrt-iswap", lambda u: cirq.two_qubit_matrix_to_sqrt_iswap_operations(a, b, u)),
    ):
        expected = [sum(len(op.qubits) == 2 for op in peer(u)) for u in unitaries]
        assert two_qubit.synthesize(unitaries, gate)[0].tolist() == expected


@pytest.mark.parametrize(
    ("inside", "outside", "count"),
    [
        ((12, 7.5, 0), (12, 9, 0), 2),
        ((8, 4, 0), (8, 4, 1), 2),
        ((5, 1.5, 0.5), (3, 1.5, 0.5), 3),
        ((3, 2, 2), (2, 1, -1), 3),
    ],
)
def test_a_numerical_search_finds_no_shorter_syc_circuit(inside, outside, count):
    syc = cirq.unitary(NATIVE_GATES["syc"])
    rng = np.random.default_rng(6)

    def invariants(unitary):
        square = unitary @ YY @ unitary.T @ YY
        first = np.trace(square) ** 2 / np.linalg.det(unitary)
        second = np.trace(square @ square) / np.linalg.det(unitary)
        return np.array([first.real, first.imag, second.real])

    def circuit(angles):
        turns = one_qubit.exp_i(angles[0], one_qubit.Z) @ one_qubit.exp_i(angles[1], one_qubit.X)
        return reduce(lambda done, pair: syc @ np.kron(*pair) @ done, turns, syc)

    def nearest(point):
        wanted = invariants(at(STEP * np.array(point)))
        return min(
            scipy.optimize.least_squares(
                lambda angles: invariants(circuit(angles.reshape(2, -1, 2))) - wanted,
                rng.uniform(0, np.pi, 4 * (count - 1)),
                max_nfev=60,
            ).cost
            for _ in range(6)
        )

    # SYC commutes with Z rotations up to a SWAP, so two angles a qubit are fully general.
    assert nearest(inside) < 1e-9 < 1e-4 < nearest(outside)
    found = two_qubit.gate_counts(STEP * np.array([inside, outside]), "syc")
    assert found.tolist() == [count, count + 1]


@pytest.mark.parametrize("gate", NATIVE_GATES)
def test_a_wider_tolerance_saves_gates_for_an_error_of_its_size(gate):
    unitaries = disguised(at(LATTICE + np.random.default_rng(7).normal(0, 1e-3, LATTICE.shape)), 8)
    counts, layers = two_qubit.synthesize(unitaries, gate, tolerance=3e-3)
    assert counts.sum() < two_qubit.synthesize(unitaries, gate)[0].sum()
    assert distances(rebuilt(counts, layers, gate), unitaries).max() < 5 * 3e-3


@pytest.mark.parametrize("gate", NATIVE_GATES)
def test_a_rounded_matrix_loses_no_more_than_its_rounding(gate):
    unitaries = disguised(at(LATTICE), 9).round(7)
    counts, layers = two_qubit.synthesize(unitaries, gate)
    assert distances(rebuilt(counts, layers, gate), unitaries).max() < 1e-6


@pytest.mark.parametrize("gate", NATIVE_GATES)
def test_a_native_gate_needs_only_z_rotations_around_it(gate):
    _, layers = two_qubit.synthesize(cirq.unitary(NATIVE_GATES[gate])[None], gate)
    assert not one_qubit.phased_xz_angles(layers)[..., 0].any()


def test_a_clifford_gate_gets_clifford_layers():
    rng = np.random.default_rng(13)
    h, s = cirq.unitary(cirq.H), cirq.unitary(cirq.S)
    generators = np.array(
        [np.kron(h, np.eye(2)), np.kron(s, h), np.kron(h, s), cirq.unitary(cirq.CZ)]
    )
    cliffords = reduce(np.matmul, generators[rng.integers(4, size=(30, 1000))])
    counts, layers = two_qubit.synthesize(cliffords, "cz")
    assert set(counts) == {0, 1, 2, 3}
    assert distances(rebuilt(counts, layers, "cz"), cliffords).max() < 1e-12
    quarter_turns = 2 * one_qubit.phased_xz_angles(layers) * [1, 1, 2]
    np.testing.assert_allclose(quarter_turns, quarter_turns.round(), atol=1e-9)


def test_an_empty_batch():
    counts, layers = two_qubit.synthesize(np.empty((0, 4, 4)), "syc")
    assert (len(counts), len(layers)) == (0, 0)


def test_the_kak_factors_multiply_back():
    unitaries = disguised(at(LATTICE), 10)
    parts = weyl.decompose(unitaries)
    product = weyl.tensor(parts.after) @ at(parts.coordinates) @ weyl.tensor(parts.before)
    assert distances(product, unitaries).max() < 1e-12


def test_phased_xz_angles():
    edges = [
        cirq.unitary(cirq.PhasedXZGate(x_exponent=x + nudge, z_exponent=z, axis_phase_exponent=0.3))
        for x, nudge, z in itertools.product((0, 0.5, 1), (0, 1e-13, -1e-11, 1e-8), (0, 0.7, 1))
    ]
    mixer = unitary_group.rvs(2, random_state=11)
    unitaries = np.concatenate([edges, unitary_group.rvs(2, size=50, random_state=12)])
    unitaries = unitaries @ mixer @ mixer.conj().T
    for unitary, (x, z, axis) in zip(unitaries, one_qubit.phased_xz_angles(unitaries), strict=True):
        gate = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        assert distances(cirq.unitary(gate), unitary) < 1e-11
