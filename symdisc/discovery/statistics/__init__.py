"""Bounds that hold at a stated alpha."""
