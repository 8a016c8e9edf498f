"""Bounds that hold at a stated risk."""
