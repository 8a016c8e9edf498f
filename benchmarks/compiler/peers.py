"""Qiskit, tket, BQSKit and Cirq, each at its best settings, and what they make of a workload."""

import time
from dataclasses import dataclass
from functools import partial

import cirq
import cirq_google
import networkx as nx
import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import CollectCliffords, HLSConfig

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
    best = _best_of_qiskit(workload.for_qiskit, device)
    seconds = (time.process_time() - start) / len(QISKIT_SEEDS)
    return outcome_of((item.qubits for item in best.data if len(item.qubits) == 2), seconds)


def run_qiskit_clifford(workload: Workload, device: Device, gate: str) -> Outcome:
    """Clifford stretches by the greedy synthesis and by that for a line; then as `run_qiskit`."""
    start = time.process_time()
    collected = PassManager(CollectCliffords(matrix_based=True)).run(workload.for_qiskit)
    options = (
        _best_of_qiskit(collected, device, HLSConfig(clifford=[method]))
        for method in ("greedy", "lnn")
    )
    best = min(options, key=lambda circuit: circuit.count_ops().get("cz", 0))
    seconds = (time.process_time() - start) / len(QISKIT_SEEDS)
    return outcome_of((item.qubits for item in best.data if len(item.qubits) == 2), seconds)


def run_hybrid(workload: Workload, device: Device, gate: str) -> Outcome:
    """Qiskit's routing, then Cirq's synthesis of the gates that Qiskit cannot target."""
    start = time.process_time()
    routed = from_qiskit(_best_of_qiskit(workload.for_qiskit, device)).circuit
    circuit = cirq.optimize_for_target_gateset(routed, gateset=_gateset(gate))
    return cirq_outcome(circuit, time.process_time() - start)


def run_cirq(workload: Workload, device: Device, gate: str) -> Outcome:
    """`RouteCQC`, then `optimize_for_target_gateset`."""
    start = time.process_time()
    narrow = cirq.Circuit(cirq.decompose(workload.for_cirq, keep=lambda op: len(op.qubits) <= 2))
    routed = cirq.RouteCQC(nx.Graph(device.couplers))(narrow)
    circuit = cirq.optimize_for_target_gateset(routed, gateset=_gateset(gate))
    return cirq_outcome(circuit, time.process_time() - start)


def run_tket(workload: Workload, device: Device, gate: str, *, pauli: bool = False) -> Outcome:
    """Full peephole optimisation, graph placement and routing, and a clean-up.

    With `pauli`, `GreedyPauliSimp` comes first.
    """
    from pytket import OpType, passes
    from pytket.architecture import Architecture
    from pytket.extensions.qiskit import qiskit_to_tk
    from pytket.placement import GraphPlacement

    circuit = qiskit_to_tk(workload.for_qiskit)
    architecture = Architecture(edges_of(device))
    start = time.process_time()
    passes.SequencePass(
        [
            passes.DecomposeBoxes(),
            *([passes.AutoRebase({OpType.CX, OpType.Rz, OpType.Rx})] if pauli else []),
            *([passes.GreedyPauliSimp()] if pauli else []),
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


def run_bqskit(workload: Workload, device: Device, gate: str, *, level: int) -> Outcome:
    """On one worker, whose time is taken by the clock. Level 4 is permutation-aware synthesis."""
    import bqskit
    from bqskit.ext import qiskit_to_bqskit
    from bqskit.ir.gates import CZGate, U3Gate

    # Its layout is for a machine of the circuit's size, so it gets a compact patch of the device.
    graph = nx.Graph(edges_of(device))
    centre = device.qubits[nx.barycenter(graph)[0]]
    points = np.array(
        [(q.row - centre.row - 0.49, q.col - centre.col - 0.48) for q in device.qubits]
    )
    patch = np.argsort(np.linalg.norm(points, axis=1))[: workload.for_qiskit.num_qubits].tolist()
    edges = list(nx.convert_node_labels_to_integers(graph.subgraph(patch)).edges)
    model = bqskit.MachineModel(len(patch), edges, {CZGate(), U3Gate()})
    with bqskit.compiler.Compiler(num_workers=1) as compiler:
        start = time.perf_counter()
        circuit = bqskit.compile(
            qiskit_to_bqskit(workload.for_qiskit),
            model,
            optimization_level=level,
            seed=0,
            compiler=compiler,
        )
        seconds = time.perf_counter() - start
    return outcome_of((op.location for op in circuit if op.num_qudits == 2), seconds)


PEERS = {
    "qiskit": run_qiskit,
    "qiskit-clifford": run_qiskit_clifford,
    "tket": run_tket,
    "tket-pauli": partial(run_tket, pauli=True),
    "bqskit": partial(run_bqskit, level=2),
    "bqskit-pam": partial(run_bqskit, level=4),
    "cirq": run_cirq,
    "hybrid": run_hybrid,
}
# These can take hours, so they run under a time limit.
LIMITED = ("tket", "tket-pauli", "bqskit", "bqskit-pam")


def edges_of(device: Device) -> list[tuple[int, int]]:
    index = {qubit: i for i, qubit in enumerate(device.qubits)}
    return [(index[a], index[b]) for a, b in device.couplers]


def _best_of_qiskit(
    circuit: QuantumCircuit, device: Device, synthesis: HLSConfig | None = None
) -> QuantumCircuit:
    coupling = CouplingMap(edges_of(device))
    coupling.make_symmetric()
    results = [
        transpile(
            circuit,
            hls_config=synthesis,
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
