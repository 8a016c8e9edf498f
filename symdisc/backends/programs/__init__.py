"""From a setting to the circuits that run it: the preparation put in front, and compiled."""
