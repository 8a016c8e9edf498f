"""Plain Cirq, in double precision, as the judge of every fast path."""

import cirq
import numpy as np
from scipy.stats import chi2

from symdisc.backends.state import ArrayState, CircuitState
from symdisc.groups.space import Space

Q = cirq.LineQubit.range(64)


def circuit_state(operations, qubits, width=None):
    return CircuitState(Space.of_qubits(qubits), cirq.FrozenCircuit(operations), width or qubits)


def random_gates(qubits, layers, seed):
    """Brickwork of random one-qubit gates and CZs."""
    rng = np.random.default_rng(seed)
    circuit = cirq.Circuit()
    for layer in range(layers):
        circuit.append(cirq.Moment(random_turn(rng).on(qubit) for qubit in qubits))
        pairs = zip(qubits[layer % 2 :: 2], qubits[layer % 2 + 1 :: 2], strict=False)
        circuit.append(cirq.Moment(cirq.CZ(*pair) for pair in pairs))
    return circuit


def random_turn(rng):
    x, z, axis = rng.uniform(-1, 1, 3)
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)


def random_array_state(space, rank, seed):
    rng = np.random.default_rng(seed)
    shape = space.dimension, rank
    vectors, _ = np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))
    return ArrayState(space, vectors * np.sqrt(rng.dirichlet(np.ones(rank))))


def bell_layer(first, second):
    return [[cirq.CNOT(a, b), cirq.H(a)] for a, b in zip(first, second, strict=True)]


def density_of(state):
    """The density matrix on the state's qubits, padded."""
    if isinstance(state, ArrayState):
        factor = state.space.pad(state.factor)
        return factor @ factor.conj().T
    circuit = cirq.Circuit(state.circuit.moments)
    if any(map(cirq.is_measurement, circuit.all_operations())):
        # A gate on each qubit keeps the measurements from counting as final.
        circuit = cirq.defer_measurements(circuit + cirq.Moment(map(cirq.I, Q[: state.width])))
        circuit = cirq.Circuit(op for op in circuit.all_operations() if not cirq.is_measurement(op))
    system = Q[: state.space.num_qubits]
    order = [*system, *(circuit.all_qubits() - set(system))]
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    matrix = simulator.simulate(circuit, qubit_order=order).final_density_matrix
    rest = 2 ** (len(order) - len(system))
    return np.einsum("arbr->ab", matrix.reshape(2 ** len(system), rest, 2 ** len(system), rest))


def marginal(probabilities, order, measured):
    axes = [order.index(qubit) for qubit in measured]
    tensor = np.moveaxis(probabilities.reshape((2,) * len(order)), axes, range(len(axes)))
    return tensor.reshape(2 ** len(axes), -1).sum(axis=1)


def expected(state, experiment):
    """The experiment's distribution, from the whole circuit on each product of eigenvectors."""
    if isinstance(state, CircuitState) and state.width == state.space.num_qubits > 6:
        single = state.circuit.final_state_vector(qubit_order=Q[: state.width])[:, None]
    else:
        weights, vectors = np.linalg.eigh(density_of(state))
        single = vectors[:, weights > 1e-12] * np.sqrt(weights[weights > 1e-12])
    factor = np.ones((1, 1))
    for _ in range(experiment.copies):
        factor = np.kron(factor, single)
    operations = [*experiment.body.all_operations(), *experiment.tail.all_operations()]
    held = experiment.copies * state.space.num_qubits
    used = (qubit.x for operation in operations for qubit in operation.qubits)
    width = max(held, 1 + max([*used, *experiment.measured]))
    tensor = np.kron(factor, np.eye(2 ** (width - held), 1)).astype(complex)
    tensor = tensor.reshape(*(2,) * width, -1)
    args = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(width))
    probabilities = (abs(cirq.apply_unitaries(operations, Q[:width], args)) ** 2).sum(axis=-1)
    return marginal(probabilities, list(range(width)), experiment.measured)


def noisy_distribution(circuit, model, measured):
    """What a circuit with one last measurement reads under a noise model."""
    order = sorted(circuit.all_qubits())
    noisy = cirq.Circuit(model.noisy_moments(circuit, order))
    last = max(index for index, moment in enumerate(noisy) if cirq.is_measurement(moment))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    # Left as they are, measurements in the middle would be drawn once, not averaged over.
    averaged = cirq.dephase_measurements(noisy[:last])
    matrix = simulator.simulate(averaged, qubit_order=order).final_density_matrix
    return marginal(matrix.diagonal().real, order, measured)


def p_value(tallies, probabilities):
    """Pearson's test, with outcomes pooled in order of probability until each pool expects 20."""
    assert not tallies[probabilities < 1e-13].any(), "an impossible outcome was drawn"
    order = np.argsort(probabilities)
    means = probabilities[order] * tallies.sum() / probabilities.sum()
    pools = ((np.cumsum(means) - means) // 20).astype(int)
    wanted, seen = np.bincount(pools, means), np.bincount(pools, tallies[order])
    used = wanted > 0
    if used.sum() < 2:
        return 1.0
    return chi2.sf(((seen - wanted)[used] ** 2 / wanted[used]).sum(), used.sum() - 1)


def assert_drawn_from(tallies, probabilities):
    assert p_value(np.asarray(tallies), np.asarray(probabilities)) > 1e-5


def histogram(result, key="m"):
    bits = result.records[key].reshape(result.repetitions, -1).astype(int)
    return np.bincount(bits @ 2 ** np.arange(bits.shape[1])[::-1], minlength=2 ** bits.shape[1])


def same_counts(first, second):
    return all(
        np.array_equal(a.outcomes, b.outcomes) and np.array_equal(a.tallies, b.tallies)
        for a, b in zip(first, second, strict=True)
    )


class Counting(cirq.Sampler):
    """Keeps what it is sent, and counts the operations tagged "marker" times their repetitions."""

    def __init__(self, inner=None):
        self.inner = inner or cirq.Simulator(seed=1)
        self.circuits = []
        self.preparations = 0

    def run_sweep(self, program, params, repetitions=1):
        results = self.inner.run_sweep(program, params, repetitions)
        markers = sum("marker" in operation.tags for operation in program.all_operations())
        self.circuits.append(program)
        self.preparations += markers * repetitions * len(results)
        return results
