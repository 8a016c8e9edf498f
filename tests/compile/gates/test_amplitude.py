import math

import cirq
import numpy as np
import pytest

from symdisc_compile import gates
from symdisc_devices import InputError
from tests.compile.gates.reference import cz_count, evolve, padded, random_state, run, schur_basis

EDGES = [0, 0.02, 0.5, 1]
q = cirq.LineQubit.range(8)


class Opaque(cirq.Gate):
    """A gate that offers nothing but its inverse."""

    def _num_qubits_(self):
        return 2

    def __pow__(self, exponent):
        return Opaque()


def problem_with(probability, **options):
    angle = 2 * math.asin(math.sqrt(probability))
    preparation = cirq.Circuit(cirq.ry(angle)(q[0]), cirq.H(q[1]), cirq.ISWAP(q[0], q[1]))
    return gates.AmplitudeProblem(preparation, [q[1]], [1], **options)


def final_state(circuit, n):
    operations = [op for op in circuit.all_operations() if not cirq.is_measurement(op)]
    return evolve(operations, q[:n], np.eye(2**n, 1)).ravel()


def counter_distribution(probability, size):
    theta = math.asin(math.sqrt(probability))
    waves = np.exp(2j * np.outer([theta, -theta], np.arange(size)))
    return (abs(np.fft.fft(waves) / size) ** 2).mean(axis=0)


@pytest.mark.parametrize("ancilla", [False, True])
@pytest.mark.parametrize("n", range(1, 10))
def test_a_region_is_reflected(n, ancilla):
    rng, state = np.random.default_rng(n), random_state(2**n)
    regions = [[], [0], [int(rng.integers(2**n))], range(2**n), range(1, 2**n), range(2**n // 3)]
    if n < 7:
        regions.append(np.flatnonzero(rng.random(2**n) < 0.4))
    for region in regions:
        expected = np.where(np.isin(np.arange(2**n), region), -state, state)
        result = run(gates.RegionReflection(n, region, ancilla), state)
        np.testing.assert_allclose(result, padded(expected, ancilla), atol=1e-10)


def test_both_constructions_of_a_wide_reflection():
    state, region = random_state(256), [3, 200, 201]
    own, controlled = gates.RegionReflection(8, region).constructions(q)
    expected = np.where(np.isin(np.arange(256), region), -state, state)
    for construction in (own, controlled):
        np.testing.assert_allclose(evolve(construction, q, state).ravel(), expected, atol=1e-10)


@pytest.mark.parametrize("n", [8, 9, 20])
def test_the_cost_of_marking_one_state(n):
    assert cz_count(gates.RegionReflection(n, [0], ancilla=True)) <= 6 * n - 11
    assert cz_count(gates.RegionReflection(n, [0])) <= 4 * n * (n - 1)


@pytest.mark.parametrize("ancilla", [None, q[2]])
@pytest.mark.parametrize("rounds", [0, 1, 3])
def test_amplification_rotates_by_twice_the_angle(rounds, ancilla):
    state = final_state(problem_with(0.1, ancilla=ancilla).amplified(rounds), 3).reshape(2, 2, 2)
    expected = math.sin((2 * rounds + 1) * math.asin(math.sqrt(0.1))) ** 2
    assert np.linalg.norm(state[:, 1, 0]) ** 2 == pytest.approx(expected)


def test_a_sector_is_amplified_through_its_readout():
    # The state 0001 has the weight 1/4 in the symmetric sector, which one round takes to 1.
    spin = gates.SpinReadout(4)
    marked = np.flatnonzero(spin.decode(np.arange(2 ** len(spin.measured_qubits))) == 4)
    problem = gates.AmplitudeProblem(
        cirq.Circuit(cirq.X(q[3])),
        [q[i] for i in spin.measured_qubits],
        marked,
        readout=cirq.Circuit(spin.on(*q[:4])),
    )
    w_state = schur_basis(4)[(0, 0, 0, 0), 1]
    assert abs(w_state @ final_state(problem.amplified(1), 4)) == pytest.approx(1)
    result = cirq.Simulator(seed=1).run(problem.measured(1), repetitions=20)
    assert problem.hits(result.data["amplitude"]) == 20


def test_every_use_of_an_opaque_preparation_is_counted_and_none_is_controlled():
    problem = gates.AmplitudeProblem(cirq.Circuit(Opaque().on(*q[:2])), q[:2], [1, 2])
    estimation = gates.PhaseEstimation(problem, q[2:5])

    def uses(circuit):
        return sum(isinstance(op.gate, Opaque) for op in circuit.all_operations())

    assert uses(problem.measured(4)) == 9
    assert uses(estimation.circuit()) == estimation.uses_per_shot == 15
    assert estimation.estimate([1, 7, 2]).uses == 45


@pytest.mark.parametrize("probability", [*EDGES, 0.3])
def test_the_counter_has_the_distribution_that_the_estimate_assumes(probability):
    circuit = gates.PhaseEstimation(problem_with(probability), q[2:5]).circuit()
    chances = (abs(final_state(circuit, 5)) ** 2).reshape(4, 8).sum(axis=0)
    np.testing.assert_allclose(chances, counter_distribution(probability, 8), atol=1e-10)


@pytest.mark.parametrize("probability", [*EDGES, 0.3])
@pytest.mark.parametrize("shots", [1, 100])
def test_phase_estimation_covers(probability, shots):
    rng, chances = np.random.default_rng(1), counter_distribution(probability, 16)
    estimation = gates.PhaseEstimation(problem_with(probability), q[2:6])
    found = [estimation.estimate(rng.choice(16, shots, p=chances)) for _ in range(40)]
    assert sum(e.low <= probability <= e.high for e in found) >= 38
    assert all(e.low <= e.value <= e.high for e in found)
    assert shots == 1 or np.median([e.high - e.low for e in found]) < 0.08


def iterate(probability, accuracy, rng):
    estimation, theta = gates.IterativeEstimation(accuracy), math.asin(math.sqrt(probability))
    uses = 0
    while not estimation.done:
        factor = 2 * estimation.rounds + 1
        uses += factor * estimation.repetitions
        hits = rng.binomial(estimation.repetitions, math.sin(factor * theta) ** 2)
        estimation = estimation.record(hits)
    assert estimation.estimate.uses == uses
    return estimation.estimate


@pytest.mark.parametrize("probability", [*EDGES, 0.25, 0.75, 0.9])
def test_iterative_estimation_covers(probability):
    rng = np.random.default_rng(2)
    found = [iterate(probability, 1e-3, rng) for _ in range(200)]
    assert sum(e.low <= probability <= e.high for e in found) >= 190
    assert np.mean([e.uses for e in found]) < 15e3
    assert all(e.low <= e.value <= e.high <= e.low + 2e-3 for e in found)


@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.97, 1])
def test_iterative_estimation_ends_on_hits_that_fit_no_angle(share):
    estimation = gates.IterativeEstimation(1e-4)
    for _ in range(30):
        if not estimation.done:
            estimation = estimation.record(round(share * estimation.repetitions))
    assert estimation.done
    with pytest.raises(InputError, match="takes no more"):
        estimation.record(0)


