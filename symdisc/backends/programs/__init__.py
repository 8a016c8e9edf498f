"""From an experiment to the circuits that run it: the preparation put in front, and compiled."""
