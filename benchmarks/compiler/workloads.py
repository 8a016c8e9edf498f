"""The circuits of the comparison, each given to every compiler in the same gates."""

import math
from dataclasses import dataclass
from itertools import product

import cirq
import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate, QFTGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import adder_qft_d00

from symdisc.inputs.qiskit_circuits import from_qiskit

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
    "qwalk": (3, 4, 5),
    "randomcircuit": (4, 7, 11),
    "vbe_ripple_carry_adder": (7, 13, 22),
    "vqe_two_local": (6, 10, 16),
    "wstate": (6, 12, 24),
}
# Circuits that played no part in choosing the compiler's parameters.
HELD_OUT = {
    "bmw_quark_cardinality": (5, 11, 19),
    "bv": (7, 15, 30),
    "full_adder": (8, 14, 28),
    "qftentangled": (7, 13, 19),
    "vqe_real_amp": (7, 15, 30),
}
PAPER = {"cyclic_test": (3, 4, 5, 7), "controlled_permutation": (3, 4, 5), "fourier": (3, 5, 7)}
# What the peers' special passes are for. A lattice's size is its side.
SPECIAL = {"clifford": (6, 12, 20), "excitations": (6, 8, 12), "heisenberg": (3, 6, 10)}
SUITES = {"tuning": TUNING, "held-out": HELD_OUT, "paper": PAPER, "special": SPECIAL}

SPELLINGS = {
    "named": [
        *("u", "h", "x", "rx", "ry", "rz", "p"),
        *("cx", "cz", "cp", "crx", "cry", "crz", "rzz", "swap", "ccx", "cswap"),
    ],
    "cx": ["u", "cx"],
}
# Qiskit drops controlled phases this small, so they are taken out for every compiler.
NEGLIGIBLE_PHASE = 1.01 * math.pi / 2**15


@dataclass(frozen=True)
class Workload:
    """One circuit, without measurements, in the two libraries' types."""

    name: str
    for_qiskit: QuantumCircuit
    for_cirq: cirq.Circuit


def workload(family: str, size: int, spelling: str) -> Workload:
    """A circuit of MQT Bench or of our own, unrolled to one of `SPELLINGS` and not optimised."""
    source = _OWN_CIRCUITS[family](size) if family in _OWN_CIRCUITS else _mqt_circuit(family, size)
    named = transpile(source, basis_gates=SPELLINGS["named"], optimization_level=0)
    kept = QuantumCircuit(named.num_qubits)
    for item in named.data:
        is_weak = (
            item.name == "cp" and abs(math.remainder(item.params[0], math.tau)) < NEGLIGIBLE_PHASE
        )
        if item.name != "barrier" and not is_weak:
            kept.append(item.operation, [named.find_bit(qubit).index for qubit in item.qubits])
    flat = transpile(kept, basis_gates=SPELLINGS[spelling], optimization_level=0)
    return Workload(f"{family} {size}", flat, from_qiskit(flat).circuit)


def _mqt_circuit(family: str, size: int) -> QuantumCircuit:
    from mqt.bench import BenchmarkLevel, get_benchmark

    # The other families seed themselves.
    options = {"seed": size} if family == "graphstate" else {}
    circuit = get_benchmark(family, BenchmarkLevel.ALG, size, **options)
    return circuit.remove_final_measurements(inplace=False)


def _cyclic_test(size: int) -> QuantumCircuit:
    """The discovery circuit as drawn: a register adds itself to one copy, then a SWAP test."""
    circuit, ancilla = QuantumCircuit(3 * size + 1), 3 * size
    circuit.h([*range(size), ancilla])
    circuit.compose(adder_qft_d00(size, kind="fixed"), range(2 * size), inplace=True)
    for qubit in range(size, 2 * size):
        circuit.cswap(ancilla, qubit, qubit + size)
    circuit.h(ancilla)
    return circuit


def _controlled_permutation(size: int) -> QuantumCircuit:
    """One controlled SWAP for each pair of qubits, each with a control of its own."""
    pairs = [(a, b) for b in range(size) for a in range(b)]
    circuit = QuantumCircuit(size + len(pairs))
    for control, pair in enumerate(pairs, size):
        circuit.h(control)
        circuit.cswap(control, *pair)
    return circuit


def _fourier(size: int) -> QuantumCircuit:
    """The change to the adapted basis of the two-system target: a QFT on each register."""
    circuit = QuantumCircuit(2 * size)
    for register in range(size), range(size, 2 * size):
        circuit.append(QFTGate(size), register)
    return circuit


def _clifford(size: int) -> QuantumCircuit:
    """Two hundred random gates a qubit, half of them on two qubits."""
    circuit, rng = QuantumCircuit(size), np.random.default_rng(size)
    for _ in range(100 * size):
        getattr(circuit, rng.choice(["h", "s", "x"]))(int(rng.integers(size)))
        getattr(circuit, rng.choice(["cx", "cz"]))(*rng.choice(size, 2, replace=False).tolist())
    return circuit


def _excitations(size: int) -> QuantumCircuit:
    """Random double excitations under Jordan-Wigner, one for each qubit, as ladders of CNOTs."""
    circuit, rng = QuantumCircuit(size), np.random.default_rng(size)
    for _ in range(size):
        p, q, r, s = modes = sorted(rng.choice(size, 4, replace=False).tolist())
        between, angle = [*range(p + 1, q), *range(r + 1, s)], rng.uniform(0.05, 0.5)
        terms = [
            ("".join(letters) + "Z" * len(between), modes + between, 1.0)
            for letters in product("XY", repeat=4)
            if letters.count("Y") % 2
        ]
        operator = SparsePauliOp.from_sparse_list(terms, size)
        circuit.append(PauliEvolutionGate(operator, angle), range(size))
    return circuit


def _heisenberg(side: int) -> QuantumCircuit:
    """Three Trotter steps on a square lattice, with the bonds in four layers."""
    circuit, sites = QuantumCircuit(side**2), np.arange(side**2).reshape(side, side)
    for _, lines, start in product(range(3), (sites, sites.T), (0, 1)):
        for line in lines.tolist():
            for bond in zip(line[start::2], line[start + 1 :: 2], strict=False):
                for rotate in circuit.rxx, circuit.ryy, circuit.rzz:
                    rotate(0.3, *bond)
    return circuit


_OWN_CIRCUITS = {
    "clifford": _clifford,
    "excitations": _excitations,
    "heisenberg": _heisenberg,
    "cyclic_test": _cyclic_test,
    "controlled_permutation": _controlled_permutation,
    "fourier": _fourier,
}
