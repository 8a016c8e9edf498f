"""Permutations of qubits chosen by a control register, as networks of controlled SWAPs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import cirq
import numpy as np

from symdisc_compile.gates.structured import (
    Amplitudes,
    Operations,
    Qubits,
    StructuredGate,
    outcome_bits,
    permutation_image,
    permuted,
    register_symbols,
    register_value,
    register_width,
    whole_number,
)
from symdisc_compile.gates.superposition import ControlPreparation
from symdisc_devices.errors import InputError

Image = tuple[int, ...]


@dataclass(frozen=True, repr=False)
class ControlledPermutations(StructuredGate):
    """Control qubits, then `width` qubits that each control in turn permutes if it is 1.

    A permutation is given by its image: the state of qubit i moves to qubit image[i].

    Attributes:
        steps: The permutation of each control, the first acting first. The constructors for
            groups take every step from the group, so a character is a phase on each control.
        preparation: Takes the controls from zeros to a uniform superposition of values, one for
            each element of the group.
    """

    width: int
    steps: Sequence[Sequence[int]]
    preparation: ControlPreparation

    def __post_init__(self) -> None:
        self._require_at_least("width", 1)
        self._set("steps", tuple(_images(self.steps, self.width)))
        if cirq.num_qubits(self.preparation) != len(self.steps):
            raise InputError(f"The preparation must act on {len(self.steps)} qubits, one a step.")

    @classmethod
    def single(cls, image: Iterable[int]) -> Self:
        """One permutation under one control."""
        step = permutation_image(image)
        return cls(len(step), [step], ControlPreparation([2]))

    @classmethod
    def reflection(cls, width: int) -> Self:
        """The reversal of the qubits under one control."""
        return cls.single(reversed(range(whole_number(width, "width", least=2))))

    @classmethod
    def rotations(cls, width: int) -> Self:
        """The control's value k moves the state of qubit i to qubit i + k."""
        n = whole_number(width, "width", least=2)
        places = reversed(range(register_width(n)))
        steps = [[(i + 2**place) % n for i in range(n)] for place in places]
        return cls(n, steps, ControlPreparation([n]))

    @classmethod
    def ring(cls, width: int) -> Self:
        """A reversal under the first control, then the rotations. Two qubits have only those."""
        rotations = cls.rotations(width)
        if width == 2:
            return rotations
        steps = [*cls.reflection(width).steps, *rotations.steps]
        return cls(width, steps, ControlPreparation([2, width]))

    @classmethod
    def symmetric(cls, width: int) -> Self:
        """Every permutation, from n (n - 1) / 2 controlled SWAPs and about n log n controls."""
        n = whole_number(width, "width", least=1)
        steps = []
        for size in range(n, 1, -1):
            # The value v brings the state of qubit first + v to the first of the last qubits.
            first = n - size
            for half in (2**place for place in reversed(range(register_width(size)))):
                step = list(range(n))
                for i in range(first, first + min(half, size - half)):
                    step[i], step[i + half] = i + half, i
                steps.append(step)
        return cls(n, steps, ControlPreparation(range(n, 1, -1)))

    @classmethod
    def from_transversals(cls, levels: Iterable[Iterable[Iterable[int]]]) -> Self:
        """A group from its stabilizer chain: each level's coset representatives, outermost first.

        A level's representatives take its base point to each point of its orbit, and fix the base
        points of the levels before. A level gets a binary register where one can be found that
        reaches each coset once, and a unary one otherwise.
        """
        chain = [[tuple(image) for image in level] for level in levels]
        if not chain or not all(chain):
            raise InputError("A stabilizer chain needs a level, and each level a representative.")
        width = len(chain[0][0])
        chain = [level for given in chain if len(level := _images(given, width)) > 1]
        steps: list[Image] = []
        unary = []
        for index, level in enumerate(chain):
            deeper = [image for later in chain[index + 1 :] for image in later]
            base = _base_point(level, deeper)
            binary = _binary_steps(level, deeper, base)
            if binary is None:
                unary.append(index)
            # The inverses of all the products are the group as well. Taking those puts the
            # outermost level first, and a binary register's most significant bit first.
            steps += map(_inverse, binary[::-1] if binary else _unary_steps(level, base))
        return cls(width, steps, ControlPreparation([len(level) for level in chain], unary))

    @property
    def num_controls(self) -> int:
        """How many qubits come before the permuted ones."""
        return len(self.steps)

    def image(self, control_value: int) -> Image:
        """The permutation that a value of the controls applies."""
        if not 0 <= control_value < 2**self.num_controls:
            raise InputError(f"{control_value} is no value of {self.num_controls} controls.")
        image = tuple(range(self.width))
        for place, step in enumerate(self.steps, 1):
            if control_value >> self.num_controls - place & 1:
                image = _compose(step, image)
        return image

    def _wire_symbols(self) -> list[str]:
        return ["@"] * self.num_controls + register_symbols("Permute", self.width)

    def _decompose_(self, qubits: Qubits) -> Operations:
        # A step is two layers of disjoint SWAPs. If its first layer can be made the last of the
        # step before, the two run as one under the parity of their controls.
        layers: list[tuple[list[cirq.Qid], Image]] = []
        for control, step in zip(qubits, self.steps, strict=False):
            own = _involutions(step)
            if layers:
                controls, shared = layers[-1]
                rest = _compose(step, shared)
                if rest == _inverse(rest) and len(_swaps(rest)) < sum(map(len, map(_swaps, own))):
                    controls.append(control)
                    own = [rest]
            layers += [([control], layer) for layer in own if _swaps(layer)]
        targets, operations = qubits[self.num_controls :], []
        for (*others, control), layer in layers:
            parity = [cirq.CNOT(other, control) for other in others]
            swaps = [cirq.CSWAP(control, targets[i], targets[j]) for i, j in _swaps(layer)]
            operations += [*parity, *swaps, *parity]
        return operations

    def _transform(self, amplitudes: Amplitudes, *, inverse: bool) -> Amplitudes | None:
        bits = outcome_bits(np.arange(2**self.width), self.width)
        image = np.arange(2**self.width)[None]
        for step in self.steps:
            moved = register_value(bits[:, _inverse(step)])
            image = np.stack([image, moved[image]], axis=1).reshape(-1, 2**self.width)
        image += np.arange(len(image))[:, None] << self.width
        return permuted(amplitudes, image.ravel(), inverse=inverse)


