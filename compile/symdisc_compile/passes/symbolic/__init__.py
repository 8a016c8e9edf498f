"""Gates whose angles are symbols, compiled once for all their values."""
