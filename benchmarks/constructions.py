"""CZ gates of the structured gates after routing on `willow_pink`, beside Qiskit's.

Run: python -m benchmarks.constructions [--quick]
"""

import argparse
import math
from collections.abc import Callable, Sequence

import cirq
import numpy as np
from qiskit import QuantumCircuit
from qiskit.synthesis import synth_qft_full, synth_qft_line

import symdisc_devices
from benchmarks.compiler.peers import run_qiskit
from benchmarks.compiler.workloads import Workload, workload
from benchmarks.tables import row, table
from symdisc.groups.algebra.schur import doubled_spins, schur_basis
from symdisc_compile import compile_circuit, gates

DEVICE = symdisc_devices.load("willow_pink")
# Qiskit keeps the control structure of these, and takes any other gate by its matrix.
QISKIT_NAMES = {
    cirq.CNOT: "cx",
    cirq.CZ: "cz",
    cirq.SWAP: "swap",
    cirq.CCX: "ccx",
    cirq.CSWAP: "cswap",
}
# Dense synthesis of a wider matrix takes minutes.
WIDEST_DENSE = 6

Rows = dict[str, Callable[[int], object]]


def on_line(gate: cirq.Gate) -> cirq.Circuit:
    return cirq.Circuit(gate.on(*cirq.LineQubit.range(cirq.num_qubits(gate))))


def ours(subject: cirq.Gate | cirq.Circuit) -> int:
    """One call of the compiler with its defaults, checked by the device's own validation."""
    compiled = compile_circuit(
        on_line(subject) if isinstance(subject, cirq.Gate) else subject, DEVICE
    )
    DEVICE.validate(compiled.circuit)
    return compiled.report.two_qubit_gates


def qiskits(circuit: QuantumCircuit) -> int:
    """Optimization level 3, the best of three seeds."""
    return run_qiskit(Workload("", circuit, cirq.Circuit()), DEVICE, "cz").gates


def qiskit_from_matrix(matrix: np.ndarray) -> int:
    width = (len(matrix) - 1).bit_length()
    circuit = QuantumCircuit(width)
    circuit.unitary(matrix, range(width)[::-1])
    return qiskits(circuit)


def qiskit_from_decomposition(circuit: cirq.Circuit) -> int:
    """Qiskit on our construction, which leaves only the two compilers to differ."""
    index = {qubit: place for place, qubit in enumerate(sorted(circuit.all_qubits()))}
    flat = QuantumCircuit(len(index))
    for part in cirq.decompose(
        circuit, keep=lambda op: not isinstance(op.gate, gates.StructuredGate)
    ):
        wires = [index[qubit] for qubit in part.qubits]
        if part.gate in QISKIT_NAMES:
            getattr(flat, QISKIT_NAMES[part.gate])(*wires)
        else:
            flat.unitary(cirq.unitary(part), wires[::-1])
    return qiskits(flat)


def fourier_matrix(size: int) -> np.ndarray:
    matrix = np.eye(2 ** (size - 1).bit_length(), dtype=complex)
    matrix[:size, :size] = np.fft.ifft(np.eye(size), norm="ortho")
    return matrix


def schur_matrix(n: int) -> np.ndarray:
    return np.hstack([schur_basis(n, doubled).toarray() for doubled in doubled_spins(n)]).T


def cyclic_test(n: int, *, as_drawn: bool = False) -> cirq.Circuit:
    """The paper's discovery circuit for the shifts of 2^n values."""
    *registers, flag = cirq.LineQubit.range(3 * n + 1)
    control, first, second = (registers[start : start + n] for start in (0, n, 2 * n))
    swaps = [cirq.CSWAP(flag, a, b) for a, b in zip(first, second, strict=True)]
    return cirq.Circuit(
        cirq.H.on_each(control),
        gates.ModularAdder(2**n).on(*control, *first),
        [cirq.H(flag), swaps, cirq.H(flag)]
        if as_drawn
        else gates.SwapTest(n).on(flag, *first, *second),
    )


def ghz_strings(n: int) -> list[str]:
    return ["X" * n, *("Z" + "I" * i + "Z" + "I" * (n - 2 - i) for i in range(n - 1))]


def dense(count: Callable[[np.ndarray], int]) -> Callable[[int], object]:
    return lambda n: count(schur_matrix(n)) if n <= WIDEST_DENSE else ""


