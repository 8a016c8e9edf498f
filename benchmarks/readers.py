"""Random programs, read by symdisc and compared with independent references.

Run: python -m benchmarks.readers [--scale 0.1]

The checks are those of tests/inputs/differential, on other seeds. Rows that need a package which
is not installed are left out. amazon-braket-sdk needs an environment without Dask, since the two
ask for different versions of cloudpickle.
"""

import argparse
import random
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import cirq
import numpy as np

from benchmarks.tables import row, table
from symdisc import InputError
from symdisc.inputs.qasm import read_qasm
from tests.inputs.differential import hamiltonians
from tests.inputs.differential.arithmetic import check_arithmetic
from tests.inputs.differential.circuits import check_circuit

FIRST_SEED = 1000
_BRAKET = """h i x y z s si t ti v vi rx:1 ry:1 rz:1 phaseshift:1 u:3 gpi:1 gpi2:1 prx:2 / cnot swap
    iswap pswap:1 xy:1 cphaseshift:1 cphaseshift00:1 cphaseshift01:1 cphaseshift10:1 cv cy cz ecr
    xx:1 yy:1 zz:1 ms:3 / ccnot cswap"""
_PYTKET = """H X S Sdg T V SX Rx:1 Ry:1 Rz:1 U3:3 PhasedX:2 / CX CY CZ CH CS CV ECR ZZMax ZZPhase:1
    XXPhase:1 YYPhase:1 ISWAP:1 CRz:1 CU1:1 CU3:3 TK2:3 SWAP / CCX CSWAP"""


def random_gates(seed: int, gates: str) -> list[tuple[str, list[float], list[int]]]:
    """Names, angles and qubits. `gates` lists name:angles, for one, two and three qubits."""
    chance, chosen = random.Random(seed), []
    for _ in range(8):
        width = chance.choice([1, 1, 2, 2, 2, 3])
        name, _, count = chance.choice(gates.split("/")[width - 1].split()).partition(":")
        angles = [chance.uniform(-4, 4) for _ in range(int(count or 0))]
        chosen.append((name, angles, chance.sample(range(3), width)))
    return chosen


def check_unitary(text: str, expected: np.ndarray) -> None:
    program = read_qasm(text, Path(), {})
    found = program.circuit.unitary(qubit_order=program.qubits)
    cirq.testing.assert_allclose_up_to_global_phase(found, expected, atol=1e-7)


def check_braket(seed: int) -> None:
    from braket.circuits import Circuit

    circuit = Circuit().h(range(3))
    for name, angles, qubits in random_gates(seed, _BRAKET):
        getattr(circuit, name)(*qubits, *angles)
    circuit.unitary([2, 0], cirq.testing.random_unitary(4, random_state=seed))
    check_unitary(circuit.to_ir("OPENQASM").source, circuit.to_unitary())


def check_pytket(seed: int) -> None:
    from pytket import Circuit, OpType
    from pytket.qasm import circuit_to_qasm_str

    circuit = Circuit(3)
    for name, angles, qubits in random_gates(seed, _PYTKET):
        circuit.add_gate(getattr(OpType, name), angles, qubits)
    check_unitary(circuit_to_qasm_str(circuit, header="hqslib1"), circuit.get_unitary())


def report(name: str, check: Callable[[int], object], count: int) -> None:
    """A check raises `AssertionError` for a wrong result, and gives False for a due refusal."""
    started, tally = time.process_time(), Counter[str]()
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        try:
            tally["undefined" if check(seed) is False else "right"] += 1
        except (AssertionError, InputError) as error:
            tally["refused" if isinstance(error, InputError) else "wrong"] += 1
            print(f"seed {seed}: {error}")
    outcomes = (tally[outcome] for outcome in ("right", "undefined", "refused", "wrong"))
    row(name, count, *outcomes, time.process_time() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1, help="a factor on every count")
    scale = parser.parse_args().scale
    warnings.simplefilter("ignore")
    table("programs", "count", "right", "undefined, so refused", "refused", "wrong", "CPU s")
    with tempfile.TemporaryDirectory() as folder:
        checks: list[tuple[str, Callable[[int], object], int]] = [
            (f"Qiskit circuits, {form}", partial(check_circuit, form=form, folder=Path(folder)), n)
            for form, n in (("object", 5000), ("OpenQASM 2", 5000), ("OpenQASM 3", 3000))
        ]
        checks.append(("OpenQASM 3 arithmetic", check_arithmetic, 10_000))
        for package, check in (("braket", check_braket), ("pytket", check_pytket)):
            checks += [(f"{package} circuits", check, 150)] if find_spec(package) else []
        for package in filter(find_spec, ("cirq", "qiskit", "openfermion", "pennylane", "pytket")):
            forms = getattr(hamiltonians, f"{package}_forms")
            check_forms = partial(hamiltonians.check_hamiltonian, forms=forms)
            checks.append((f"{package} Hamiltonians", check_forms, 200))
        for name, each_check, count in checks:
            report(name, each_check, round(count * scale))


if __name__ == "__main__":
    main()
