import cirq
import numpy as np
import pytest
import qsimcirq

from symdisc_compile.gates import Barrier
from symdisc_devices import InputError


@pytest.mark.parametrize(
    "simulator",
    [cirq.Simulator, cirq.DensityMatrixSimulator, cirq.CliffordSimulator, qsimcirq.QSimSimulator],
)
def test_simulators_pass_over_a_wide_barrier(simulator):
    qubits = cirq.LineQubit.range(8)
    circuit = cirq.Circuit(cirq.X(qubits[1]), Barrier(8).on(*qubits), cirq.measure(qubits, key="m"))
    assert simulator().run(circuit, repetitions=3).histogram(key="m") == {64: 3}


def test_a_barrier_is_its_own_inverse_and_survives_json():
    barrier = Barrier(num_qubits=2)
    assert np.array_equal(cirq.unitary(barrier), np.eye(4))
    assert cirq.inverse(barrier) == barrier != Barrier(3)
    assert cirq.read_json(json_text=cirq.to_json(barrier)) == barrier
    with pytest.raises(InputError, match="at least 1"):
        Barrier(0)


def test_the_first_format_still_opens():
    stored = '{"cirq_type": "symdisc_compile.gates.Barrier", "format": 1, "num_qubits": 3}'
    assert cirq.read_json(json_text=stored) == Barrier(3)
