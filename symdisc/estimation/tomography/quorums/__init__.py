"""Sets of measurements that determine every state of a support, and their linear inversion."""
