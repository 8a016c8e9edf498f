"""From a name, a sympy group or a list of matrices to a group."""

import re
import warnings
from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sympy.combinatorics import Permutation as SympyPermutation
from sympy.combinatorics import PermutationGroup

from symdisc.groups.algebra.stabilizer_chain import Image
from symdisc.groups.families.dihedral import Dihedral
from symdisc.groups.families.generated import Generated
from symdisc.groups.families.number import Number
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.families.permutation import Permutation
from symdisc.groups.families.qubit_permutations import Reflection, Ring, Translation
from symdisc.groups.families.relabel import Relabel
from symdisc.groups.families.shift import Shift
from symdisc.groups.families.spin import Spin
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.families.unnamed_permutations import permutation_group
from symdisc.groups.group import Group
from symdisc.groups.joins.products import join, written_name
from symdisc.groups.sites.as_groups import (
    AxisRotations,
    LatticePermutations,
    SiteGroup,
    element_of,
    move_of,
    permutation_of,
)
from symdisc.groups.sites.lattice import Lattice
from symdisc.groups.sites.names import FAMILIES as SITE_FAMILIES
from symdisc.groups.sites.names import rotation_axis, site_symmetry
from symdisc.groups.sites.symmetry import SiteSymmetry
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError, unknown_name

GroupSpec: TypeAlias = str | PermutationGroup | Sequence[ArrayLike] | Group

# Where two families are the same group on a space, `auto` keeps the earlier name.
FAMILIES: dict[str, Callable[[Space], Group]] = {
    "trivial": Trivial,
    "permutation": Permutation,
    "ring": Ring,
    "translation": Translation,
    "reflection": Reflection,
    "number": Number,
    "spin": Spin,
    "shift": Shift,
    "dihedral": Dihedral,
    "relabel": Relabel,
}
_SYNONYMS = {"translation:1": "translation", "number:Z": "number"}
_EXAMPLES = ("lattice", "translation:K", "flip:X", "shift:K", "pauli:ZZ/XX", "qubits:(0 1)")


def parse_group(spec: GroupSpec, space: Space) -> Group:
    """The group that `spec` stands for, acting on `space`.

    Args:
        spec: A name such as `ring`, `shift:4`, `pauli:ZZ/XX`, `qubits:(0 1)/(2 3)` or `A+B`; a
            sympy group of permutations of the qubits; or a list of unitary generators.
    """
    if isinstance(spec, Group):
        if spec.space != space:
            raise InputError(f"{spec.name} acts on {spec.space}, but the state has {space}.")
        return spec
    if isinstance(spec, str):
        factors = [_parse_factor(part, space) for part in _split_factors(spec)]
        if len(factors) > 1 and any(isinstance(factor, SiteGroup) for factor in factors):
            return SiteGroup.joining(factors, "+".join(factor.name for factor in factors))
        return reduce(join, factors)
    if isinstance(spec, PermutationGroup):
        return _from_sympy(spec, space)
    if isinstance(spec, Sequence) or (isinstance(spec, np.ndarray) and spec.ndim):
        if len(spec) == 0:
            raise InputError("The list of generators is empty. For no symmetry, use 'trivial'.")
        if all(isinstance(each, SympyPermutation) for each in spec):
            return _from_sympy(PermutationGroup(*spec), space)
        if isinstance(spec, np.ndarray) and spec.ndim == 2:
            return Generated(space, [spec])
        return Generated(space, list(spec))
    raise InputError(
        f"A group is a name, a sympy PermutationGroup or a list of unitary matrices, "
        f"not a {type(spec).__name__}."
    )


def site_symmetries(group: Group, lattice: Lattice) -> list[SiteSymmetry] | None:
    """The group's factors as they act on this lattice; None if one maps no string to a string."""
    found = []
    name = written_name(group)
    for part in name.split("+"):
        if re.split("[:*]", part)[0] in SITE_FAMILIES:
            found.append(site_symmetry(part, lattice))
            continue
        factor = group if part == name else parse_group(part, group.space)
        moves = [move_of(generator, group.space) for generator in factor.generators]
        if None in moves:
            return None
        found += [SiteSymmetry(part, tuple(filter(None, moves)))] if moves else []
    return found


def named_as_written(names: Sequence[str], space: Space) -> Group:
    """The group that these generate, under their names, at no cost however wide it is."""
    factors = [_parse_factor(name, space) for name in names]
    if len(factors) == 1 and factors[0].name == names[0]:
        return factors[0]
    return SiteGroup.joining(factors, "+".join(names)) if factors else Trivial(space)


def suitable_groups(space: Space) -> list[Group]:
    """The named families that act on the space, each once, and without `trivial`."""
    groups: list[Group] = []
    for family in FAMILIES.values():
        try:
            group = family(space)
        except InputError:
            continue
        if not any(group.contains(other) and other.contains(group) for other in groups):
            groups.append(group)
    return groups[1:]


