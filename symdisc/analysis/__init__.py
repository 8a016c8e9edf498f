"""From shots already taken to verdicts and an estimate. Nothing here runs a circuit."""
