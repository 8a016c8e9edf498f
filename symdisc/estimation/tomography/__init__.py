"""From counts to a density matrix: the choice of a design, the fit, and its error."""
