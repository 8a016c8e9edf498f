"""The circuits of the comparison, each given to every compiler in the same gates."""

import math
from dataclasses import dataclass

import cirq
import numpy as np
from mqt.bench import BenchmarkLevel, get_benchmark
from qiskit import QuantumCircuit, transpile

TUNING = {
    "ae": (6, 12, 24),
    "bmw_quark_copula": (6, 12, 20),
    "cdkm_ripple_carry_adder": (6, 12, 24),
    "dj": (6, 12, 24),
    "draper_qft_adder": (6, 12, 20),
    "ghz": (6, 12, 24),
    "graphstate": (6, 12, 24),
    "grover": (4, 5, 6),
    "hhl": (6, 10, 16),
    "multiplier": (4, 8, 12),
    "qaoa": (6, 12, 24),
    "qft": (8, 16, 32),
    "qnn": (6, 12, 24),
    "qpeexact": (6, 12, 24),
    "qwalk": (4, 5, 6),
    "randomcircuit": (6, 10, 16),
    "vbe_ripple_carry_adder": (7, 13, 22),
    "vqe_two_local": (6, 10, 16),
    "wstate": (6, 12, 24),
}
# Families that played no part in choosing the compiler's parameters.
HELD_OUT = {
    "bmw_quark_cardinality": (5, 11, 19),
    "bv": (7, 15, 30),
    "full_adder": (8, 14, 28),
    "half_adder": (7, 15, 27),
    "hrs_cumulative_multiplier": (5, 9, 13),
    "modular_adder": (8, 14, 22),
    "qftentangled": (7, 14, 22),
    "qpeinexact": (7, 14, 21),
    "rg_qft_multiplier": (4, 8, 12),
    "vqe_real_amp": (7, 15, 30),
    "vqe_su2": (7, 15, 30),
}
SPELLINGS = {
    "named": [
        *("u", "h", "x", "rx", "ry", "rz", "p"),
        *("cx", "cz", "cp", "crx", "cry", "crz", "rzz", "swap", "ccx", "cswap"),
    ],
    "cx": ["u", "cx"],
}
# Qiskit drops controlled phases this small, so they are taken out for every compiler.
NEGLIGIBLE_PHASE = 1.01 * math.pi / 2**15

_CIRQ_GATES = {
    "h": lambda: cirq.H,
    "x": lambda: cirq.X,
    "rx": cirq.rx,
    "ry": cirq.ry,
    "rz": cirq.rz,
    "p": cirq.rz,
    "u": lambda theta, phi, lam: cirq.PhasedXZGate.from_zyz_angles(lam, theta, phi),
    "cx": lambda: cirq.CX,
    "cz": lambda: cirq.CZ,
    "cp": cirq.cphase,
    "crx": lambda angle: cirq.rx(angle).controlled(),
    "cry": lambda angle: cirq.ry(angle).controlled(),
    "crz": lambda angle: cirq.rz(angle).controlled(),
    "rzz": lambda angle: cirq.ZZ ** (angle / math.pi),
    "swap": lambda: cirq.SWAP,
    "ccx": lambda: cirq.CCX,
    "cswap": lambda: cirq.CSWAP,
}


@dataclass(frozen=True)
class Workload:
    """One circuit, without measurements, for the peers and for `compile_circuit`."""

    name: str
    for_qiskit: QuantumCircuit
    for_cirq: cirq.Circuit
    for_us: cirq.Circuit


def mqt_workload(family: str, size: int, spelling: str) -> Workload:
    """A circuit of MQT Bench, unrolled to one of `SPELLINGS` and not optimised."""
    source = get_benchmark(family, BenchmarkLevel.ALG, size)
    source.remove_final_measurements()
    named = transpile(source, basis_gates=SPELLINGS["named"], optimization_level=0)
    kept = QuantumCircuit(named.num_qubits)
    for item in named.data:
        is_weak = (
            item.name == "cp" and abs(math.remainder(item.params[0], math.tau)) < NEGLIGIBLE_PHASE
        )
        if item.name != "barrier" and not is_weak:
            kept.append(item.operation, [named.find_bit(qubit).index for qubit in item.qubits])
    flat = transpile(kept, basis_gates=SPELLINGS[spelling], optimization_level=0)
    circuit = to_cirq(flat, cirq.LineQubit.range(flat.num_qubits))
    return Workload(f"{family} {size}", flat, circuit, circuit)


def structured_workload(name: str, circuit: cirq.Circuit) -> Workload:
    """A circuit of structured gates; the peers get their default decompositions."""
    index = {qubit: i for i, qubit in enumerate(sorted(circuit.all_qubits()))}
    named = {
        cirq.CCX: "ccx",
        cirq.CCZ: "ccz",
        cirq.CSWAP: "cswap",
        cirq.SWAP: "swap",
        cirq.CX: "cx",
    }
    parts = cirq.decompose(
        circuit,
        keep=lambda op: op.gate in named or (len(op.qubits) <= 2 and cirq.has_unitary(op)),
    )
    flat = QuantumCircuit(len(index))
    for part in parts:
        wires = [index[qubit] for qubit in part.qubits]
        if part.gate in named:
            getattr(flat, named[part.gate])(*wires)
        elif isinstance(part.gate, cirq.CZPowGate):
            flat.cp(np.pi * part.gate.exponent, *wires)
        elif wires:
            flat.unitary(cirq.unitary(part), wires[::-1])
    flat = transpile(flat, basis_gates=SPELLINGS["named"], optimization_level=0)
    return Workload(name, flat, to_cirq(flat, list(index)), circuit)


def to_cirq(circuit: QuantumCircuit, qubits: list[cirq.Qid]) -> cirq.Circuit:
    """The same gates in Cirq, with Qiskit's qubit i on `qubits[i]`."""
    return cirq.Circuit(
        _CIRQ_GATES[item.name](*map(float, item.params)).on(
            *(qubits[circuit.find_bit(qubit).index] for qubit in item.qubits)
        )
        for item in circuit.data
    )
