"""Running experiments on a sampler, and counting every shot."""
