"""Bounds that hold at a stated risk, with no knowledge of groups or circuits."""
