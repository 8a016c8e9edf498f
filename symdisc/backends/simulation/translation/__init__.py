"""From Cirq's circuits, and a device's noise, to plain matrices."""
