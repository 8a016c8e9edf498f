"""How one circuit of a mitigated batch differs from its setting's plain circuit."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

# A physical qubit: its row and column, or 0 and its place on the line.
Site = tuple[int, int]
# In so many consecutive twirls, each CZ takes each of its Pauli gauges once.
TWIRLS_A_BLOCK = 16


@dataclass(frozen=True)
class Variant:
    """Only the backend acts on `twirl` and `prepared`. The rest tells what the bits mean.

    Attributes:
        twirl: Which random gauges surround the two-qubit gates, the preparation's too.
        prepared: For a readout calibration, the bit that every qubit holds in place of the state.
        pairs: (a, b, 0) where (Z_a - Z_b) / 2 reads (X_a X_b + Y_a Y_b) / 2, and (a, b, 1) where
            it reads (X_a Y_b - Y_a X_b) / 2. The other qubits are then read along Z.
        sites: Where each bit is read.
        faults: The mean number of errors before the readout, predicted from the calibration.
    """

    twirl: int | None = None
    prepared: int | None = None
    pairs: tuple[tuple[int, int, int], ...] = ()
    sites: tuple[Site, ...] = ()
    faults: float | None = field(default=None, compare=False)

    @classmethod
    def from_dict(cls, fields: Mapping[str, Any]) -> Self:
        twirl, prepared, faults = (fields[name] for name in ("twirl", "prepared", "faults"))
        return cls(
            None if twirl is None else int(twirl),
            None if prepared is None else int(bool(prepared)),
            tuple((int(a), int(b), int(kind)) for a, b, kind in fields["pairs"]),
            tuple((int(row), int(column)) for row, column in fields["sites"]),
            None if faults is None else float(faults),
        )
