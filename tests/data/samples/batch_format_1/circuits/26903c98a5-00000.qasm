OPENQASM 2.0;
include "qelib1.inc";

// q[0] is cirq.GridQubit(3, 9)
// q[1] is cirq.GridQubit(3, 10)

qreg q[2];
creg m[2];

u3(0.7999999999998978, 0.0, 0.0) q[1];
u3(1.5707963267948966, -6.283185307179586, 3.141592653589793) q[0];
cz q[1], q[0];
u3(1.5707963267948966, 0.0, 0.0) q[0];
u3(0.50*pi, -1.0*pi, 1.0*pi) q[1];
u3(0.50*pi, -1.0*pi, 1.0*pi) q[0];
measure q[1] -> m[0];
measure q[0] -> m[1];
