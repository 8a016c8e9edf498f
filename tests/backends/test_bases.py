"""Shots in one-qubit bases, by every method, against Cirq's density matrices."""

import cirq
import numpy as np
import pytest

from symdisc.backends.programs.program import Program
from symdisc.backends.simulated import Setup, SimulatedBackend
from symdisc.backends.simulation.readout import histories, planning
from symdisc.backends.simulation.readout import sampler as sampler_module
from symdisc.backends.simulation.readout.conditional import MatrixProductChain
from symdisc.backends.simulation.readout.histories import HistorySampler
from symdisc.backends.simulation.readout.sampler import Readout
from symdisc.backends.simulation.readout.stabilizer import StabilizerSampler
from symdisc.backends.simulation.translation.lowering import circuit_steps
from symdisc.backends.simulation.wide import WideCircuit
from symdisc.data.bases import Bases
from symdisc.data.design import ProductDesign
from symdisc.data.setting import NO_GATES
from symdisc.data.shots import ProductShots
from symdisc_devices import load
from tests.backends.cases import STATES
from tests.backends.reference import (
    Q,
    assert_drawn_from,
    circuit_state,
    density_of,
    noisy_distribution,
    random_gates,
)
from tests.backends.test_noise import measured, native_circuit, path, virtual_machine_noise

PAULIS = np.array([cirq.unitary(gate) for gate in (cirq.X, cirq.Y, cirq.Z)])
CLIFFORDS = {cirq.H: 1, cirq.S: 1, cirq.X**0.5: 1, cirq.CNOT: 2, cirq.ISWAP: 2, cirq.SWAP: 2}


def some_bases(qubits, seed, generic):
    rng = np.random.default_rng(seed)
    pauli = Bases.pauli(rng.choice([0, 1, 2, 4, 5, 6], size=(3, qubits)))
    if not generic:
        return pauli
    axes = rng.normal(size=(2, qubits, 3))
    return Bases.joined([pauli, Bases.along(axes / np.linalg.norm(axes, axis=2, keepdims=True))])


def turn_to_z(axis):
    return np.linalg.eigh(-np.tensordot(axis, PAULIS, 1))[1].conj().T


def probabilities(density, axes):
    turn = cirq.kron(*map(turn_to_z, axes))
    return (turn @ density @ turn.conj().T).diagonal().real.clip(0)


