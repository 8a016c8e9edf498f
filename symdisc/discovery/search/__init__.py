"""Searches that suggest a group from samples, with no list of candidates."""
