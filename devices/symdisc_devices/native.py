"""The two-qubit gates that Google's devices run, by name."""

import re
from collections.abc import Mapping

import cirq
import cirq_google

from symdisc_devices.errors import unknown_name

NATIVE_GATES: Mapping[str, cirq.Gate] = {
    "cz": cirq.CZ,
    "syc": cirq_google.SYC,
    "sqrt-iswap": cirq.SQRT_ISWAP,
}

_OTHER_NAMES = {"sqrtiswap": "sqrt-iswap", "sycamore": "syc"}


def gate_name(text: str) -> str:
    """The key of `NATIVE_GATES` that a user means, whatever the case and the separator."""
    name = re.sub(r"[\s_-]", "", text).lower()
    name = _OTHER_NAMES.get(name, name)
    if name not in NATIVE_GATES:
        raise unknown_name("gate", text, NATIVE_GATES)
    return name
