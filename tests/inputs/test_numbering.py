"""Which qubit a number means, through the public functions."""

import cirq
import numpy as np
import pytest
import qiskit
import sympy
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, StabilizerState, Statevector

import symdisc
from symdisc.backends.exact import exact_factor
from symdisc.inputs.observables import adopt_observable, parse_observable
from symdisc.inputs.states import ReadOptions, read_state

ANGLES = {1: 0.4, 2: 2.0, 5: 1.1}
Z = {number: pytest.approx(np.cos(angle)) for number, angle in ANGLES.items()}


@pytest.fixture
def physical(tmp_path):
    path = tmp_path / "physical.qasm"
    path.write_text("OPENQASM 3;" + "".join(f"ry({a}) ${n};" for n, a in ANGLES.items()))
    return path


def value(source, observable, **reading):
    state, names = read_state(source, ReadOptions(**reading))
    count = state.space.num_qubits
    if isinstance(observable, str):
        total = parse_observable(observable, count, names)
    else:
        total = adopt_observable(observable, names, count)
    factor = exact_factor(state)
    return np.trace(factor.conj().T @ total.matrix(cirq.LineQubit.range(count)) @ factor).real


@pytest.mark.filterwarnings("error")
def test_physical_qubits_keep_their_numbers(physical):
    assert value(physical, "Z2") == value(physical, "IZI") == Z[2]
    assert value(physical, cirq.Z(cirq.LineQubit(5))) == Z[5]
    assert value(physical, "Z1", system=[5, 1]) == Z[1]
    assert value(physical, SparsePauliOp("IIIIZII")) == Z[2]


def test_numbers_that_fit_only_when_counted_from_0_warn(physical):
    with pytest.warns(UserWarning, match=r"0 is \$1"):
        assert value(physical, "Z0") == Z[1]
    with pytest.warns(UserWarning, match="--system"):
        assert value(physical, "Z1", system=[0, 2]) == Z[5]
    with pytest.warns(UserWarning, match="--system"):
        assert "--system" in symdisc.score(physical, "number", system=[0]).warnings[0]


@pytest.mark.parametrize(
    ("observable", "system"), [("Z0 Z5", None), ("Z4", None), ("ZIIIII", None), ("Z1", [1, 4])]
)
def test_numbers_that_fit_neither_way_are_refused(physical, observable, system):
    with pytest.raises(symdisc.InputError, match=r"no qubit .*\$1, \$2, \$5"):
        value(physical, observable, system=system)


def test_a_cirq_file_keeps_its_qubits_for_a_cirq_sum(tmp_path):
    path = tmp_path / "circuit.json"
    cirq.to_json(cirq.Circuit(cirq.ry(a)(cirq.LineQubit(n)) for n, a in ANGLES.items()), path)
    assert value(path, cirq.Z(cirq.LineQubit(2))) == Z[2]
    with pytest.warns(UserWarning, match="from 0"):
        assert value(path, cirq.Z(cirq.LineQubit(0))) == Z[1]


@pytest.mark.parametrize("kind", [Statevector, DensityMatrix])
def test_qiskits_objects_know_their_order(kind):
    circuit = qiskit.QuantumCircuit(3)
    for qubit, angle in enumerate(ANGLES.values()):
        circuit.ry(angle, qubit)
    assert value(kind(circuit), "Z0") == value(kind(circuit), SparsePauliOp("IIZ")) == Z[1]
    assert value(kind(circuit), "Z", system=[2]) == Z[5]
    with pytest.warns(UserWarning, match="own order"):
        assert value(kind(circuit), "Z0", qubit_order="little") == Z[1]


def test_a_stabilizer_state_is_read():
    circuit = qiskit.QuantumCircuit(2)
    circuit.x(0)
    assert value(StabilizerState(circuit), "Z0") == pytest.approx(-1)


def test_a_runs_result_keeps_the_warning(physical, tmp_path):
    (tmp_path / "z.txt").write_text("Z0")
    with pytest.warns(UserWarning, match="physical"):
        result = symdisc.run(physical, "number", target=tmp_path / "z.txt", accuracy=0.1, seed=1)
    assert "physical" in result.warnings[0]


def test_a_sweep_is_no_value_for_param():
    circuit = cirq.Circuit(cirq.X(cirq.LineQubit(0)) ** sympy.Symbol("t"))
    for call in (symdisc.score, symdisc.read_circuit):
        with pytest.raises(symdisc.InputError, match="Linspace"):
            call(circuit, param=cirq.Linspace("t", 0, 1, 3))
    assert not cirq.is_parameterized(
        symdisc.read_circuit(circuit, param=cirq.ParamResolver({"t": 1}))
    )
