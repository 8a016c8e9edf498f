"""Shots in one-qubit bases, at any width, with another basis for each shot if need be."""
