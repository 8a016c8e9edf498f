"""A compiler from any Cirq circuit to the native gates of Google's devices."""

import cirq
import lazy_loader

# Importing the gates lets `cirq.read_json` read them.
from symdisc_compile import gates as gates

# The other names are listed in __init__.pyi, and imported on first use because numba loads slowly.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _resolve(cirq_type: str) -> type[cirq.Gate] | None:
    if cirq_type != "symdisc_compile.DerivedGate":
        return None
    from symdisc_compile.passes.symbolic.derived import DerivedGate

    return DerivedGate


cirq.DEFAULT_RESOLVERS.append(_resolve)
