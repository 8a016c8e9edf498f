"""Which symmetry a state carries, judged from samples."""
