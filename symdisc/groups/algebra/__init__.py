"""The algorithms behind the families: adapted bases, characters and closures."""
