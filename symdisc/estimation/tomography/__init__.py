"""From counts to a density matrix: the choice of a quorum, the fit, and its error."""
