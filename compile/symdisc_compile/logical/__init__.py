"""Counting a circuit in Clifford, T and Toffoli gates and rotations, with no device."""
