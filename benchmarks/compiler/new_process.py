"""The first compilation of a new process, beside Qiskit's at level 3.

    python -m benchmarks.compiler.new_process [FAMILY:SIZE ...]

Each compiler gets a process of its own, which imports only that compiler. Times are processor
seconds: of the first call, and of the whole process. The router's machine code is already built.
Run it without pytket-qiskit installed: its plugins add a second to Qiskit's first call.
"""

import pickle
import subprocess
import sys

import symdisc_devices
from benchmarks.compiler.peers import edges_of
from benchmarks.compiler.workloads import workload
from benchmarks.tables import row, table
from symdisc_compile import compile_circuit

CASES = ("cyclic_test:3", "cyclic_test:7", "excitations:12", "clifford:20", "heisenberg:10")

_TIMED = """
import pickle, sys, time
{imports}
circuit, edges = pickle.load(sys.stdin.buffer)
start = time.process_time()
{call}
print(time.process_time() - start, time.process_time())
"""
_OURS = _TIMED.format(
    imports="import symdisc_devices; from symdisc_compile import compile_circuit\n"
    "device = symdisc_devices.load('willow_pink')",
    call="compile_circuit(circuit, device)",
)
_QISKIT = _TIMED.format(
    imports="from qiskit import transpile",
    call="transpile(circuit, coupling_map=edges, basis_gates=['cz', 'u'], optimization_level=3, "
    "seed_transpiler=0)",
)


def seconds(program: str, circuit: object, edges: list[list[int]]) -> list[float]:
    given = pickle.dumps((circuit, edges))
    done = subprocess.run(
        [sys.executable, "-c", program], input=given, check=True, stdout=subprocess.PIPE
    )
    return [float(each) for each in done.stdout.split()]


def main() -> None:
    if {"-h", "--help"} & set(sys.argv):
        sys.exit(__doc__)
    device = symdisc_devices.load("willow_pink")
    edges = [list(pair) for a, b in edges_of(device) for pair in ((a, b), (b, a))]
    compile_circuit(workload("cyclic_test", 3, "named").for_cirq, device)
    table("circuit", "first call", "Qiskit's", "ratio", "with imports", "Qiskit's", "ratio")
    for case in sys.argv[1:] or CASES:
        family, size = case.split(":")
        member = workload(family, int(size), "named")
        ours = seconds(_OURS, member.for_cirq, edges)
        theirs = seconds(_QISKIT, member.for_qiskit, edges)
        cells = ((a, b, a / b) for a, b in zip(ours, theirs, strict=True))
        row(member.name, *(f"{figure:.2f}" for three in cells for figure in three))


if __name__ == "__main__":
    main()
