"""The classical side of a program: typed values, which may depend on measurements."""
