"""Groups as they act on sites and Pauli strings, at any width."""
