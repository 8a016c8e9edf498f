"""Measured data: what was measured, what came back, and how both are stored."""
