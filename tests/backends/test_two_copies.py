from dataclasses import replace

import cirq
import numpy as np
import pytest

from symdisc.backends.simulation import engine
from symdisc.backends.simulation.outcomes import bell
from symdisc.backends.simulation.states import sparse
from symdisc.backends.simulator import Simulator
from symdisc.groups.space import Space
from tests.backends.cases import Experiment, Runner
from tests.backends.reference import (
    Q,
    assert_drawn_from,
    bell_layer,
    circuit_state,
    expected,
    random_array_state,
    random_gates,
)


@pytest.fixture(params=["table", "dense", "sparse"])
def route(request, monkeypatch):
    """Send small circuits down each path meant for wide ones, and check that they take it."""
    monkeypatch.setattr(engine, "_SMALL_QUBITS", 0)
    monkeypatch.setattr(engine, "_ANALYSIS_NS_A_STEP", 0)
    if request.param != "table":
        monkeypatch.setattr(bell, "_MAX_TABLE_PAIRS", 0)
    if request.param == "sparse":
        monkeypatch.setattr(sparse, "_FEWEST_QUBITS", 0)
        monkeypatch.setattr(sparse, "_SPARSE_SHARE", 1)
    draws, draw = [], bell.BellOutcomes.draw
    monkeypatch.setattr(bell.BellOutcomes, "draw", lambda *args: draws.append(1) or draw(*args))
    yield
    assert draws


def check(state, experiment):
    (counts,) = Runner(state, seed=1).counts([experiment])
    assert_drawn_from(counts.dense(), expected(state, experiment))


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("rank", [1, 3, 8])
def test_bell_pairs_in_any_pairing_and_direction(rank):
    body = cirq.FrozenCircuit(random_gates(Q[:3], 2, 1), cirq.SWAP(Q[3], Q[5]), cirq.Y(Q[4]))
    tail = cirq.FrozenCircuit(bell_layer([Q[0], Q[3], Q[2]], [Q[4], Q[1], Q[5]]))
    experiment = Experiment("bell", (5, 0, 3, 1, 2, 4), 40_000, body, tail, copies=2)
    check(random_array_state(Space(8), rank, seed=rank), experiment)


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize("turn", [cirq.T, cirq.X**0.3])
def test_a_turn_of_one_copy(turn):
    body = cirq.FrozenCircuit(turn.on_each(Q[3:5]), cirq.CNOT(Q[5], Q[3]), cirq.ISWAP(Q[5], Q[4]))
    tail = cirq.FrozenCircuit(bell_layer(Q[:3], [Q[4], Q[5], Q[3]]))
    experiment = Experiment("bell", tuple(range(6)), 40_000, body, tail, copies=2)
    check(random_array_state(Space(8), 2, seed=4), experiment)


@pytest.mark.usefixtures("route")
def test_bell_pairs_split_between_body_and_tail_and_half_read():
    body = cirq.FrozenCircuit(cirq.CNOT(Q[i], Q[i + 3]) for i in range(3))
    tail = cirq.FrozenCircuit(cirq.H.on_each(Q[:3]))
    experiment = Experiment("bell", (0, 3, 1, 5), 40_000, body, tail, copies=2)
    check(random_array_state(Space(8), 2, seed=1), experiment)


@pytest.mark.usefixtures("route")
def test_unpaired_qubits_are_read_with_the_pairs():
    body = cirq.FrozenCircuit(cirq.CCX(Q[0], Q[1], Q[6]), bell_layer(Q[:2], Q[3:5]))
    experiment = Experiment("bell", (6, 0, 1, 5, 3, 4), 40_000, body, copies=2)
    check(random_array_state(Space(8), 2, seed=2), experiment)


