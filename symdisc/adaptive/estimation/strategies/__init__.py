"""For each kind of target: its price under a symmetry, its method, and its blind baseline."""
