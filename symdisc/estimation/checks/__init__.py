"""What the shots of an estimate say against its symmetry, and the bias that is left."""
