"""Barriers, waits, tags, moments, qubits and readouts come through the compiler as they went in."""

import itertools

import cirq
import cirq_google
import numpy as np
import pytest
import stim
import sympy

import symdisc_devices
from symdisc_compile import compile_circuit, plot_placement, report_circuit, write_circuit
from symdisc_compile.gates import Barrier
from symdisc_devices.errors import InputError
from tests.compile.equivalence import (
    assert_same_distribution,
    assert_same_unitary,
    random_gate,
    scatter,
)

WILLOW, WEBER = symdisc_devices.load("willow_pink"), symdisc_devices.load("weber")
Q = cirq.LineQubit.range(6)
ROW = A, B, C, D = [cirq.GridQubit(5, column) for column in range(4, 8)]
ROOT_X = cirq.X**0.5


def gates(circuit, device=WILLOW, **options):
    return compile_circuit(circuit, device, **options).report.two_qubit_gates


def moments_with(kind, circuit):
    return sum(any(isinstance(op.gate, kind) for op in moment) for moment in circuit)


def random_experiment(seed, qubits):
    """Gates among barriers, waits, tags, readouts, resets and feed-forward."""
    rng = np.random.default_rng(seed)
    parts = [random_gate(rng) for _ in range(9)]
    parts += [Barrier(2), Barrier(4), cirq.WaitGate(cirq.Duration(nanos=400)), cirq.ResetChannel()]
    parts += [cirq.MeasurementGate(1, "a"), cirq.MeasurementGate(1, "b")]
    operations = list(scatter([parts[i] for i in rng.permutation(15)], 4, rng).all_operations())
    operations.insert(4, cirq.CZ(Q[0], Q[1]).with_tags("mine"))
    operations.insert(8, cirq.CX(Q[2], Q[1]).with_tags(cirq_google.CalibrationTag("x")))
    operations += [cirq.H(Q[seed % 4]).with_classical_controls("a"), cirq.measure(*Q[:3], key="m")]
    return cirq.Circuit(operations).transform_qubits(lambda qubit: qubits[qubit.x])


FLAGS = ["keep_qubits", "keep_moments", "ignore_barriers", "decouple", "from_zeros"]
OPTIONS = [{}, *({flag: True} for flag in FLAGS), {"tags_to_ignore": ["mine"]}]


@pytest.mark.parametrize("options", OPTIONS, ids=lambda options: "".join(options) or "default")
def test_every_option_keeps_the_distribution(options):
    for seed in range(3):
        circuit = random_experiment(10 * OPTIONS.index(options) + seed, ROW)
        compiled = compile_circuit(circuit, WILLOW, **options)
        assert_same_distribution(circuit, compiled)
        WILLOW.validate(compiled.circuit.map_operations(lambda op: op.without_classical_controls()))
        waits = [
            op.gate for op in compiled.circuit.all_operations() if type(op.gate) is cirq.WaitGate
        ]
        pulses = 50 if "decouple" in options else 0
        assert 400 - pulses <= sum(wait.duration.total_nanos() for wait in waits) <= 400


def test_barriers_hold_unless_they_are_ignored():
    held = cirq.Circuit([cirq.CX(*Q[:2]), Barrier(2).on(*Q[:2])] * 3)
    assert gates(held) == gates(held, from_zeros=False, ends_in_measurement=True) == 3
    assert gates(held, ignore_barriers=True) == 1
    assert gates(cirq.Circuit(cirq.CircuitOperation(held.freeze(), repetitions=2))) == 6
    elsewhere = cirq.Circuit([cirq.CX(*Q[:2]), Barrier(1).on(Q[2])] * 3)
    assert gates(elsewhere) == 1


def test_a_swap_costs_nothing_unless_a_barrier_parts_it_from_later_gates():
    swap, barrier = cirq.SWAP(*Q[:2]), Barrier(2).on(*Q[:2])
    circuit = cirq.Circuit(swap, barrier, swap, barrier, swap, barrier, cirq.measure(*Q[:2]))
    assert gates(circuit) == 6
    assert_same_distribution(
        cirq.X(Q[0]) + circuit, compile_circuit(cirq.X(Q[0]) + circuit, WILLOW)
    )


