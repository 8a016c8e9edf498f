"""From a selection to an estimate of the accuracy that was asked for."""