def check(draw, wanted, bases, shots=1500):
    """Each basis once with many shots, and many times with one."""
    kinds = np.r_[np.arange(len(bases)), np.arange(len(bases) * shots) % len(bases)]
    each = np.where(np.arange(len(kinds)) < len(bases), shots, 1)
    bits = draw(ProductDesign(bases.subset(kinds), each))
    outcomes = bits @ 2 ** np.arange(bases.num_qubits)[::-1]
    many, single = outcomes.reshape(2, -1)
    for kind, axes in enumerate(bases.vectors()):
        chances = wanted(axes)
        # A half of the shots shows whether they are in random order.
        for part in (many.reshape(-1, shots)[kind, : shots // 2], single[kind :: len(bases)]):
            assert_drawn_from(np.bincount(part, minlength=len(chances)), chances)


def backend_of(state, noise=None):
    return SimulatedBackend(Setup(state, noise, "entropy"))


def program_of(state):
    return Program.of((NO_GATES,), tuple(cirq.LineQubit.range(state.space.num_qubits)), copies=1)


def sampled(backend, program, design, key="key"):
    assert backend.refusal_in_bases(program, design) is None
    return ProductShots.joined(list(backend.sample_bases(program, design, key)))


def check_wide(circuit, qubits, generic, shots=1500):
    """The wide method for the circuit, after a check of its shots on the first qubits."""
    bases, wires = some_bases(qubits, len(circuit), generic), tuple(Q[:qubits])
    wide = WideCircuit(circuit_steps(circuit.freeze()), noisy=False)
    sampler = wide.sampler(wires, bases, 1, exact=False)
    readout, rng = Readout(sampler, wires, np.zeros((qubits, 2))), np.random.default_rng(1)
    density = density_of(circuit_state(circuit, qubits, max(circuit.all_qubits()).x + 1))
    check(
        lambda design: readout.draw_all(design.bases, design.shots, rng),
        lambda axes: probabilities(density, axes),
        bases,
        shots,
    )
    return sampler


@pytest.mark.parametrize("name", STATES)
def test_every_kind_of_state(name):
    state = STATES[name]
    density = density_of(state)
    check(
        lambda design: sampled(backend_of(state), program_of(state), design).bits(),
        lambda axes: probabilities(density, axes),
        some_bases(2, 1, generic=True),
    )


@pytest.mark.parametrize("density_qubits", [13, 0])
def test_noise_is_that_of_running_each_basis(density_qubits, monkeypatch):
    monkeypatch.setattr(planning, "MAX_DENSITY_QUBITS", density_qubits)
    qubits = path("weber", 4)
    gates, read = native_circuit(qubits, "syc", 5, seed=1), qubits[:0:-1]
    backend = backend_of(STATES["pure"], load("weber"))

    def wanted(axes):
        turns = (cirq.PhasedXZGate.from_matrix(turn_to_z(axis)) for axis in axes)
        circuit = gates + cirq.Moment(map(cirq.Gate.on, turns, read))
        return noisy_distribution(measured(circuit, read), virtual_machine_noise("weber"), read)

    program = Program.of((gates.freeze(),), tuple(read))
    bases = some_bases(3, 2, generic=True).subset(slice(2, 4))
    check(lambda design: sampled(backend, program, design).bits(), wanted, bases, 20_000)
    assert not backend.notes


@pytest.mark.parametrize("seed", range(4))
def test_matrix_product_states(seed):
    gates = {**CLIFFORDS, cirq.T: 1, cirq.CCZ: 3, cirq.SWAP**0.8: 2, cirq.CZ**0.3: 2}
    circuit = cirq.testing.random_circuit(Q[:7], 10, 0.9, gates, seed)
    sampler = check_wide(circuit, 5, generic=True)
    assert isinstance(sampler.chains[0], MatrixProductChain)


@pytest.mark.parametrize("seed", range(4))
def test_stabilizers_with_resets_and_pauli_noise(seed):
    first, second = (
        cirq.testing.random_circuit(Q[:5], 8, 0.9, CLIFFORDS, seed + each) for each in (0, 9)
    )
    between = [
        cirq.asymmetric_depolarize(0.02, 0.05, 0.15).on(Q[0]),
        cirq.asymmetric_depolarize(error_probabilities={"XZ": 0.2, "II": 0.8}).on(Q[1], Q[2]),
        # A rotation that commutes with the gate between its halves.
        [cirq.T(Q[3]), cirq.CZ(Q[3], Q[2]), cirq.CZ(Q[3], Q[1]), cirq.T(Q[3])],
        cirq.reset(Q[4]),
    ]
    sampler = check_wide(cirq.Circuit(first, between, second), 4, generic=False, shots=500)
    assert isinstance(sampler, StabilizerSampler)
    assert sampler.note is None


@pytest.mark.parametrize("nanoseconds", [0, 10**6])
def test_trajectories_of_strong_channels_in_numpy_and_on_qsim(nanoseconds, monkeypatch):
    monkeypatch.setattr(histories, "_NS_AN_AMPLITUDE", nanoseconds)
    channels = [cirq.amplitude_damp(0.4)(Q[0]), cirq.reset(Q[2]), cirq.measure(Q[4], key="k")]
    circuit = cirq.Circuit(random_gates(Q[:5], 3, 1), channels, random_gates(Q[:5], 2, 2))
    assert isinstance(check_wide(circuit, 4, generic=True, shots=600), HistorySampler)


def test_chunks_cover_the_design_and_can_be_resumed(monkeypatch):
    monkeypatch.setattr(sampler_module, "_BITS_AT_ONCE", 32 * 50)
    state = circuit_state([cirq.X(Q[0]), cirq.H(Q[1]), cirq.X(Q[2])], 3)
    shots = np.array([0, 20, 20, 170, 0, 1, 49, 0])
    design = ProductDesign(Bases.pauli([[2, 2, 3], [6, 2, 2]] * 4), shots)
    backend, program = backend_of(state), program_of(state)
    chunks = list(backend.sample_bases(program, design, "key"))
    whole = ProductShots.joined(chunks)
    assert [len(chunk.bases) for chunk in chunks] == [3, 1, 4]
    assert np.array_equal(whole.bases.codes, design.bases.codes)
    assert np.array_equal(whole.shots_by_setting(), shots)
    assert np.array_equal(whole.bits()[:, 2], whole.settings % 2)
    assert np.array_equal(whole.bits()[:, 0], 1 - whole.settings % 2)
    resumed = next(backend_of(state).sample_bases(program, design, "key", start=3))
    assert np.array_equal(resumed.packed, chunks[1].packed)
    assert not np.array_equal(sampled(backend, program, design, "other").packed, whole.packed)
