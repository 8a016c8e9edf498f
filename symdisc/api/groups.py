"""A group on its own, with no state."""

from collections.abc import Sequence
from numbers import Integral

from symdisc.api.setup import Dims, integers
from symdisc.groups.group import Group
from symdisc.groups.space import Space
from symdisc.inputs.groups import GroupLike, read_group
from symdisc.inputs.limits import MAX_BITS
from symdisc.inputs.states import space_of
from symdisc_devices.errors import InputError


def make_group(
    group: GroupLike, *, qubits: int | None = None, dims: Dims = None, lattice: str | None = None
) -> Group:
    """The group that acts on `qubits` qubits, or on equal registers of `dims` values.

    Args:
        group: A name such as "ring" or "pauli:ZZ/XX", a sympy `PermutationGroup` of the qubits,
            or a list of unitary generators.
        lattice: Where the qubits sit, as for `run`.
    """
    if isinstance(group, Group) and qubits is None and dims is None:
        return group
    return read_group(group, _space(qubits, integers("--dims", dims)).on_lattice(lattice))


def _space(qubits: object, dims: Sequence[int] | None) -> Space:
    if qubits is None and dims is None:
        raise InputError("The group needs a size: give --qubits N, or --dims L,L for registers.")
    if qubits is None:
        return space_of(dims, None)
    if not isinstance(qubits, Integral) or not 1 <= int(qubits) <= MAX_BITS:
        raise InputError(f"--qubits must be a whole number from 1 to {MAX_BITS}, not {qubits}.")
    return space_of(dims, int(qubits))
