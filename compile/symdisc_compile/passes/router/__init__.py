"""Where a program's wires go on a chip, and the SWAPs between its gates."""
