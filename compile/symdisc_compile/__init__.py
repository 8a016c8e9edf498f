"""A compiler from any Cirq circuit to the native gates of Google's devices."""

import lazy_loader

# Importing the gates lets `cirq.read_json` read them.
from symdisc_compile import gates as gates

# The other names are listed in __init__.pyi, and imported on first use because numba loads slowly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