def _images(images: Iterable[Iterable[int]], width: int) -> list[Image]:
    checked = [permutation_image(image) for image in images]
    if any(len(image) != width for image in checked):
        raise InputError(f"Every permutation must be of the same {width} qubits.")
    return checked


def _compose(late: Sequence[int], early: Sequence[int]) -> Image:
    return tuple(late[point] for point in early)


def _inverse(image: Sequence[int]) -> Image:
    return tuple(sorted(range(len(image)), key=image.__getitem__))


def _swaps(involution: Image) -> list[tuple[int, int]]:
    return [(i, j) for i, j in enumerate(involution) if i < j]


def _involutions(image: Sequence[int]) -> list[Image]:
    """Two involutions, the first acting first, whose product is the image. One reverses cycles."""
    first: dict[int, int] = {}
    for start in range(len(image)):
        if start not in first:
            cycle = [start]
            while image[cycle[-1]] != start:
                cycle.append(image[cycle[-1]])
            first |= {point: cycle[-index] for index, point in enumerate(cycle)}
    reversal = tuple(first[point] for point in range(len(image)))
    return [reversal, _compose(image, reversal)]


def _base_point(level: list[Image], deeper: list[Image]) -> int:
    """A point that the deeper levels fix and that tells this level's cosets apart."""
    for point in range(len(level[0])):
        orbit = {image[point] for image in level}
        is_orbit = point in orbit and all(g[p] in orbit for g in level + deeper for p in orbit)
        if len(orbit) == len(level) and is_orbit and all(g[point] == point for g in deeper):
            return point
    raise InputError(
        "These are not the transversals of a stabilizer chain: no point is fixed by the later "
        "levels and taken once to each point of its orbit by a level's representatives."
    )


def _binary_steps(level: list[Image], deeper: list[Image], base: int) -> list[Image] | None:
    """Elements of the group, each of which doubles the points that the base point can reach."""
    candidates = [*level, *(_compose(a, b) for a in level for b in deeper)]
    candidates.sort(key=_swap_count)
    reached, steps = [base], []
    while len(reached) < len(level):
        moving, taken = reached[: len(level) - len(reached)], set(reached)
        step = next((g for g in candidates if taken.isdisjoint(_compose(g, moving))), None)
        if step is None:
            return None
        steps.append(step)
        reached += _compose(step, moving)
    return steps


def _unary_steps(level: list[Image], base: int) -> list[Image]:
    """Elements whose running products, the later acting first, are representatives of the level."""
    product, steps = tuple(range(len(level[0]))), []
    remaining = [image for image in level if image[base] != base]
    while remaining:
        undo = _inverse(product)
        product = min(remaining, key=lambda image: _swap_count(_compose(undo, image)))
        remaining.remove(product)
        steps.append(_compose(undo, product))
    return steps


def _swap_count(image: Image) -> int:
    return sum(len(_swaps(layer)) for layer in _involutions(image))
