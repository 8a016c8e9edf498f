"""What a user wants to know about the state."""

from collections.abc import Hashable
from dataclasses import dataclass

import cirq
import numpy as np
from numpy.typing import NDArray

from symdisc.groups.group import Group
from symdisc_devices.errors import InputError, unknown_name

SPECTRUM_METHODS = ("auto", "schur", "tomography")
MAX_SCHUR_COPIES = 12


@dataclass(frozen=True)
class StateTarget:
    """The density matrix. The accuracy is in the Frobenius norm."""


@dataclass(frozen=True, kw_only=True)
class ChargesTarget:
    """The probabilities of the sectors. The accuracy is in the Euclidean norm.

    Attributes:
        group: Whose sectors are meant; by default the selected group's. The state need not
            carry it.
        resolved: Also estimate each sector's purity and entropy. This takes block tomography,
            and the accuracy is then that of the twirled state.
        observable: Also estimate its value in each sector. Implies `resolved`.
    """

    group: Group | None = None
    resolved: bool = False
    observable: cirq.PauliSum | None = None

    @property
    def needs_blocks(self) -> bool:
        return self.resolved or self.observable is not None


@dataclass(frozen=True, kw_only=True)
class SpectrumTarget:
    """The eigenvalues, descending. The accuracy is in the Euclidean norm.

    Attributes:
        method: "schur" reads the total spin of `copies` copies of a one-qubit state. "auto"
            takes it where a pilot predicts fewer shots than "tomography".
    """

    method: str = "auto"
    copies: int = 4

    def __post_init__(self) -> None:
        if self.method not in SPECTRUM_METHODS:
            raise unknown_name("method for the spectrum", self.method, SPECTRUM_METHODS)
        if not 2 <= self.copies <= MAX_SCHUR_COPIES:
            raise InputError(
                f"Schur sampling takes 2 to {MAX_SCHUR_COPIES} copies, not {self.copies}."
            )


@dataclass(frozen=True)
class ObservableTarget:
    """The value of a Hermitian Pauli sum on line qubits. The accuracy is its standard error."""

    observable: cirq.PauliSum


@dataclass(frozen=True)
class CorrelatorsTarget:
    """One- and two-qubit Pauli strings. The accuracy is the root mean square over them.

    Attributes:
        words: A string is wanted if one of these holds all of its letters.
    """

    words: tuple[str, ...] = ("XYZ",)


@dataclass(frozen=True)
class ObservablesTarget:
    """Several Hermitian Pauli sums. The accuracy is the root mean square over them.

    Attributes:
        keys: Their names, if they came as a dictionary.
    """

    observables: tuple[cirq.PauliSum, ...]
    keys: tuple[Hashable, ...] | None = None


@dataclass(frozen=True)
class PurityTarget:
    """Tr[rho^2], or with `renyi` the second Renyi entropy, -log2 of it."""

    renyi: bool = False


@dataclass(frozen=True, eq=False)
class FidelityTarget:
    """The overlap <psi|rho|psi> with a pure state, given by its big-endian amplitudes."""

    amplitudes: NDArray[np.complex128]


# These are answered from shared shots in one-qubit bases, with no symmetry-adapted circuit.
ProductTarget = CorrelatorsTarget | ObservablesTarget | PurityTarget | FidelityTarget
Target = StateTarget | ChargesTarget | SpectrumTarget | ObservableTarget | ProductTarget
