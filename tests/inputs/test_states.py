import pickle

import cirq
import numpy as np
import pytest
import sympy

import symdisc
from symdisc.backends.exact import exact_factor
from symdisc.inputs.states import ReadOptions, read_state
from symdisc_devices import InputError

A, B, C = cirq.LineQubit.range(3)
VECTOR = np.array([1, 2j, -3, 0.5])
PURE = np.outer(VECTOR, VECTOR.conj()) / np.vdot(VECTOR, VECTOR)


def read(source, **reading):
    return read_state(source, ReadOptions(**reading))[0]


def density(source, **reading):
    factor = read(source, **reading).factor
    return factor @ factor.conj().T


@pytest.mark.parametrize(
    "array",
    [VECTOR, VECTOR[:, None], VECTOR[None], VECTOR.astype("c8"), 1e-200 * VECTOR, 7 * PURE],
)
def test_arrays_of_any_shape_precision_and_norm(array, tmp_path):
    np.save(tmp_path / "state.npy", array)
    np.savez(tmp_path / "state.npz", anything=array)
    for source in (array, array.tolist(), tmp_path / "state.npy", str(tmp_path / "state.npz")):
        np.testing.assert_allclose(density(source), PURE, atol=1e-6)


def test_a_pure_matrix_in_single_precision_has_rank_one():
    assert read(PURE.astype("c8")).factor.shape == (4, 1)


@pytest.mark.parametrize(
    "text",
    [
        "1\n2j\n-3\n0.5\n",
        "# amplitudes\n1, 2i, -3, .5,\n\n",
        "sep=;\n1;0+2i;-3;0,5",
        '"1"\t"2j"\t"-3"\t"0,5"',
        "[1, 0 + 2j, \N{MINUS SIGN}3, 5e-1]",
        " (1+0j) (0+2j) (-3+0j) (0.5-0j)",
        "[[1], [2j], [-3], [0.5]]",
    ],
)
def test_text_arrays(text, tmp_path):
    (tmp_path / "state.csv").write_text(text, encoding="utf-8")
    np.testing.assert_allclose(density(tmp_path / "state.csv"), PURE, atol=1e-12)


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_what_savetxt_writes(delimiter, tmp_path):
    np.savetxt(tmp_path / "rho.txt", PURE, delimiter=delimiter)
    np.testing.assert_allclose(density(tmp_path / "rho.txt"), PURE, atol=1e-12)


def test_little_endian_arrays():
    order = [0, 2, 1, 3]
    np.testing.assert_allclose(
        density(PURE[order][:, order], qubit_order="little"), PURE, atol=1e-9
    )


def test_a_subsystem_is_renumbered_in_the_order_given():
    rho = cirq.testing.random_density_matrix(8, random_state=1)
    expected = cirq.partial_trace(rho.reshape((2,) * 6), [2, 0]).reshape(4, 4)
    np.testing.assert_allclose(density(rho, system=[2, 0]), expected, atol=1e-12)
    state = read(cirq.Circuit(cirq.X(A), cirq.H(B), cirq.Y(C)), system=[2, 0])
    assert state.circuit == cirq.FrozenCircuit(cirq.Y(A), cirq.X(B), cirq.H(C))
    assert (state.space.num_qubits, state.width) == (2, 3)


def test_registers_have_no_padding():
    state = read(np.ones(25), dims=[5, 5])
    assert (state.space.num_qubits, state.factor.shape) == (6, (25, 1))


