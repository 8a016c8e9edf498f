"""The Walsh-Hadamard transform, between the outcomes of a readout and their parities."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import hadamard

# Small matrix products beat butterflies in numpy, which would take a pass for each bit.
_BITS_A_PASS = 5


def walsh_hadamard(values: NDArray[Any]) -> NDArray[Any]:
    """sum_b (-1)^(b.x) values[..., b] for each x. The last axis has a power of two entries."""
    size = values.shape[-1]
    result = values
    inner = 1
    while inner < size:
        step = min(2**_BITS_A_PASS, size // inner)
        signs = _signs(step)
        if inner == 1:
            result = result.reshape(-1, step) @ signs
        else:
            result = signs @ result.reshape(-1, step, inner)
        inner *= step
    return result.reshape(values.shape)


@cache
def _signs(size: int) -> NDArray[np.float64]:
    return np.asarray(hadamard(size, dtype=np.float64))
