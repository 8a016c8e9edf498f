"""The report's estimated fidelity, beside a density-matrix simulation of the device's noise.

Run: python benchmarks/fidelity.py

Two things are simulated exactly, with no sampling:

- state: the overlap of the noisy state with the ideal one, for a circuit with no measurement;
- outcome: the chance of reading the right bits, for a random circuit that ends in a basis state.
  Its second half undoes the first, and the halves are compiled apart so that they cannot cancel.
"""

import cirq
import numpy as np
from scipy.stats import unitary_group

import symdisc_devices
from symdisc_compile.compiler import compile_circuit
from symdisc_compile.report import build_report

TARGETS = [("willow_pink", "cz"), ("weber", "syc"), ("weber", "sqrt-iswap"), ("rainbow", "syc")]


def scrambler(n: int, layers: int, seed: int) -> cirq.Circuit:
    rng = np.random.default_rng(seed)
    qubits = cirq.LineQubit.range(n)
    return cirq.Circuit(
        cirq.MatrixGate(unitary_group.rvs(4, random_state=rng)).on(qubits[a], qubits[b])
        for _ in range(layers)
        for a, b in rng.permutation(n)[: n // 2 * 2].reshape(-1, 2)
    )


def workloads() -> list[cirq.Circuit]:
    circuits = [scrambler(n, layers, seed=layers) for n in (3, 4, 5) for layers in (2, 4, 8)]
    for n in (4, 5):
        qubits = cirq.LineQubit.range(n)
        circuits.append(cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:])))
        circuits.append(cirq.Circuit(cirq.ry(1).on_each(qubits), cirq.qft(*qubits)))
    return circuits


def noisy_state(circuit: cirq.Circuit, device, qubits) -> np.ndarray:
    noisy = circuit.with_noise(device.noise_model(qubits))
    unmeasured = cirq.Circuit(op for op in noisy.all_operations() if not cirq.is_measurement(op))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    return simulator.simulate(unmeasured, qubit_order=qubits).final_density_matrix


def state_fidelities(circuit: cirq.Circuit, device, gate: str) -> tuple[float, float]:
    compiled = compile_circuit(circuit, device, gate)
    qubits = sorted(compiled.circuit.all_qubits())
    ideal = compiled.circuit.final_state_vector(qubit_order=qubits)
    overlap = ideal.conj() @ noisy_state(compiled.circuit, device, qubits) @ ideal
    return compiled.report.estimated_fidelity, overlap.real


def outcome_fidelities(circuit: cirq.Circuit, device, gate: str) -> tuple[float, float]:
    inputs = sorted(circuit.all_qubits())
    there = compile_circuit(circuit, device, gate)
    undoing = cirq.inverse(circuit) + cirq.X.on_each(inputs[::2])
    back = compile_circuit(undoing, device, gate, initial_layout=there.report.final_layout)
    read = back.report.final_layout
    whole = there.circuit + back.circuit + cirq.Moment(cirq.measure(*read, key="m"))
    report = build_report(
        whole,
        device,
        gate,
        initial_layout=there.report.initial_layout,
        final_layout=read,
        swaps=0,
        seconds=0,
        unrouted_two_qubit_gates=0,
        blocks={},
        approximation_error=0,
    )
    qubits = [*read, *sorted(whole.all_qubits().difference(read))]
    chances = noisy_state(whole, device, qubits).diagonal().real.reshape(2 ** len(read), -1)
    right = cirq.big_endian_bits_to_int(index % 2 == 0 for index in range(len(read)))
    return report.estimated_fidelity, chances[right].sum()


def main() -> None:
    print("| device | gate | simulated | circuits | its range | estimate minus it: mean | range |")
    print("|---|---|---|---|---|---|---|")
    for name, gate in TARGETS:
        device = symdisc_devices.load(name)
        for label, fidelities, circuits in (
            ("state", state_fidelities, workloads()),
            (
                "outcome",
                outcome_fidelities,
                [scrambler(n, k, k) for n in (4, 5) for k in (1, 2, 4)],
            ),
        ):
            estimated, simulated = np.transpose([fidelities(c, device, gate) for c in circuits])
            gap = estimated - simulated
            print(
                f"| {name} | {gate} | {label} | {len(circuits)} "
                f"| {simulated.min():.2f} to {simulated.max():.2f} "
                f"| {gap.mean():+.3f} | {gap.min():+.3f} to {gap.max():+.3f} |"
            )


if __name__ == "__main__":
    main()