@pytest.mark.parametrize(
    ("source", "reading", "message"),
    [
        ([1, np.nan], {}, r"entry \[1\].*NaN"),
        ([0, 0], {}, "zero"),
        ([[1, 1], [0, 1]], {}, "not Hermitian"),
        ([[1, 2], [2, 1]], {}, "not positive"),
        ([[-1, 0], [0, -1]], {}, "not positive"),
        (np.ones((2, 4)), {}, "neither a vector nor a square"),
        ([[1], [1, 2]], {}, "differ in length"),
        (["a", "b"], {}, "not numbers"),
        (np.ones(5), {}, "--dims 5"),
        (np.ones(64), {"dims": [5, 5]}, "25 values"),
        (np.ones(6), {"dims": [2, 3]}, "equal registers"),
        (np.ones(5), {"dims": [5], "qubit_order": "little"}, "little-endian"),
        (np.ones(4), {"system": [2]}, "qubit 2"),
        (np.ones(4), {"system": [0, 0]}, "distinct"),
        (np.ones(8), {"system": [0, 1], "dims": [3]}, "past --dims"),
        (np.ones(4), {"qubit_order": "litle"}, "'little'"),
        (cirq.Circuit(), {}, "no qubits"),
        (cirq.Circuit(cirq.X(A)), {"dims": [5]}, "3 qubits"),
        (cirq.Circuit(cirq.X(A) ** sympy.Symbol("t")), {}, "--param t="),
        (cirq.Circuit(cirq.IdentityGate(qid_shape=[3])(cirq.LineQid(0, 3))), {}, "3 levels"),
        (cirq.Circuit(cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A)), 10**9)), {}, "limit"),
        (7, {}, "not a circuit"),
    ],
)
def test_what_is_no_state_is_refused(source, reading, message):
    with pytest.raises(InputError, match=message):
        read(source, **reading)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.qasm", b"", "empty"),
        ("a.qasm", b" \n", "empty"),
        ("a.qasm", b"\x89PNG\0\0\0", "binary"),
        ("a.npy", pickle.dumps(VECTOR), "never loaded"),
        ("a.npy", b"\x93NUMPY\x01", "damaged"),
        ("a.npz", b"PK\x03\x04...", "damaged"),
        ("a.json", b'{\n"a": }', "line 2"),
        ("a.json", b'{"a": 1}', "not a Cirq circuit"),
        ("a.json", b'{"cirq_type": "Nothing"}', "Nothing"),
        ("a.csv", b"1,0\n0", "line 2 has 1"),
        ("a.csv", b"1\n(0.5)", "line 2: .* negative"),
        ("a.csv", b"1\n#N/A\n1", "line 2: .* spreadsheet"),
        ("a.csv", b"re,im\n1,0", "line 1: 're'"),
        ("a.txt", b"1 +2j 3 -4j", "commas"),
    ],
)
def test_bad_files_are_named(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(tmp_path / name)


def test_object_arrays_are_not_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1, None]), allow_pickle=True)
    with pytest.raises(InputError, match="pickled"):
        read(tmp_path / "a.npy")


def test_cirq_json_has_its_qubits_sorted(tmp_path):
    late, early = cirq.NamedQubit("q10"), cirq.NamedQubit("q2")
    cirq.to_json(cirq.Circuit(cirq.X(late), cirq.measure(early)), tmp_path / "c.json")
    state = read(tmp_path / "c.json")
    assert (state.circuit, state.width) == (cirq.FrozenCircuit(cirq.X(B)), 2)


@pytest.mark.parametrize(
    "operation",
    [cirq.rx(np.nan)(A), cirq.CZ(A, B) ** np.inf, cirq.ry(np.nan).controlled()(A, B)],
)
def test_angles_must_be_finite(operation):
    with pytest.raises(InputError, match="not finite"):
        read(cirq.Circuit(operation))


def test_only_final_measurements_are_dropped():
    kept = [cirq.H(A), cirq.measure(A, key="read"), cirq.X(B).with_classical_controls("read")]
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(C), cirq.measure(C, key="inner")))
    circuit = cirq.Circuit(cirq.reset(A), kept, cirq.measure(B, C, key="half"), inner)
    assert set(read(circuit).circuit.all_operations()) == {
        *kept,
        cirq.measure(C, key="half"),
        cirq.H(C),
    }


@pytest.mark.parametrize("inside", [False, True])
def test_a_channel_that_cannot_be_hashed_beside_a_subcircuit_that_measures(inside):
    prepare = cirq.StatePreparationChannel(np.array([0.6, 0.8]))(A)
    inner = cirq.FrozenCircuit([prepare] * inside, cirq.CNOT(A, B), cirq.measure(B))
    circuit = cirq.Circuit([prepare] * (not inside), cirq.CircuitOperation(inner))
    assert symdisc.score(circuit, "number", system=[0]).purity == pytest.approx(0.36**2 + 0.64**2)
    assert symdisc.certify(circuit, "permutation", seed=1).verdict == "pass"


@pytest.mark.parametrize(
    "condition",
    [
        cirq.BitMaskKeyCondition("m", target_value=0, equal_target=True),
        cirq.KeyCondition(cirq.MeasurementKey("m"), index=0),
    ],
)
@pytest.mark.parametrize("nested", [False, True])
def test_a_condition_in_a_subcircuit_keeps_its_meaning(condition, nested):
    reads = [cirq.X(A), cirq.measure(A, key="m")] * 2
    flip = cirq.X(B).with_classical_controls(condition)
    flip = cirq.CircuitOperation(cirq.FrozenCircuit(flip)) if nested else flip
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(reads, flip), measurement_key_map={"m": "n"})
    assert abs(exact_factor(read(cirq.Circuit(inner)))[0b01, 0]) == pytest.approx(1)
