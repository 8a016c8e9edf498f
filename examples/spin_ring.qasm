// The ground state of the Heisenberg ring of four spins: two singlets, then two layers of exchange.
OPENQASM 3.0;
include "stdgates.inc";

gate singlet a, b { x a; x b; h a; cx a, b; }

// exp(-i theta SWAP / 2), up to a phase.
gate exchange(theta) a, b { cx a, b; h a; cp(theta) a, b; h a; cx a, b; }

qubit[4] q;

singlet q[0], q[1];
singlet q[2], q[3];
exchange(-0.6155) q[1], q[2];
exchange(-0.6155) q[3], q[0];
exchange(-0.9553) q[0], q[1];
exchange(-0.9553) q[2], q[3];
