"""Joining two groups, as in `A+B`."""

from collections.abc import Sequence
from itertools import combinations, product
from math import lcm

from symdisc.groups.families.number import Number
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.families.qubit_permutations import QubitPermutations
from symdisc.groups.families.shift import Shift
from symdisc.groups.families.spin import Spin
from symdisc.groups.families.unnamed_permutations import permutation_group
from symdisc.groups.forms import commute
from symdisc.groups.group import Group
from symdisc.groups.joins.direct_product import Product as Product
from symdisc.groups.joins.joined import Joined, are_local
from symdisc.groups.joins.local_closure import permuted
from symdisc.groups.joins.rotation_product import RotationProduct
from symdisc.groups.sites.as_groups import LatticePermutations
from symdisc_devices.errors import InputError

# For a join of registers' values with qubits or matrices, which has no structure to use.
MAX_MIXED_DIMENSION = 2**12


def join(first: Group, second: Group) -> Group:
    """The group that both generate, under the simplest name that it has."""
    if first.space != second.space:
        raise InputError(f"{first.name} and {second.name} act on different spaces.")
    if first.contains(second):
        return first
    if second.contains(first):
        return second
    factors: list[Group] = []
    for factor in (*_factors(first), *_factors(second)):
        factors = _with_factor(factors, factor)
    if len(factors) == 1:
        return factors[0]
    if not are_local(factors) and first.space.dimension > MAX_MIXED_DIMENSION:
        raise InputError(
            f"{first.name}+{second.name} is out of reach: a group that acts both on values and "
            f"on single qubits is limited to {MAX_MIXED_DIMENSION:,} dimensions. Use one of them."
        )
    if not all(_commute(a, b) for a, b in combinations(factors, 2)):
        return Joined(factors)
    if all(isinstance(factor, Number | Spin | QubitPermutations) for factor in factors):
        return RotationProduct(factors)
    return Product(factors)


def written_name(group: Group) -> str:
    """The name in terms of the lattice, where the group was given so."""
    names = (f.written if isinstance(f, LatticePermutations) else f.name for f in _factors(group))
    return "+".join(names)


def _factors(group: Group) -> Sequence[Group]:
    return group.factors if isinstance(group, Joined) else [group]


def _with_factor(factors: list[Group], new: Group) -> list[Group]:
    for place, old in enumerate(factors):
        merged = _merge(old, new)
        if merged is not None:
            factors, new = [*factors[:place], merged, *factors[place + 1 :]], merged
            break
    else:
        if any(old.contains(new) for old in factors):
            return factors
        factors = [*factors, new]
    return [old for old in factors if old is new or not new.contains(old)]


def _merge(a: Group, b: Group) -> Group | None:
    """Two groups of one kind as one."""
    if isinstance(a, QubitPermutations) and isinstance(b, QubitPermutations):
        if isinstance(a, LatticePermutations) or isinstance(b, LatticePermutations):
            name = f"{written_name(a)}+{written_name(b)}"
            return LatticePermutations(a.space, name, a.images + b.images)
        return permutation_group(a.space, a.images + b.images)
    if isinstance(a, PauliGroup) and isinstance(b, PauliGroup):
        return PauliGroup(a.space, a.strings + b.strings)
    if isinstance(a, Shift) and isinstance(b, Shift):
        return Shift(a.space, lcm(a.order, b.order))
    return None


def _commute(a: Group, b: Group) -> bool:
    if not are_local([a, b]):
        return all(commute(g, h, a.space) for g, h in product(a.generators, b.generators))
    paulis, other = (a, b) if isinstance(a, PauliGroup) else (b, a)
    if not isinstance(paulis, PauliGroup):
        return True
    if isinstance(other, QubitPermutations):
        return all(permuted(s, image) == s for s, image in product(paulis.strings, other.images))
    return isinstance(other, Number) and not set("".join(paulis.strings)) - set("IZ")
