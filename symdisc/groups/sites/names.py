"""The names of symmetries that act on sites, and their moves on a lattice."""

import re
from functools import reduce

import numpy as np
from scipy.spatial.transform import Rotation

from symdisc.groups.sites.lattice import OUTSIDE, Indices, Lattice
from symdisc.groups.sites.strings import Floats
from symdisc.groups.sites.symmetry import Move, SiteSymmetry
from symdisc_devices.errors import InputError, unknown_name

FAMILIES = (
    *("translation", "reflection", "rotation", "ring", "lattice", "permutation"),
    *("number", "spin", "flip"),
)
# Each takes a row and a column, counted from the centre, to new ones.
POINT_GROUP = {
    "reflection:rows": ((-1, 0), (0, 1)),
    "reflection:columns": ((1, 0), (0, -1)),
    "reflection:diagonal": ((0, 1), (1, 0)),
    "reflection:antidiagonal": ((0, -1), (-1, 0)),
    "rotation": ((0, 1), (-1, 0)),
    "rotation:half": ((-1, 0), (0, -1)),
}


def site_symmetry(name: str, lattice: Lattice) -> SiteSymmetry:
    """The symmetry of one name, or of the product `A*B` of names that each stand for one move."""
    terms = [term.strip() for term in name.split("*")]
    name, moves = "*".join(map(_spelt, terms)), [_moves(term, lattice) for term in terms]
    if len(terms) == 1:
        axis = rotation_axis(name)
        tilted = axis is not None and abs(axis).max() < 1
        return SiteSymmetry(name, moves[0], _frame(axis) if axis is not None and tilted else None)
    for term, each in zip(terms, moves, strict=True):
        if len(each) != 1 or rotation_axis(term) is not None:
            raise InputError(
                f"{term!r} is no single move, so it cannot be a factor of {name}. A * joins "
                "moves, as in reflection*flip:X; a + joins groups."
            )
    return SiteSymmetry(name, (reduce(Move.then, (each[0] for each in moves)),))


def point_symmetries(lattice: Lattice) -> list[str]:
    """The reflections and rotations that map the lattice to itself."""
    if lattice.is_line:
        return ["reflection"]
    return [name for name in POINT_GROUP if OUTSIDE not in _point_image(name, lattice)]


def rotation_axis(name: str) -> Floats | None:
    """The unit vector that `number`, `number:X` or `number:x/y/z` turns about."""
    family, colon, argument = (part.strip().lower() for part in name.partition(":"))
    if family != "number":
        return None
    if not colon or argument in ("x", "y", "z"):
        return np.asarray(np.eye(3)["xyz".index(argument or "z")])
    try:
        axis = np.array([float(part) for part in argument.split("/")])
    except ValueError:
        axis = np.zeros(0)
    if len(axis) != 3 or not 0 < np.linalg.norm(axis) < np.inf:
        raise InputError(f"The axis of number is X, Y, Z or as in 0.6/0/0.8; got {argument!r}.")
    return np.asarray(axis / np.linalg.norm(axis))


def _spelt(term: str) -> str:
    family, colon, argument = (part.strip().lower() for part in term.partition(":"))
    return family + colon + (argument.upper() if argument in ("x", "y", "z") else argument)


def _moves(term: str, lattice: Lattice) -> tuple[Move, ...]:
    name, sites = _spelt(term), np.arange(len(lattice))
    family, colon, argument = name.partition(":")
    if (axis := rotation_axis(name)) is not None:
        return (Move.of(sites, _turn(axis if abs(axis).max() == 1 else np.eye(3)[2], 90)),)
    if family == "translation":
        return (Move.of(_translated(argument if colon else "1", lattice)),)
    if name in POINT_GROUP:
        if name not in point_symmetries(lattice):
            raise InputError(f"{name} is no symmetry of the lattice {lattice}. See --lattice.")
        return (Move.of(_point_image(name, lattice)),)
    if name in ("flip:X", "flip:Y", "flip:Z"):
        return (Move.of(sites, _turn(np.eye(3)["XYZ".index(argument)], 180)),)
    if name == "reflection":
        return (Move.of(sites[::-1]),)
    if name == "permutation":
        return Move.of(np.roll(sites, -1)), Move.of(np.concatenate([sites[1::-1], sites[2:]]))
    steps = ["translation"] if lattice.is_line else ["translation:0x1", "translation:1x0"]
    parts = {
        "spin": ["number:X", "number:Z"],
        "ring": ["translation", "reflection"],
        "lattice": steps + point_symmetries(lattice),
    }
    if name not in parts:
        known = [*FAMILIES[:-1], "flip:X", "flip:Y", "flip:Z", *POINT_GROUP]
        raise unknown_name("group", term, list(dict.fromkeys(known)))
    return tuple(move for part in parts[name] for move in _moves(part, lattice))


def _translated(step: str, lattice: Lattice) -> Indices:
    found = re.fullmatch(r"(?:(-?[0-9]{1,6})x)?(-?[0-9]{1,6})", step)
    vector = np.array([int(each or 0) for each in found.groups()] if found else [0, 0])
    if found is None or not vector.any():
        raise InputError(
            f"A translation's step is a whole number of sites other than 0, as in translation:2, "
            f"or of rows and columns, as in translation:1x0; got {step!r}."
        )
    if found[1] is None and not lattice.is_line:
        lattice = Lattice.line(len(lattice), periodic=True)
    if vector[0] and lattice.is_line:
        raise InputError(f"translation:{step} needs rows and columns. Give --lattice RxC.")
    return lattice.sites_at(lattice.coordinates + vector)


def _point_image(name: str, lattice: Lattice) -> Indices:
    span = lattice.shape - 1
    doubled = (2 * lattice.coordinates - span) @ np.array(POINT_GROUP[name]).T + span
    inside = ((doubled % 2 == 0) & (doubled >= 0) & (doubled <= 2 * span)).all(axis=1)
    return np.where(inside, lattice.sites_at(doubled // 2), OUTSIDE)


def _turn(axis: Floats, degrees: int) -> Floats:
    return np.asarray(Rotation.from_rotvec(degrees * axis, degrees=True).as_matrix())


def _frame(axis: Floats) -> Floats:
    """A rotation whose last row is the axis."""
    return np.asarray(Rotation.align_vectors([0, 0, 1], axis)[0].as_matrix())