TABLES: list[tuple[str, Sequence[int], Rows]] = [
    (
        "qubits",
        (5, 8, 16, 32),
        {
            "`FourierTransform`": lambda n: ours(gates.FourierTransform(2**n)),
            "Qiskit, the better of its two": lambda n: min(
                qiskits(synth_qft_full(n)), qiskits(synth_qft_line(n))
            ),
        },
    ),
    (
        "values",
        (3, 5, 6, 7, 9, 12, 16),
        {
            "`FourierTransform`": lambda size: ours(gates.FourierTransform(size)),
            "Qiskit, from the matrix": lambda size: qiskit_from_matrix(fourier_matrix(size)),
            "`FourierReadout`": lambda size: ours(gates.FourierReadout(size)),
            "`ModularAdder`": lambda size: ours(gates.ModularAdder(size)),
            "`DihedralAction`": lambda size: ours(gates.DihedralAction(size)),
            "`DihedralFourierTransform`": lambda size: ours(gates.DihedralFourierTransform(size)),
        },
    ),
    (
        "qubits",
        (3, 4, 5, 6, 8, 10, 16),
        {
            "`SchurTransform`": lambda n: ours(gates.SchurTransform(n)),
            "our dense synthesis": dense(lambda matrix: ours(cirq.MatrixGate(matrix))),
            "Qiskit's dense synthesis": dense(qiskit_from_matrix),
            "`SpinReadout`": lambda n: ours(gates.SpinReadout(n)),
            "`DickeCompression`": lambda n: ours(gates.DickeCompression(n)),
            "`RingMomentumReadout`": lambda n: ours(gates.RingMomentumReadout(n)),
            "`HammingWeight`": lambda n: ours(gates.HammingWeight(n)),
            "`ControlledPermutations.rotations`": lambda n: ours(
                gates.ControlledPermutations.rotations(n)
            ),
            "`ControlledPermutations.symmetric`": lambda n: ours(
                gates.ControlledPermutations.symmetric(n)
            ),
            "`PauliDiagonalizer`, GHZ": lambda n: ours(gates.PauliDiagonalizer(ghz_strings(n))),
            "`RegionReflection`, one state": lambda n: ours(gates.RegionReflection(n, [0])),
            "the same with an ancilla": lambda n: ours(
                gates.RegionReflection(n, [0], ancilla=True)
            ),
        },
    ),
    (
        "cyclic test, qubits a copy",
        (3, 4, 5, 7),
        {
            "with `SwapTest`": lambda n: ours(cyclic_test(n)),
            "Qiskit, given that construction": lambda n: qiskit_from_decomposition(cyclic_test(n)),
            "with controlled SWAPs, as drawn": lambda n: ours(cyclic_test(n, as_drawn=True)),
            "Qiskit, as drawn, the better of its adder and ours": lambda n: min(
                qiskits(workload("cyclic_test", n, "named").for_qiskit),
                qiskit_from_decomposition(cyclic_test(n, as_drawn=True)),
            ),
        },
    ),
]


def estimation_table(trials: int) -> None:
    """Iterative amplitude estimation on exact binomial draws, at uniformly random probabilities."""
    table("accuracy", "mean uses", "uses by sampling, predicted", "intervals that hold")
    rng = np.random.default_rng(0)
    for accuracy in (0.01, 0.001, 0.0001):
        uses = covered = 0
        for probability in rng.random(trials):
            estimation, angle = gates.IterativeEstimation(accuracy), math.asin(probability**0.5)
            while not estimation.done:
                chance = math.sin((2 * estimation.rounds + 1) * angle) ** 2
                estimation = estimation.record(rng.binomial(estimation.repetitions, chance))
            uses += estimation.estimate.uses
            covered += estimation.estimate.low <= probability <= estimation.estimate.high
        # The mean of p (1 - p) is 1/6.
        sampling = (1.96 / accuracy) ** 2 / 6
        row(str(accuracy), f"{uses / trials:,.0f}", f"{sampling:,.0f}", f"{covered / trials:.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the two smallest sizes")
    quick = parser.parse_args().quick
    for heading, every_size, rows in TABLES:
        sizes = every_size[:2] if quick else every_size
        table(heading, *sizes)
        for name, count in rows.items():
            row(name, *map(count, sizes))
    estimation_table(100 if quick else 2000)


if __name__ == "__main__":
    main()
