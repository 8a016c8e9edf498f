import json
import pickle
from pathlib import Path

import cirq
import numpy as np
import pytest
import qsimcirq

from symdisc_compile import gates
from symdisc_devices import InputError
from tests.compile.gates.reference import evolve, random_state, run

# One of each gate. The stored file holds these in the first format, and must open for ever.
EXAMPLES = [
    gates.UniformSuperposition(7),
    gates.ControlPreparation([3, 3], unary=[1]),
    gates.FourierTransform(8),
    gates.FourierTransform(6) ** -1,
    gates.FourierReadout(6),
    gates.ModularAdder(4, subtract=True),
    gates.ModularAdder(3),
    gates.ConstantAdder(3, 2, has_control=True),
    gates.ModularNegation(5),
    gates.DihedralAction(2),
    gates.DihedralFourierTransform(3),
    gates.RegisterPermutation([1, 3, 0, 2]),
    gates.ControlledPermutations.rotations(3),
    gates.SwapTest(1),
    gates.SchurTransform(3),
    gates.SpinReadout(3),
    gates.HammingWeight(2),
    gates.RingMomentumReadout(3),
    gates.PauliDiagonalizer(["XX", "-YY"]),
    gates.DickeCompression(3),
    gates.WeightPacking(3, 1),
    gates.RegionReflection(3, [1, 6]),
]
STORED = Path(__file__).with_name("format_1.json")


def each(examples):
    return pytest.mark.parametrize("gate", examples, ids=lambda gate: type(gate).__name__)


def test_every_gate_has_an_example():
    exported = {getattr(gates, name) for name in gates.__all__}
    kinds = {kind for kind in exported if issubclass(kind, gates.StructuredGate)}
    assert kinds - {gates.StructuredGate, gates.Barrier} == {type(gate) for gate in EXAMPLES}


@each([gate for gate in EXAMPLES if cirq.num_qubits(gate) <= 5])
def test_cirqs_protocols(gate):
    cirq.testing.assert_implements_consistent_protocols(
        gate, exponents=[0.5], setup_code="import symdisc_compile"
    )


@each(EXAMPLES)
def test_a_gate_and_its_inverse_are_values(gate):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    assert (gate**-1) ** -1 == gate**1 == gate != gate**-1
    for value in (gate, gate**-1):
        for copy in (
            cirq.read_json(json_text=cirq.to_json(value)),
            pickle.loads(pickle.dumps(value)),
        ):
            assert (copy, hash(copy)) == (value, hash(value))
        cirq.testing.assert_equivalent_repr(value, setup_code="import symdisc_compile")
        diagram = str(cirq.Circuit(value.on(*qubits)))
        assert ("^-1" in diagram) == isinstance(value, gates.Inverse)


@each(EXAMPLES)
def test_both_simulators_and_every_construction_agree_with_the_decomposition(gate):
    qubits = cirq.LineQubit.range(cirq.num_qubits(gate))
    state = random_state(2 ** len(qubits))
    result = run(gate, state).ravel()
    for value, before, after in ((gate, state, result), (gate**-1, result, state)):
        # Reversed qubits show a mistake in the order of axes.
        circuit, order = cirq.Circuit(value.on(*qubits[::-1])), qubits[::-1]
        for simulator in (cirq.Simulator(), qsimcirq.QSimSimulator()):
            start = before.astype(np.complex64)
            found = simulator.simulate(circuit, qubit_order=order, initial_state=start)
            np.testing.assert_allclose(found.final_state_vector, after, atol=2e-5)
        for construction in value.constructions(qubits):
            np.testing.assert_allclose(
                evolve(construction, qubits, before).ravel(), after, atol=1e-9
            )


def test_the_first_format_still_opens():
    assert cirq.read_json(STORED) == EXAMPLES


@pytest.mark.parametrize(("change", "message"), [({"format": 2}, "Upgrade"), ({"x": 1}, "damaged")])
def test_a_file_that_cannot_be_read_says_why(change, message):
    stored = json.loads(cirq.to_json(gates.SwapTest(1))) | change
    with pytest.raises(InputError, match=message):
        cirq.read_json(json_text=json.dumps(stored))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: gates.FourierTransform(1), "at least 2"),
        (lambda: gates.FourierTransform(2.5), "whole number"),
        (lambda: gates.FourierTransform(2**30 + 1), "out of reach"),
        (lambda: gates.SchurTransform(0), "at least 1"),
        (lambda: gates.WeightPacking(3, 4), "cannot have the weight 4"),
        (lambda: gates.RegisterPermutation([0, 0, 2]), "lacks 1"),
        (lambda: gates.RegionReflection(2, [4]), "does not fit"),
        (lambda: gates.ControlledPermutations.rotations(3).image(4), "no value"),
        (lambda: gates.RingMomentumReadout(2).decode([-1]), "between 0 and 3"),
        (lambda: gates.RingMomentumReadout(2).decode([1.5]), "whole numbers"),
        (lambda: gates.SchurTransform(60).encode([0] * 60, 3), "at most 63"),
        (lambda: gates.ConstantAdder(5, 1, has_control=2), "True or False"),
        (lambda: gates.RegionReflection(3, 5), "list of whole numbers"),
        (lambda: gates.Inverse(cirq.X), "no structured gate"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(InputError, match=message):
        cirq.num_qubits(build())
