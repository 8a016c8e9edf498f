"""Bounds, sequential tests and readout correction, which know nothing of groups."""
