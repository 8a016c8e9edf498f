"""Structured gates, kept whole until the compiler knows the device.

Importing this package lets `cirq.read_json` read them.
"""

import cirq
import lazy_loader

from symdisc_compile.gates.structured import NAMESPACE, StructuredGate

# The names are listed in __init__.pyi.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _resolve(cirq_type: str) -> type[StructuredGate] | None:
    namespace, _, name = cirq_type.rpartition(".")
    if namespace != NAMESPACE or name not in __all__:
        return None
    found = __getattr__(name)
    return found if issubclass(found, StructuredGate) else None


cirq.DEFAULT_RESOLVERS.append(_resolve)
