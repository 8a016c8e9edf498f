"""The group that several groups generate together, as in A+B."""
