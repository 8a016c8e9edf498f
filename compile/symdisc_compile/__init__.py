"""A compiler from any Cirq circuit to the native gates of Google's devices."""
