"""The public functions beside the pipeline, and what they share with it."""
