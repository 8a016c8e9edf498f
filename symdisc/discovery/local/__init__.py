"""Symmetries of the one- and two-qubit marginals, from shots in one-qubit bases."""