def test_a_barrier_orders_gates_on_different_qubits():
    circuit = cirq.Circuit(cirq.H(A), Barrier(2).on(A, B), cirq.H(B), cirq.CZ(C, D))
    compiled = compile_circuit(circuit, WILLOW, keep_qubits=True).circuit
    assert compiled.prev_moment_operating_on([A]) < compiled.next_moment_operating_on([B])


def test_a_last_barrier_does_not_keep_measurements_apart():
    circuit = cirq.Circuit(cirq.measure(Q[0]), cirq.H(Q[1]), cirq.measure(Q[1]), Barrier(2)(*Q[:2]))
    assert len(compile_circuit(circuit, WILLOW).circuit[-1]) == 2


def test_a_reset_of_zeros_after_a_barrier_needs_no_reset():
    circuit = cirq.Circuit(Barrier(2).on(*Q[:2]), cirq.reset_each(*Q[:2]), cirq.H(Q[0]))
    WEBER.validate(compile_circuit(circuit, WEBER, from_zeros=True).circuit)


def test_an_echo_keeps_its_waits_and_its_pulse():
    wait = cirq.wait(Q[0], micros=10)
    echo = cirq.Circuit(cirq.H(Q[0]), wait, cirq.X(Q[0]), wait, cirq.H(Q[0]), cirq.measure(Q[0]))
    assert compile_circuit(echo, WILLOW).report.duration_ns == 20_000 + 3 * 25 + 600


def test_a_wait_of_symbolic_length_has_no_fidelity():
    circuit = cirq.Circuit(cirq.H(Q[0]), cirq.wait(Q[0], nanos=sympy.Symbol("t")))
    report = compile_circuit(circuit, WILLOW).report
    assert report.estimated_fidelity is None
    assert "wait's length is a symbol" in report.warnings[0]


def test_a_loschmidt_echo_is_kept_on_request():
    there = cirq.Circuit(
        cirq.H(Q[0]), cirq.CX(Q[0], Q[1]), cirq.ISWAP(Q[1], Q[2]), cirq.SWAP(*Q[:2])
    )
    echo = there + cirq.inverse(there)
    kept = compile_circuit(echo, WILLOW, keep_moments=True)
    assert (gates(echo), kept.report.two_qubit_gates) == (0, 12)
    assert_same_unitary(echo, kept)


def test_native_moments_are_kept_one_for_one():
    circuit = cirq.Circuit(
        cirq.Moment(ROOT_X(A), cirq.CZ(B, C), tags=("first",)),
        cirq.Moment(),
        cirq.Moment(cirq.measure(A), cirq.CZ(B, C)),
        cirq.Moment(cirq.T(B)),
    )
    kept = compile_circuit(circuit, WILLOW, keep_moments=True, keep_qubits=True).circuit
    assert [(m.qubits, m.tags) for m in kept] == [(m.qubits, m.tags) for m in circuit]


def test_qubits_are_kept_on_request():
    circuit = cirq.Circuit(cirq.H(A), cirq.CX(A, B), cirq.SWAP(B, C), cirq.CX(C, D))
    kept = compile_circuit(circuit, WILLOW, keep_qubits=True)
    assert list(kept.report.initial_layout) == list(kept.report.final_layout) == ROW
    assert not kept.report.warnings
    assert_same_unitary(circuit, kept)
    far = compile_circuit(circuit + cirq.ISWAP(A, D) ** 0.3, WILLOW, keep_qubits=True).report
    assert list(far.initial_layout) == ROW
    assert "no coupler" in far.warnings[0]
    numbered = compile_circuit(
        cirq.Circuit(cirq.CX(Q[3], Q[4])), symdisc_devices.load("line:6"), keep_qubits=True
    )
    assert numbered.circuit.all_qubits() == {cirq.GridQubit(0, 3), cirq.GridQubit(0, 4)}


