"""Sequential tests and searches, from the first pilot to the selection."""
