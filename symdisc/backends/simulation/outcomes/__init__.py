"""From a state to counts."""
