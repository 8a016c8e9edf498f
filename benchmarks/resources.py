"""How long `cost --logical` takes on 100 qubits, and how near its predictions are to counts.

Run: python -m benchmarks.resources [--quick]
"""

import argparse
import time
from dataclasses import astuple

import cirq

import symdisc
from benchmarks.tables import row, table
from symdisc_compile import gates, logical_counts
from symdisc_compile.logical import predictions

GROUPS = (
    *("permutation", "spin", "number", "translation", "reflection", "ring"),
    *("shift", "shift:4", "dihedral", "relabel"),
    *("number+translation", "number+permutation", "spin+ring", "spin+permutation"),
    f"pauli:{'X' * 100}/{'Z' * 100}",
    "qubits:(0 1)(2 3)/(0 2)",
)
# Each is past the width up to which `logical_counts` builds it.
PREDICTED = (
    gates.SchurTransform(40),
    gates.SpinReadout(40),
    gates.DickeCompression(64),
    gates.WeightPacking(24, 12),
    gates.WeightPacking(32, 5),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two groups and one gate")
    quick = parser.parse_args().quick
    cost = symdisc.cost
    print(f"Imports took {time.process_time():.1f} s.")
    table("group on 100 qubits", "seconds", "circuits missing")
    for group in GROUPS[: 2 if quick else None]:
        start = time.process_time()
        missing = cost(group, qubits=100, logical=True).missing
        row(group[:24], f"{time.process_time() - start:.1f}", ", ".join(missing))
    table("predicted / counted", "T", "rotations", "CNOT", "depth", "non-Clifford depth")
    for gate in PREDICTED[: 1 if quick else None]:
        parts = cirq.decompose_once(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
        both = predictions.prediction(gate), logical_counts(cirq.Circuit(parts))
        ratios = zip(*(astuple(counts)[2:-1] for counts in both), strict=True)
        row(gate, *(f"{predicted / counted:.2f}" for predicted, counted in ratios))


if __name__ == "__main__":
    main()
