"""Shorter or other forms of a program, made without regard to a device."""
