"""The overlap with a pure state, from one-qubit bases."""

import numpy as np
from numpy.typing import NDArray

from symdisc.data.dataset import Dataset
from symdisc.estimation.expectations import plain_expectations
from symdisc.estimation.parities import Parities, on_each_qubit
from symdisc.estimation.pauli_sums import PauliSums
from symdisc.estimation.product_designs import MOST_FIDELITY_STRINGS
from symdisc.estimation.readings import are_isotropic
from symdisc.estimation.results import Quantity
from symdisc.groups.elements import PAULI_MATRICES
from symdisc_devices.errors import InputError

# In other bases than Pauli's, each string of a wider state would take a large fit of its own.
_MAX_FITTED_QUBITS = 4


def estimate_fidelity(data: Dataset, amplitudes: NDArray[np.complex128]) -> Quantity:
    """As a Pauli sum where its strings are read, and else by classical shadows."""
    shots = data.product_shots
    is_random = shots is not None and are_isotropic(shots.bases, shots.shots_by_setting())
    is_slow = (
        shots is not None and not shots.bases.is_pauli and data.num_qubits > _MAX_FITTED_QUBITS
    )
    sums = PauliSums.of_projector(amplitudes, MOST_FIDELITY_STRINGS)
    if sums is not None and not (is_random and is_slow):
        try:
            found = plain_expectations(data, sums)
            return Quantity(float(found.values[0]), float(found.errors[0]))
        except InputError:
            if not is_random:
                raise
    if shots is None or not is_random:
        raise InputError(
            "The fidelity with this state needs random bases, drawn for each qubit on its own, "
            "and these are not. `symdisc design` makes them."
        )
    return _by_shadows(Parities.of(shots, "fidelity"), amplitudes)


def _by_shadows(parities: Parities, amplitudes: NDArray[np.complex128]) -> Quantity:
    """The mean over bases, less what their draw would add if the state were the ideal one."""
    paulis = np.array([PAULI_MATRICES[letter] for letter in "XYZ"])
    turns = np.linalg.eigh(-np.tensordot(parities.bases.vectors(), paulis, 1))[1].conj()
    count = len(turns)
    chances = abs(on_each_qubit(turns.swapaxes(2, 3), np.tile(amplitudes, (count, 1)))) ** 2
    ideal = on_each_qubit(np.broadcast_to([[1.0, 1.0], [1.0, -1.0]], turns.shape), chances)
    coefficients = ideal * 3.0**parities.sizes / len(amplitudes)
    shares = parities.shots / parities.shots.sum()
    seen = (coefficients * parities.sums()).sum(axis=1) / parities.shots
    # Over all bases, the ideal state's own snapshots average to 1.
    own = (coefficients * ideal).sum(axis=1)
    centred = own - shares @ own
    slope = np.clip(shares @ (centred * seen) / max(shares @ centred**2, 1e-12), 0, 1)
    corrected = seen - slope * (own - 1)
    value = float(shares @ corrected)
    variance = shares**2 @ (corrected - value) ** 2 * count / (count - 2)
    return Quantity(value, float(np.sqrt(variance)))
