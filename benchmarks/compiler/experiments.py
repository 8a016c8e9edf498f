"""What an experiment needs of the compiler: symbols, sweeps, code rounds, twirls and refits.

    python -m benchmarks.compiler.experiments [symbols] [sweep] [codes] [twirls]

Times are processor seconds. Noisy figures are from exact density matrices, with no shot noise.
"""

import argparse
import time
from functools import reduce
from itertools import count, pairwise

import cirq
import networkx as nx
import numpy as np
import stim
import sympy

import symdisc_devices
from benchmarks.tables import row, table
from symdisc_compile import compile_circuit, report_circuit

WILLOW, WEBER = symdisc_devices.load("willow_pink"), symdisc_devices.load("weber")
TARGETS = [(WILLOW, "cz"), (WEBER, "sqrt-iswap"), (WEBER, "syc")]


def qaoa(seed: int) -> cirq.Circuit:
    """Two layers on a random cubic graph of 10 vertices."""
    qubits, edges = cirq.LineQubit.range(10), nx.random_regular_graph(3, 10, seed=seed).edges
    circuit = cirq.Circuit(cirq.H.on_each(qubits))
    for gamma, beta in sympy.symbols("g0 b0"), sympy.symbols("g1 b1"):
        circuit.append(cirq.ZZ(qubits[a], qubits[b]) ** gamma for a, b in edges)
        circuit.append((cirq.X**beta).on_each(qubits))
    return circuit


def bricks(width: int, layers: list[list[cirq.Gate]], first: int = 0) -> cirq.Circuit:
    """A Néel state, and each layer's gates on the even bonds of a chain and then on the odd."""
    qubits = cirq.LineQubit.range(width)
    bonds = list(pairwise(qubits))
    gates = [gate(*bond) for layer in layers for bond in bonds[::2] + bonds[1::2] for gate in layer]
    return cirq.Circuit(cirq.X.on_each(qubits[first::2]), gates)


def heisenberg(seed: int) -> cirq.Circuit:
    return bricks(8, [[cirq.XX**t, cirq.YY**t, cirq.ZZ**t] for t in sympy.symbols("t:3")])


def fsim(seed: int) -> cirq.Circuit:
    angles = zip(sympy.symbols("a:2"), sympy.symbols("p:2"), strict=True)
    return bricks(6, [[cirq.FSimGate(np.pi * a, np.pi * p)] for a, p in angles])


def random_points(circuit: cirq.Circuit, size: int, seed: int) -> cirq.Sweep:
    rng, names = np.random.default_rng(seed), sorted(cirq.parameter_names(circuit))
    return cirq.Zip(*(cirq.Points(name, rng.uniform(0.1, 0.4, size).tolist()) for name in names))


def symbols() -> None:
    """The worst of ten seeds, for the circuit of all values and for that of a 20-point sweep."""
    table("circuit", "gate", "gates, all values", "moments", "gates, sweep", "moments")
    for family in qaoa, heisenberg, fsim:
        for device, gate in TARGETS:
            ratios = []
            for seed in range(10):
                circuit = family(seed)
                points = random_points(circuit, 20, seed)
                compiled = compile_circuit(circuit, device, gate)
                numeric = compile_circuit(cirq.resolve_parameters(circuit, points[0]), device, gate)
                reports = compiled.report, report_circuit(compiled.sweep(points)[0], device)
                sizes = [(r.two_qubit_gates, r.depth) for r in (numeric.report, *reports)]
                ratios.append(np.divide(sizes[1:], sizes[0]).ravel())
            cells = zip(np.mean(ratios, axis=0), np.max(ratios, axis=0), strict=True)
            row(family.__name__, gate, *(f"{mean:.2f} (worst {most:.2f})" for mean, most in cells))


def sweep() -> None:
    """1,000 points, against 50 times the time to resolve and compile 20 of them."""
    table("circuit", "gate", "sweep, s", "compiling each, s (scaled)", "ratio")
    for family in qaoa, heisenberg, fsim:
        for device, gate in TARGETS:
            circuit = family(0)
            points = random_points(circuit, 1000, 0)
            compiled = compile_circuit(circuit, device, gate)
            start = time.process_time()
            compiled.sweep(points)
            middle = time.process_time()
            for point, _ in zip(points, range(20), strict=False):
                compile_circuit(cirq.resolve_parameters(circuit, point), device, gate)
            ours, each = middle - start, 50 * (time.process_time() - middle)
            row(family.__name__, gate, f"{ours:.3f}", f"{each:.1f}", each / ours)


def surface_code(distance: int, rounds: int) -> cirq.Circuit:
    """Stim's memory experiment on willow_pink's qubits, with one one-qubit gate between CZs."""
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
    moments, keys, turned = [], count(), set()

    def add(operations: list[cirq.Operation]) -> None:
        moments.extend([cirq.H.on_each(sorted(turned)), operations] if turned else [operations])
        turned.clear()

    for line in source.flattened():
        qubits = [place[target.value] for target in line.targets_copy() if target.is_qubit_target]
        if line.name in ("H", "CX"):
            turned ^= set(qubits if line.name == "H" else qubits[1::2])
        if line.name == "CX":
            add(list(map(cirq.CZ, qubits[::2], qubits[1::2])))
            turned ^= set(qubits[1::2])
        if line.name in ("M", "MR"):
            add([cirq.measure(qubit, key=f"m{next(keys)}") for qubit in qubits])
        if line.name in ("R", "MR"):
            add(cirq.reset_each(*qubits))
    return cirq.Circuit.from_moments(*moments)


