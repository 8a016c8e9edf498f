"""Vectors and density matrices, and moving them with qsim."""
