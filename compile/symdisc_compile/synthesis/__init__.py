"""From matrices and vectors to gates."""