def test_googles_tags_pass_through():
    tagged = [
        cirq.CZ(A, B).with_tags(cirq_google.CalibrationTag("token")),
        (cirq.Z(A) ** 0.3).with_tags(cirq_google.PhysicalZTag()),
        cirq.FSimGate(0.3, 0.1).on(B, C).with_tags(cirq_google.FSimViaModelTag()),
        cirq.measure(A, key="m").with_tags(cirq_google.InternalTag("name", "package")),
    ]
    circuit = cirq.Circuit(cirq.CX(A, B), tagged[0], tagged, cirq.H(C))
    compiled = compile_circuit(circuit, WILLOW, keep_qubits=True).circuit
    assert sorted((op for op in compiled.all_operations() if op.tags), key=str) == sorted(
        [tagged[0], *tagged], key=str
    )
    cirq_google.CircuitSerializer().serialize(compiled)


def test_a_tagged_part_is_left_as_it_is():
    pulses = cirq.FrozenCircuit(cirq.X(A), cirq.X(A), cirq.CZ(A, B), cirq.CZ(A, B))
    circuit = cirq.Circuit(cirq.H(A), cirq.CircuitOperation(pulses).with_tags("keep"), cirq.H(A))
    assert not compile_circuit(circuit, WILLOW).circuit
    kept = compile_circuit(circuit, WILLOW, keep_qubits=True, tags_to_ignore=["keep"])
    assert [op.untagged for op in kept.circuit.all_operations() if op.tags] == [
        *pulses.all_operations()
    ]
    assert not kept.report.warnings
    foreign = cirq.Circuit(cirq.CX(A, B).with_tags("keep"))
    assert (
        "not native" in compile_circuit(foreign, WILLOW, tags_to_ignore="keep").report.warnings[0]
    )


def surface_code(distance, rounds):
    """Stim's memory experiment in H, CZ, measurements and resets, on the qubits of willow_pink."""
    source = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=distance, rounds=rounds
    )
    points = {
        i: complex(x + y, x - y) / 2 for i, (x, y) in source.get_final_qubit_coordinates().items()
    }
    live = {complex(qubit.row, qubit.col): qubit for qubit in WILLOW.qubits}
    first = next(iter(points.values()))
    copies = (
        {i: live.get(at + turn * (p - first)) for i, p in points.items()}
        for at in live
        for turn in (1, 1j)
    )
    place = next(copy for copy in copies if all(copy.values()))
    moments, keys = [], itertools.count()
    for line in source.flattened():
        qubits = [place[t.value] for t in line.targets_copy() if t.is_qubit_target]
        if line.name == "CX":
            turns = cirq.H.on_each(qubits[1::2])
            moments += [turns, list(map(cirq.CZ, qubits[::2], qubits[1::2])), turns]
        if line.name == "H":
            moments.append(cirq.H.on_each(qubits))
        if line.name in ("M", "MR"):
            moments.append([cirq.measure(qubit, key=f"m{next(keys)}") for qubit in qubits])
        if line.name in ("R", "MR"):
            moments.append(cirq.reset_each(*qubits))
    return cirq.Circuit.from_moments(*moments)


@pytest.mark.parametrize("distance", [3, 5])
def test_a_surface_code_gets_no_longer(distance):
    circuit = surface_code(distance, 3)
    given, compiled = report_circuit(circuit, WILLOW), compile_circuit(circuit, WILLOW)
    assert compiled.report.duration_ns < given.duration_ns
    assert compiled.report.two_qubit_gates == given.two_qubit_gates
    assert moments_with(cirq.MeasurementGate, compiled.circuit) == 4
    assert moments_with(cirq.ResetChannel, compiled.circuit) == 4


def test_readouts_are_gathered_though_gates_are_routed_between_them():
    rounds = [
        [cirq.CX(Q[a], Q[b]) for a, b in [(0, 3), (1, 3), (1, 4), (2, 4), (0, 5), (2, 5), (0, 4)]]
        + [cirq.measure(q, key=f"{q}{index}") for q in Q[3:]]
        + cirq.reset_each(*Q[3:])
        for index in range(3)
    ]
    staggered = cirq.Circuit(cirq.Moment(op) for ops in rounds for op in ops)
    compiled = compile_circuit(staggered, symdisc_devices.load("line:6"))
    assert compiled.report.swaps
    assert moments_with(cirq.MeasurementGate, compiled.circuit) == 3
    assert moments_with(cirq.ResetChannel, compiled.circuit) == 3


