"""The estimate of correlators, or of Pauli sums that are made of them."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from symdisc.data.bases import LETTERS
from symdisc.estimation.correlators.hierarchy import Posterior
from symdisc.estimation.correlators.joint import JointEstimate
from symdisc.estimation.expectations import missing_bases
from symdisc.estimation.pauli_sums import PauliSums, String
from symdisc.estimation.results import Estimate
from symdisc.estimation.targets import CorrelatorsTarget
from symdisc.groups.sites.lattice import Indices
from symdisc.groups.sites.strings import Floats, LocalStrings
from symdisc.statistics.correlations import CorrelatorTable


def wanted_strings(target: CorrelatorsTarget, table: CorrelatorTable) -> Indices:
    """The target's places in the table. Raises an `InputError` if bases are missing."""
    strings = table.strings
    letters = np.where(strings.is_pair, strings.factors, strings.factors[0]) % 3
    codes = ([LETTERS.index(letter) for letter in word] for word in target.words)
    wanted = np.any([np.isin(letters, each).all(axis=0) for each in codes], axis=0)
    if (missing := np.flatnonzero(wanted & ~table.known)).size:
        raise missing_bases(
            [_string(strings, place) for place in missing.tolist()], strings.num_qubits
        )
    return np.flatnonzero(wanted)


def string_names(strings: LocalStrings, places: Indices) -> list[str]:
    singles = [f"{LETTERS[index % 3]}{index // 3}" for index in range(strings.singles)]
    seconds = [*(f" {name}" for name in singles), ""]
    return [singles[a] + seconds[b] for a, b in strings.factors[:, places].T.tolist()]


def table_weights(sums: PauliSums, table: CorrelatorTable) -> csr_array | None:
    """[sum, string of the table], if the table holds every string of the sums."""
    if not 0 < sums.weight <= 2:
        return None
    identity, held = table.strings.singles, sums.coefficients
    factors = [[*(3 * qubit + a for qubit, a in each), identity][:2] for each in sums.strings]
    places = table.strings.index[*np.transpose(factors)]
    if not table.known[places].all():
        return None
    entries = held.data, places[held.indices], held.indptr
    return csr_array(entries, (len(sums), len(table.known)), copy=True)


def joint_of(
    posterior: Posterior, plain: CorrelatorTable, places: Indices | slice
) -> JointEstimate:
    hidden = np.sqrt((posterior.variances - posterior.noise).clip(min=0))
    columns = posterior.values, posterior.deviations, hidden, plain.values, plain.deviations
    return JointEstimate(*(column[places] for column in columns))


def many_values(joint: JointEstimate, keys: Sequence[Hashable] | None) -> Estimate:
    """As dictionaries, or with no keys as lists."""

    def shaped(values: Floats) -> Any:
        return values.tolist() if keys is None else dict(zip(keys, values.tolist(), strict=True))

    return Estimate(
        error=joint.total_error,
        values=shaped(joint.values),
        errors=shaped(joint.errors),
        plain_values=shaped(joint.plain_values),
        plain_errors=shaped(joint.plain_errors),
        joint=joint,
    )


def one_value(joint: JointEstimate) -> Estimate:
    value, plain = float(joint.values[0]), float(joint.plain_values[0])
    return Estimate(error=joint.total_error, value=value, plain_value=plain)


def _string(strings: LocalStrings, place: int) -> String:
    factors = strings.factors[: 1 + strings.is_pair[place], place].tolist()
    return tuple(divmod(factor, 3) for factor in factors)
