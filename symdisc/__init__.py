"""Find the symmetry that a quantum state carries, and measure it in fewer shots."""

import lazy_loader

# The names are listed in __init__.pyi, and imported on first use because Cirq takes seconds.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
