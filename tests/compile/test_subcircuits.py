import cirq
import pytest

import symdisc
import symdisc_compile
import symdisc_devices


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("first", [0, 1])
def test_a_test_for_zero_inside_a_subcircuit_stays_one(first, compiled):
    a, b = cirq.LineQubit.range(2)
    is_zero = cirq.BitMaskKeyCondition("k", target_value=0, equal_target=True)
    inner = cirq.FrozenCircuit(cirq.measure(a, key="k"), cirq.X(b).with_classical_controls(is_zero))
    circuit = cirq.Circuit(
        cirq.X(a) ** first, cirq.CircuitOperation(inner), cirq.measure(b, key="m")
    )
    if compiled:
        circuit = symdisc_compile.compile_circuit(circuit, symdisc_devices.load("line:3")).circuit
    assert symdisc.Simulator(seed=1).run(circuit, repetitions=4).histogram(key="m") == {
        1 - first: 4
    }