@pytest.mark.parametrize("seed", range(30))
def test_any_spelling_of_a_bell_measurement_is_found(seed):
    rng = np.random.default_rng(seed)
    choices = [np.eye(2), *map(cirq.unitary, (cirq.H, cirq.S, cirq.X, cirq.Y))]
    choices += [cirq.testing.random_unitary(2, random_state=seed + n) for n in range(3)]
    plain = cirq.unitary(cirq.Circuit(bell_layer(Q[:1], Q[1:2])))
    shuffle = np.eye(4)[rng.permutation(4)] * np.exp(2j * np.pi * rng.random(4))
    matrix = shuffle @ plain @ np.kron(*(choices[i] for i in rng.integers(8, size=2)))
    steps, pair = bell.as_bell_pair(matrix, tuple(Q[:2]))
    turns = [cirq.MatrixGate(step.action.matrix).on(*step.wires) for step in steps]
    rebuilt = plain @ cirq.Circuit(turns).unitary(Q[:2])
    overlaps = abs(rebuilt.conj() @ matrix.T)
    np.testing.assert_allclose(overlaps, np.eye(4)[list(pair.readings)], atol=1e-9)


def test_other_gates_are_not_taken_for_bell_measurements():
    for gate in (cirq.CNOT, cirq.SWAP, cirq.ISWAP**0.5):
        assert bell.as_bell_pair(cirq.unitary(gate), tuple(Q[:2])) is None


def test_long_blocks_of_the_dense_kernel():
    from symdisc.backends.simulation.outcomes.bell_kernel import _dense_sum

    rng = np.random.default_rng(1)
    psi, phi = (rng.normal(size=(2, 2**14, 2)) @ [1, 1j]).astype(np.complex64)
    for x, z in rng.integers(2**14, size=(5, 2)).tolist():
        a = np.arange(2**12, 2**13)
        wanted = ((-1.0) ** np.bitwise_count(a & z) * psi[a] * phi[a ^ x]).sum()
        assert _dense_sum(psi, phi, 2**12, 2**12, x, z) == pytest.approx(wanted, abs=1e-3)


def test_nine_pairs_against_the_whole_circuit():
    tail = cirq.FrozenCircuit(random_gates(Q[:9], 1, 2), bell_layer(Q[:9], Q[17:8:-1]))
    experiment = Experiment("bell", tuple(range(18)), 4000, tail=tail, copies=2)
    state = circuit_state(random_gates(Q[:9], 4, seed=1), 9)
    probabilities = expected(state, experiment)
    for counts in Runner(state, seed=1).counts(
        [experiment, replace(experiment, repetitions=10**7)]
    ):
        assert_drawn_from(counts.dense(), probabilities)


@pytest.mark.parametrize(("n", "turned"), [(21, False), (17, True)])
def test_wide_ghz_states_keep_their_stabilisers(n, turned):
    ghz = [cirq.H(Q[0]), *(cirq.CNOT(Q[i], Q[i + 1]) for i in range(n - 1))]
    state = circuit_state([ghz, cirq.H.on_each(Q[:n]) if turned else []], n)
    tail = cirq.FrozenCircuit(bell_layer(Q[:n], Q[n : 2 * n]))
    experiment = Experiment("bell", tuple(range(2 * n)), 600, tail=tail, copies=2)
    (counts,) = Runner(state, seed=1).counts([experiment])
    z, x = divmod(counts.outcomes, 2**n)
    uniform, even = (z, x) if turned else (x, z)
    assert set(uniform.tolist()) == {0, 2**n - 1}
    assert not (np.bitwise_count(even) % 2).any()
    assert len(counts.outcomes) > 580


def test_the_simulator_finds_bell_pairs_in_a_flat_circuit():
    n = 18
    copies = [random_gates(Q[start : start + n], 3, seed=1) for start in (0, n)]
    circuit = cirq.Circuit(
        copies, bell_layer(Q[:n], Q[n : 2 * n]), cirq.measure(Q[: 2 * n], key="m")
    )
    bits = Simulator(seed=1).run(circuit, repetitions=100).measurements["m"]
    # Equal pure states have no weight on the antisymmetric subspace.
    assert not ((bits[:, :n] & bits[:, n:]).sum(axis=1) % 2).any()
    assert len(np.unique(bits, axis=0)) == 100
