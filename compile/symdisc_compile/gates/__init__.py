"""Structured gates, kept whole until the compiler knows the device."""