def test_the_uses_grow_as_one_over_the_accuracy():
    rng = np.random.default_rng(3)
    coarse, fine = (
        np.median([iterate(p, accuracy, rng).uses for p in np.linspace(0.1, 0.9, 30)])
        for accuracy in (1e-3, 1e-5)
    )
    assert math.log(fine / coarse, 100) == pytest.approx(1, abs=0.12)


def test_the_interval_is_rescaled_with_the_estimate():
    estimate = gates.AmplitudeEstimate(0.5, 0.25, 0.625, 0.95, 7)
    assert estimate.rescaled(-2, 1) == gates.AmplitudeEstimate(0, -0.25, 0.5, 0.95, 7)


@pytest.mark.parametrize(
    "operation",
    [
        cirq.measure(q[0]),
        cirq.reset(q[0]),
        cirq.depolarize(0.1).on(q[0]),
        cirq.CircuitOperation(cirq.FrozenCircuit(cirq.measure(q[0]))),
    ],
)
def test_a_preparation_that_is_not_unitary_is_refused(operation):
    with pytest.raises(InputError, match="has no inverse"):
        gates.AmplitudeProblem(cirq.Circuit(operation), q[:1], [1])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: problem_with(0.5, ancilla=q[0]), "in use"),
        (lambda: gates.PhaseEstimation(problem_with(0.5), q[1:3]), "not otherwise used"),
        (lambda: gates.PhaseEstimation(problem_with(0.5), q[2:4]).estimate([]), "one outcome"),
        (lambda: gates.PhaseEstimation(problem_with(0.5), q[2:4]).estimate([4]), "0 and 3"),
        (lambda: gates.IterativeEstimation(0), "between 0 and 1"),
        (lambda: gates.IterativeEstimation(0.1).record(1000), "cannot have 1000 hits"),
        (lambda: gates.IterativeEstimation(1e-9), "at least 1e-07"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(InputError, match=message):
        build()
