"""Correlators, shrunk towards the symmetries that they show."""
