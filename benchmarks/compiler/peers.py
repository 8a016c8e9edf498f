"""Qiskit, tket and Cirq, each at its best settings, and what they make of a workload."""

import time
from dataclasses import dataclass

import cirq
import cirq_google
import networkx as nx
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

from benchmarks.compiler.workloads import Workload
from symdisc.inputs.qiskit_circuits import from_qiskit
from symdisc_devices.device import Device

QISKIT_SEEDS = (0, 1, 2)


@dataclass(frozen=True)
class Outcome:
    """Two-qubit gates, their depth, and the processor seconds of one compilation."""

    gates: int
    depth: int
    seconds: float


def outcome_of(pairs, seconds: float) -> Outcome:
    """Count the two-qubit gates, given as pairs of qubits in order, and their longest chain."""
    level, gates = {}, 0
    for a, b in pairs:
        level[a] = level[b] = max(level.get(a, 0), level.get(b, 0)) + 1
        gates += 1
    return Outcome(gates, max(level.values(), default=0), seconds)


def cirq_outcome(circuit: cirq.Circuit, seconds: float) -> Outcome:
    """`outcome_of` a Cirq circuit."""
    return outcome_of(
        (op.qubits for op in circuit.all_operations() if len(op.qubits) == 2), seconds
    )


def run_qiskit(workload: Workload, device: Device, gate: str) -> Outcome:
    """Optimization level 3, the best of three seeds; the time is that of one seed."""
    start = time.process_time()
    best = _best_of_qiskit(workload, device)
    seconds = (time.process_time() - start) / len(QISKIT_SEEDS)
    return outcome_of((item.qubits for item in best.data if len(item.qubits) == 2), seconds)


def run_hybrid(workload: Workload, device: Device, gate: str) -> Outcome:
    """Qiskit's routing, then Cirq's synthesis of the gates that Qiskit cannot target."""
    start = time.process_time()
    routed = from_qiskit(_best_of_qiskit(workload, device)).circuit
    circuit = cirq.optimize_for_target_gateset(routed, gateset=_gateset(gate))
    return cirq_outcome(circuit, time.process_time() - start)


def run_cirq(workload: Workload, device: Device, gate: str) -> Outcome:
    """`RouteCQC`, then `optimize_for_target_gateset`."""
    start = time.process_time()
    narrow = cirq.Circuit(cirq.decompose(workload.for_cirq, keep=lambda op: len(op.qubits) <= 2))
    routed = cirq.RouteCQC(nx.Graph(device.couplers))(narrow)
    circuit = cirq.optimize_for_target_gateset(routed, gateset=_gateset(gate))
    return cirq_outcome(circuit, time.process_time() - start)


def run_tket(workload: Workload, device: Device, gate: str) -> Outcome:
    """Full peephole optimisation, graph placement and routing, and a clean-up."""
    from pytket import OpType, passes
    from pytket.architecture import Architecture
    from pytket.extensions.qiskit import qiskit_to_tk
    from pytket.placement import GraphPlacement

    circuit = qiskit_to_tk(workload.for_qiskit)
    architecture = Architecture(_edges(device))
    start = time.process_time()
    passes.SequencePass(
        [
            passes.DecomposeBoxes(),
            passes.FullPeepholeOptimise(),
            passes.PlacementPass(GraphPlacement(architecture, maximum_matches=100)),
            passes.RoutingPass(architecture),
            passes.DecomposeSwapsToCXs(architecture),
            passes.KAKDecomposition(allow_swaps=False),
            passes.CliffordSimp(allow_swaps=False),
            passes.SynthesiseTket(),
            passes.AutoRebase({OpType.CZ, OpType.PhasedX, OpType.Rz}),
        ]
    ).apply(circuit)
    seconds = time.process_time() - start
    return outcome_of((op.qubits for op in circuit.get_commands() if len(op.qubits) == 2), seconds)


PEERS = {"qiskit": run_qiskit, "tket": run_tket, "cirq": run_cirq, "hybrid": run_hybrid}


def _edges(device: Device) -> list[tuple[int, int]]:
    index = {qubit: i for i, qubit in enumerate(device.qubits)}
    return [(index[a], index[b]) for a, b in device.couplers]


def _best_of_qiskit(workload: Workload, device: Device) -> QuantumCircuit:
    coupling = CouplingMap(_edges(device))
    coupling.make_symmetric()
    results = [
        transpile(
            workload.for_qiskit,
            coupling_map=coupling,
            basis_gates=["cz", "u"],
            optimization_level=3,
            seed_transpiler=seed,
        )
        for seed in QISKIT_SEEDS
    ]
    return min(results, key=lambda circuit: circuit.count_ops().get("cz", 0))


def _gateset(gate: str) -> cirq.CompilationTargetGateset:
    return {
        "cz": cirq.CZTargetGateset,
        "syc": cirq_google.SycamoreTargetGateset,
        "sqrt-iswap": cirq.SqrtIswapTargetGateset,
    }[gate]()