def _split_factors(spec: str) -> list[str]:
    """At each plus sign, but for those that are a Pauli string's sign."""
    parts = re.sub(r"([:/])\s*\+", r"\1", spec).split("+")
    if not all(part.strip() for part in parts):
        raise InputError(f"A group's name is missing in {spec!r}. Write it as in number+ring.")
    return parts


def _parse_factor(text: str, space: Space) -> Group:
    word, colon, argument = (part.strip() for part in text.partition(":"))
    family = word.lower()
    is_argued = bool(colon) and family in ("translation", "reflection", "number")
    if "*" in text or is_argued or (family in SITE_FAMILIES and family not in FAMILIES):
        return _parse_on_sites(text, space)
    if family in _WITH_ARGUMENT and colon:
        return _WITH_ARGUMENT[family](argument, space)
    if family in ("pauli", "qubits", "auto"):
        raise InputError(
            f"{family!r} is a search, not a group: it can only be a candidate of its own for "
            "discovery. Name a group, as in pauli:ZZII/XXXX or qubits:(0 1)(2 3)."
        )
    if family == "unitaries":
        raise InputError(
            f"{text!r} stands for a list of matrices. Pass the list itself, in Python."
        )
    if family not in FAMILIES:
        raise unknown_name("group", word, [*FAMILIES, *_EXAMPLES])
    if colon:
        raise InputError(f"The group {family!r} takes nothing after a colon; got {text!r}.")
    return FAMILIES[family](space)


def _parse_on_sites(text: str, space: Space) -> Group:
    width = space.whole_qubits(text.strip())
    lattice = space.lattice or Lattice.line(width, periodic=True)
    symmetry = site_symmetry(text, lattice)
    name, moves = symmetry.name, symmetry.moves
    if name in _SYNONYMS:
        return FAMILIES[_SYNONYMS[name]](space)
    if (axis := rotation_axis(name)) is not None:
        return AxisRotations(space, name, axis)
    if name.startswith("flip:") and "*" not in name:
        return _Flip(space, name[-1])
    if symmetry.turns:
        return SiteGroup(space, name, [element_of(move) for move in moves])
    if name == "lattice":
        # An open lattice's translations hold only in its bulk, and not for the whole state.
        moves = tuple(move for move in moves if not move.is_bulk)
    group = LatticePermutations(space, name, map(permutation_of, moves))
    return group if group.images or symmetry.is_bulk else Trivial(space)


class _Flip(PauliGroup):
    def __init__(self, space: Space, letter: str) -> None:
        super().__init__(space, [letter * space.num_qubits])

    @property
    def name(self) -> str:
        return f"flip:{self.strings[0][0]}"


def _parse_shift(argument: str, space: Space) -> Group:
    if not re.fullmatch(r"[0-9]{1,100}", argument):
        raise InputError(
            f"In shift:K, K is the subgroup's order, a whole number; got {argument!r}."
        )
    return Shift(space, int(argument))


def _parse_paulis(argument: str, space: Space) -> Group:
    strings = [string.strip().upper() for string in argument.split("/")]
    group = PauliGroup(space, [string.removeprefix("-") for string in strings])
    if any(string.startswith("-") for string in strings):
        warnings.warn(
            f"A group's name carries no signs, so this is {group.name}. "
            "The signs belong to the sector, which is read from the state.",
            stacklevel=2,
        )
    return group if group.strings else Trivial(space)


def _parse_permutations(argument: str, space: Space) -> Group:
    n = space.whole_qubits("A permutation of qubits")
    return permutation_group(space, [_parse_cycles(text, n) for text in argument.split("/")])


def _parse_cycles(text: str, num_qubits: int) -> Image:
    if not re.fullmatch(r"\s*(\([0-9,\s]*\)\s*)+", text):
        raise InputError(
            f"{text!r} is not a permutation. Write its cycles as in (0 1)(2 3), and put / "
            "between generators."
        )
    image, seen = list(range(num_qubits)), set()
    for cycle in re.findall(r"\(([^)]*)\)", text):
        qubits = [int(qubit) for qubit in re.findall(r"[0-9]+", cycle)]
        for qubit, target in zip(qubits, qubits[1:] + qubits[:1], strict=True):
            if qubit >= num_qubits:
                raise InputError(
                    f"{text.strip()} names qubit {qubit}, but the state has qubits 0 to "
                    f"{num_qubits - 1}."
                )
            if qubit in seen:
                raise InputError(
                    f"{text.strip()} names qubit {qubit} twice. Put / between generators."
                )
            seen.add(qubit)
            image[qubit] = target
    return tuple(image)


def _from_sympy(group: PermutationGroup, space: Space) -> Group:
    n = space.whole_qubits("A PermutationGroup")
    if group.degree > n:
        raise InputError(
            f"The PermutationGroup permutes {group.degree} points, but the state has {n} qubits. "
            "To permute a register's values, give the generators as matrices."
        )
    images = [(*map(int, g.array_form), *range(group.degree, n)) for g in group.generators]
    return permutation_group(space, images)


_WITH_ARGUMENT = {"shift": _parse_shift, "pauli": _parse_paulis, "qubits": _parse_permutations}