def codes() -> None:
    table("distance", "input, ns", "compiled, ns", "CZ in", "CZ out", "seconds")
    for distance in 3, 5, 7:
        circuit = surface_code(distance, distance)
        start = time.process_time()
        after = compile_circuit(circuit, WILLOW).report
        seconds, before = time.process_time() - start, report_circuit(circuit, WILLOW)
        gates = before.two_qubit_gates, after.two_qubit_gates
        row(distance, before.duration_ns, after.duration_ns, *gates, f"{seconds:.2f}")


def bond_values(density: np.ndarray, width: int) -> np.ndarray:
    """XX + YY and ZZ on each bond, from a tensor with each qubit's row and column on one axis."""
    x, y, z = (cirq.unitary(pauli).T.ravel() for pauli in (cirq.X, cirq.Y, cirq.Z))
    values = []
    for first in range(width - 1):
        pair = density.reshape(4**first, 4, 4, -1)
        before, after = (
            reduce(np.kron, [[1, 0, 0, 1]] * n, [1]) for n in (first, width - first - 2)
        )
        pair = np.tensordot(before, pair, 1) @ after
        values += [x @ pair @ x + y @ pair @ y, z @ pair @ z]
    return np.real(values)


def final_density(operations, qubits) -> np.ndarray:
    """Each qubit's channels are multiplied together until it meets another qubit."""
    density = np.eye(1, 4 ** len(qubits), dtype=complex).reshape((4,) * len(qubits))
    pending = {(qubit,): np.eye(4) for qubit in qubits}

    def flush(group) -> None:
        nonlocal density
        matrix = pending.pop(group).reshape((4,) * 2 * len(group))
        axes, size = list(map(qubits.index, group)), len(group)
        density = np.moveaxis(
            np.tensordot(matrix, density, (range(size, 2 * size), axes)), range(size), axes
        )
        pending.update({(qubit,): np.eye(4) for qubit in group})

    for operation in operations:
        matrix, group = cirq.kraus_to_superoperator(cirq.kraus(operation)), operation.qubits
        if len(group) == 2:
            matrix = matrix.reshape((2,) * 8).transpose(0, 2, 1, 3, 4, 6, 5, 7).reshape(16, 16)
            if group not in pending:
                for other in [own for own in pending if len(own) == 2 and set(own) & set(group)]:
                    flush(other)
                pending[group] = np.kron(*(pending.pop((qubit,)) for qubit in group))
        elif group not in pending:
            (qubit,), group = group, next(own for own in pending if group[0] in own)
            matrix = np.kron(*[matrix, np.eye(4)][:: 1 if qubit == group[0] else -1])
        pending[group] = matrix @ pending[group]
    for group in list(pending):
        flush(group)
    return density


def twirls() -> None:
    """An XXZ chain's bonds under the virtual machine's noise, with perfect readout."""
    table("gate", "qubits, steps, first 1", "plain", "24 twirls", "ratio", "refit (flattered)")
    cases = [(*TARGETS[0], *size) for size in [(6, 2, 0), (8, 3, 0), (10, 3, 0), (8, 3, 1)]]
    for device, gate, width, steps, first in cases + [(*t, 6, 2, 0) for t in TARGETS[1:]]:
        circuit = bricks(width, [[cirq.FSimGate(0.4, 0), cirq.ZZ**0.1]] * steps, first)
        qubits = sorted(circuit.all_qubits())
        ideal = bond_values(final_density(circuit.all_operations(), qubits), width)
        errors = []
        for refit, instances in (False, 0), (False, 24), (True, 0):
            compiled = compile_circuit(circuit, device, gate, refit=refit)
            swept, points = compiled.sweep(twirls=instances, seed=width)
            layout = list(compiled.report.final_layout)
            noisy = list(swept.with_noise(device.noise_model(layout)).all_operations())
            values = [
                bond_values(final_density(cirq.resolve_parameters(noisy, point), layout), width)
                for point in points
            ]
            errors.append(np.sqrt(np.mean((np.mean(values, axis=0) - ideal) ** 2)))
        plain, twirled, fitted = (f"{error:.3f}" for error in errors)
        row(
            gate,
            f"{width}, {steps}, {first}",
            plain,
            twirled,
            f"{errors[0] / errors[1]:.1f}",
            fitted,
        )


def main() -> None:
    parts = {part.__name__: part for part in (symbols, sweep, codes, twirls)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; by default all")
    compile_circuit(qaoa(0), WILLOW)  # Loads the router's machine code before anything is timed.
    for name in parser.parse_args().parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
