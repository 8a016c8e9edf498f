"""One-qubit bases as a sweep, on Cirq's, Google's and other vendors' samplers."""

import cirq
import cirq_aqt
import cirq_ionq
import numpy as np
import pytest
from scipy.stats import unitary_group

from symdisc.backends import external
from symdisc.backends.configuration import Configuration
from symdisc.backends.external import External
from symdisc.backends.programs.flattening import elementary
from symdisc.backends.programs.program import Program
from symdisc.backends.simulator import Simulator
from symdisc.backends.swept_bases import swept_bases
from symdisc.data.bases import Bases
from symdisc.data.design import ProductDesign
from symdisc.data.shots import ProductShots
from symdisc_compile.gates.barrier import Barrier
from symdisc_devices import load
from tests.backends.engine_service import Service, close_streams
from tests.backends.reference import Counting, assert_drawn_from

Q = cirq.LineQubit.range(4)
PREPARATION = cirq.FrozenCircuit(
    cirq.MatrixGate(unitary_group.rvs(4, random_state=1)).on(Q[2], Q[0]),
    Barrier(3).on(*Q[:3]),
    cirq.H(Q[1]),
    cirq.CCX(Q[1], Q[2], Q[0]),
    cirq.ISWAP(Q[1], Q[2]) ** 0.3,
)
# Qubit 3 is idle, and the others are read out of order.
MEASURED = (Q[2], Q[3], Q[0])
TURNS = unitary_group.rvs(2, 6, random_state=2).reshape(2, 3, 2, 2)


class IonQService:
    """Serializes each circuit as the real service does, and then simulates it."""

    def create_job(self, circuit, repetitions, target):
        cirq_ionq.Serializer().serialize_single_circuit(circuit)
        qubits = cirq.LineQubit.range(max(circuit.all_qubits()).x + 1)
        weights = np.abs(circuit[:-1].final_state_vector(qubit_order=qubits)) ** 2
        read = {"m": [qubit.x for qubit in circuit[-1].operations[0].qubits]}
        result = cirq_ionq.SimulatorResult(dict(enumerate(weights)), len(qubits), read, repetitions)
        return type("Job", (), {"results": lambda _: result})()


def exact(turns):
    circuit = PREPARATION.unfreeze() + map(cirq.Gate.on, map(cirq.MatrixGate, turns), MEASURED)
    amplitudes = circuit.final_state_vector(qubit_order=[*MEASURED, Q[1]])
    return (np.abs(amplitudes) ** 2).reshape(8, 2).sum(axis=1)


@pytest.mark.parametrize(
    "sampler",
    [
        cirq.Simulator(seed=1),
        cirq_ionq.Sampler(IonQService(), "simulator", seed=1),
        cirq_aqt.AQTSamplerLocalSimulator(simulate_ideal=True),
    ],
    ids=["cirq", "ionq", "aqt"],
)
def test_each_basis_is_read_along_its_axes(sampler):
    design = ProductDesign(Bases.after(TURNS), np.array([3000, 3000]))
    chunks = External(sampler, compiled=False).sample_bases(
        Program.of([PREPARATION], MEASURED), design, "key"
    )
    shots = ProductShots.joined(list(chunks))
    assert not Configuration.checked(sampler, None, None, False).noisy
    for setting, turns in enumerate(TURNS):
        outcomes = shots.bits(shots.settings == setting) @ [4, 2, 1]
        assert_drawn_from(np.bincount(outcomes, minlength=8), exact(turns))


def test_elementary_gates_keep_the_unitary():
    circuit = cirq.Circuit(elementary(PREPARATION))
    assert {type(op.gate) for op in circuit.all_operations()} == {cirq.PhasedXZGate, cirq.CZPowGate}
    assert cirq.allclose_up_to_global_phase(circuit.unitary(), PREPARATION.unitary(), atol=1e-7)


def test_short_replies_in_bases_are_topped_up(monkeypatch):
    class Short(Counting):
        def run_sweep(self, program, params, repetitions=1):
            return super().run_sweep(program, params, min(repetitions, 40))[:2]

    monkeypatch.setattr(external, "MAX_SHOTS_A_CALL", 250)
    design = ProductDesign(Bases.pauli([[0], [1], [2], [6], [3]]), np.array([70, 70, 70, 600, 5]))
    program = Program.of([cirq.FrozenCircuit(cirq.X(Q[0]))], (Q[0],))
    chunks = External(Short(Simulator(seed=1)), compiled=False).sample_bases(program, design, "key")
    shots = ProductShots.joined(list(chunks))
    codes, bits = shots.bases.codes[shots.settings, 0], shots.bits()[:, 0]
    assert np.bincount(codes).tolist() == [70, 70, 70, 5, 0, 0, 600]
    assert [set(bits[codes == code]) for code in (0, 2, 6, 3)] == [{0, 1}, {1}, {0}, {0}]


def test_wide_sweeps_fit_the_engine():
    service, device = Service(), load("willow_pink")
    codes = np.random.default_rng(1).integers(3, size=(10_000, 100))
    program = Program.of([], device.qubits[:100])
    jobs = list(swept_bases(program, Bases.pauli(codes), np.full(10_000, 100), 10**6))
    assert (len(jobs), sum(map(len, jobs))) == (11, 10_000)
    device.validate(jobs[0].circuit())
    packed = service.engine().context._serialize_run_context(jobs[0].sweep(), 100)
    close_streams()
    assert packed.ByteSize() < external.MAX_MESSAGE_SIZE
