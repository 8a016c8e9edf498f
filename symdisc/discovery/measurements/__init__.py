"""The tests of one group: the circuits of each, and what it concludes from its counts."""