def random_native(seed):
    rng = np.random.default_rng(seed)
    moments = []
    for index in range(rng.integers(1, 10)):
        start = rng.integers(3)
        pair = ROW[start : start + 2] if rng.random() < 0.5 else []
        kinds = [
            ROOT_X,
            cirq.H,
            cirq.T,
            cirq.ResetChannel(),
            cirq.WaitGate(cirq.Duration(nanos=90)),
        ]
        moment = [cirq.CZ(*pair)] if pair else []
        for qubit in (qubit for qubit in ROW if qubit not in pair and rng.random() < 0.6):
            options = [*kinds, cirq.MeasurementGate(1, f"{qubit.col}_{index}")]
            moment.append(options[rng.choice(6, p=[0.3, 0.2, 0.2, 0.1, 0.1, 0.1])].on(qubit))
        moments.append(moment)
    return cirq.Circuit.from_moments(*moments)


def test_a_native_circuit_never_gets_longer_or_more_gates():
    for seed in range(60):
        circuit = random_native(seed)
        given, compiled = report_circuit(circuit, WILLOW), compile_circuit(circuit, WILLOW)
        assert compiled.report.duration_ns <= given.duration_ns
        assert compiled.report.two_qubit_gates <= given.two_qubit_gates
        WILLOW.validate(compiled.circuit)
        if seed < 20:
            assert_same_distribution(circuit, compiled)


def test_simultaneous_readouts_stay_together():
    circuit = cirq.Circuit.from_moments(
        ROOT_X(A),
        [cirq.measure(A, key="a"), cirq.measure(B, key="b")],
        cirq.reset_each(A, B),
        ROOT_X.on_each(A, B, C),
        *(cirq.CZ(B, C), ROOT_X(B), cirq.CZ(A, B), ROOT_X(A), cirq.measure(A, B, C, key="m")),
    )
    assert compile_circuit(circuit, WILLOW).report.duration_ns == 1544


def test_unused_qubits_do_not_stop_a_circuit(tmp_path):
    declared = cirq.LineQubit.range(127)
    used = cirq.Circuit(cirq.H(declared[62]), cirq.CX(*declared[62:64]))
    padding = cirq.Circuit(cirq.I.on_each(declared), cirq.wait(*declared[60:], nanos=8))
    circuit = used + padding + Barrier(127).on(*declared) + cirq.measure(*declared[62:64], key="m")
    compiled = compile_circuit(circuit, WILLOW)
    report = compiled.report
    assert (report.two_qubit_gates, report.qubits) == (1, 2)
    assert report.final_layout[62:64] == compiled.circuit[-1].operations[0].qubits
    assert report.to_dict()["initial_layout"].count(None) == 125
    assert_same_distribution(used + cirq.measure(*declared[62:64], key="m"), compiled)
    write_circuit(compiled.circuit, tmp_path / "out.qasm", report=report)
    assert "Input qubit 63 starts on q[1]" in (tmp_path / "out.qasm").read_text()
    plot_placement(report, WILLOW)


@pytest.mark.parametrize(
    ("qubits", "options", "message"),
    [
        (ROW, {"keep_moments": True, "ignore_barriers": True}, "keep_moments.*ignore_barriers"),
        (
            ROW,
            {"keep_qubits": True, "initial_layout": [B]},
            "keep_qubits contradicts initial_layout",
        ),
        (Q, {"keep_qubits": True}, r"keep_qubits.*q\(0\), q\(1\)"),
        ([A, cirq.GridQubit(99, 0)], {"keep_qubits": True}, r"not: q\(99, 0\)\."),
        (ROW, {"tags_to_ignore": 3}, "list of tags"),
    ],
)
def test_options_that_cannot_be_met_are_named(qubits, options, message):
    with pytest.raises(InputError, match=message):
        compile_circuit(cirq.Circuit(cirq.CX(*qubits[:2])), WILLOW, **options)
