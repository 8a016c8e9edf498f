"""Estimates in the adapted basis, and the blind baselines beside them."""
