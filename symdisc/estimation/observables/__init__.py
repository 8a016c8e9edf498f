"""A Pauli sum's value: terms reduced by the symmetry, grouped, and given shots by variance."""
