"""What to measure next, and when to stop. Nothing else spends a shot."""
