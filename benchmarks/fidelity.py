"""The report's estimated fidelity, beside a density-matrix simulation of the device's noise.

Run: python -m benchmarks.fidelity [--quick]

Two things are simulated exactly, with no sampling:

- state: the overlap of the noisy state with the ideal one, for a circuit with no measurement;
- outcome: the chance of reading the right bits, for a random circuit that ends in a basis state.
  Its second half undoes the first, and the halves are compiled apart so that they cannot cancel.
"""

import argparse
from dataclasses import replace

import cirq
import numpy as np
from scipy.stats import unitary_group

import symdisc_devices
from symdisc_compile import compile_circuit
from symdisc_compile.fidelity import estimate_fidelity
from symdisc_compile.tally import tally_circuit


def targets() -> list[tuple[symdisc_devices.Device, str]]:
    """The last has weber's error rates with no coherent part, to show what that part does."""
    willow, weber, rainbow = map(symdisc_devices.load, ("willow_pink", "weber", "rainbow"))
    calibration = replace(weber.calibration, angles={})
    incoherent = replace(weber, name="weber, incoherent", calibration=calibration)
    return [
        (willow, "cz"),
        (rainbow, "syc"),
        (weber, "sqrt-iswap"),
        (weber, "syc"),
        (incoherent, "syc"),
    ]


def scrambler(n: int, layers: int) -> cirq.Circuit:
    rng = np.random.default_rng(layers)
    qubits = cirq.LineQubit.range(n)
    return cirq.Circuit(
        cirq.MatrixGate(unitary_group.rvs(4, random_state=rng)).on(qubits[a], qubits[b])
        for _ in range(layers)
        for a, b in rng.permutation(n)[: n // 2 * 2].reshape(-1, 2)
    )


def structured(n: int) -> list[cirq.Circuit]:
    """A GHZ state, a Fourier transform and three Trotter steps of an Ising chain."""
    qubits = cirq.LineQubit.range(n)
    step = [map(cirq.ZZ**0.2, qubits, qubits[1:]), cirq.rx(0.7).on_each(qubits)]
    return [
        cirq.Circuit(cirq.H(qubits[0]), map(cirq.CNOT, qubits, qubits[1:])),
        cirq.Circuit(cirq.ry(1).on_each(qubits), cirq.qft(*qubits)),
        cirq.Circuit(step) * 3,
    ]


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
    estimate = estimate_fidelity(tally_circuit(whole, device.durations, gate), device, gate)
    qubits = [*read, *sorted(whole.all_qubits().difference(read))]
    chances = noisy_state(whole, device, qubits).diagonal().real.reshape(2 ** len(read), -1)
    right = cirq.big_endian_bits_to_int(index % 2 == 0 for index in range(len(read)))
    return estimate.value, chances[right].sum()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--quick", action="store_true", help="4 qubits on willow_pink only")
    quick = parser.parse_args().quick
    sizes = (4,) if quick else (4, 6)
    kinds = {
        "random, state": (state_fidelities, [scrambler(n, k) for n in sizes for k in (2, 4, 8)]),
        "structured, state": (state_fidelities, [c for n in sizes for c in structured(n)]),
        "random, outcome": (outcome_fidelities, [scrambler(n, k) for n in sizes for k in (1, 3)]),
    }
    print("| device | gate | circuits | simulated | estimate minus simulated: mean | range |")
    print("|---|---|---|---|---|---|")
    for device, gate in targets()[: 1 if quick else None]:
        for label, (fidelities, circuits) in kinds.items():
            estimated, simulated = np.transpose([fidelities(c, device, gate) for c in circuits])
            gap = estimated - simulated
            print(
                f"| {device.name} | {gate} | {len(circuits)} {label} "
                f"| {simulated.min():.2f} to {simulated.max():.2f} "
                f"| {gap.mean():+.3f} | {gap.min():+.3f} to {gap.max():+.3f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
