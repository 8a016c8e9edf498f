// The W state on four qubits: one excitation, shared equally.
OPENQASM 3.0;
include "stdgates.inc";

const int n = 4;
qubit[n] q;

x q[0];
for int i in [0:n - 2] {
    // Qubit i keeps its share of the excitation, and passes the rest on.
    cry(2 * arccos(sqrt(1.0 / (n - i)))) q[i], q[i + 1];
    cx q[i + 1], q[i];
}
