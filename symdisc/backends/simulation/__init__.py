"""The simulator's inside. The engine translates circuits, advances states, and draws outcomes."""
