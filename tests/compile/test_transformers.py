"""Each pass by itself, as a Cirq transformer."""

from functools import partial

import cirq
import pytest

import symdisc_devices
from symdisc_compile import transformers
from symdisc_devices.errors import InputError
from symdisc_devices.native import NATIVE_GATES
from tests.compile.equivalence import distribution, random_circuit

WEBER = symdisc_devices.load("weber")
Q = cirq.LineQubit.range(5)
ON_THE_SAME_QUBITS = [
    transformers.simplify,
    transformers.merge_one_qubit_gates,
    transformers.schedule,
    *(partial(transformers.synthesize, gate=gate) for gate in NATIVE_GATES),
]


@pytest.mark.parametrize("transformer", ON_THE_SAME_QUBITS)
@pytest.mark.parametrize("seed", range(3))
def test_the_unitary_is_kept(transformer, seed):
    inner = cirq.CircuitOperation(random_circuit(3, 6, seed).freeze(), repetitions=2)
    circuit = random_circuit(5, 20, seed) + inner + cirq.global_phase_operation(1j)
    cirq.testing.assert_allclose_up_to_global_phase(
        transformer(circuit).unitary(qubits_that_should_be_present=Q), circuit.unitary(Q), atol=1e-6
    )


@pytest.mark.parametrize("transformer", [*ON_THE_SAME_QUBITS, transformers.Route(WEBER)])
def test_ignored_tags_and_measurements_are_kept(transformer):
    kept = [cirq.H(Q[0]).with_tags("keep"), cirq.CX(Q[0], Q[3]).with_tags("keep")]
    circuit = cirq.Circuit(random_circuit(4, 8, 0), kept, kept, cirq.measure(*Q[:4], key="m"))
    logger = cirq.TransformerLogger()
    result = transformer(circuit, context=cirq.TransformerContext(logger, tags_to_ignore=("keep",)))
    assert [op.gate for op in result.all_operations() if op.tags] == [cirq.H, cirq.CX] * 2
    assert distribution(result) == pytest.approx(distribution(circuit), abs=1e-7)


def test_each_does_its_job():
    a, b, c = Q[:3]
    circuit = cirq.Circuit(cirq.H(a), cirq.T(a), cirq.CX(a, b), cirq.CX(a, c), cirq.CX(a, b))
    assert len(list(transformers.merge_one_qubit_gates(circuit).all_operations())) == 4
    assert b not in transformers.simplify(circuit).all_qubits()
    gates = {op.gate for op in transformers.synthesize(circuit, gate="syc").all_operations()}
    assert {g for g in gates if not isinstance(g, cirq.PhasedXZGate)} == {NATIVE_GATES["syc"]}
    for moment in transformers.schedule(random_circuit(2, 9, 0) + random_circuit(5, 0, 0)):
        assert len({len(op.qubits) for op in moment}) == 1


def test_the_passes_in_sequence_make_a_valid_circuit():
    circuit = random_circuit(5, 25, 0)
    routed, initial, final = transformers.Route(WEBER).with_layouts(circuit)
    result = transformers.schedule(transformers.synthesize(routed, gate="syc"))
    WEBER.validate(result)
    order = [initial[qubit] for qubit in Q]
    back = cirq.QubitPermutationGate([[final[q] for q in Q].index(site) for site in order])
    cirq.testing.assert_allclose_up_to_global_phase(
        (result + back.on(*order)).unitary(order), circuit.unitary(Q), atol=1e-6
    )


def test_placing_and_then_routing_in_place():
    placed = transformers.place(random_circuit(5, 25, 0), device=WEBER)
    assert placed.all_qubits() <= set(WEBER.qubits)
    _, initial, _ = transformers.Route(WEBER, in_place=True).with_layouts(placed)
    assert all(qubit == site for qubit, site in initial.items())


def test_what_cannot_be_routed_or_placed():
    circuit = cirq.Circuit(cirq.CCX(*Q[:3]).with_tags("keep"))
    with pytest.raises(InputError, match="Cannot route TOFFOLI"):
        transformers.Route(WEBER)(
            circuit, context=cirq.TransformerContext(tags_to_ignore=("keep",))
        )
    with pytest.raises(InputError, match="needs a device"):
        transformers.place(circuit)
