"""What runs the programs: our own simulator, or a user's sampler."""
