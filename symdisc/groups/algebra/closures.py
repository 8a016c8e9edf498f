"""The elements that arbitrary generators make: how many, a random one, and whether one is in."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symdisc.groups.algebra.stabilizer_chain import Image, StabilizerChain
from symdisc.groups.elements import (
    Composition,
    DenseElement,
    Element,
    Factor,
    Indices,
    ValuePermutation,
)
from symdisc.groups.forms import probe_vector, proportional
from symdisc.groups.group import Group
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

MAX_CLOSED_ORDER = 10_000
WALK_ROUNDS = 32


class Closure(Protocol):
    """The part of `Group` that deals in elements."""

    @property
    def order(self) -> int | None: ...

    def sample(self, rng: np.random.Generator) -> Element: ...

    def __contains__(self, element: Element) -> bool: ...

    def elements(self) -> Iterable[Element]: ...


class ListedClosure:
    """Every element as a word in the generators, told apart by its action on one vector.

    Args:
        tolerance: How far apart two words' entries may be, and still be one element.
        ignore_phase: Whether words that differ by a global phase count once.
    """

    def __init__(
        self,
        name: str,
        generators: Sequence[Element],
        space: Space,
        *,
        tolerance: float = 1e-8,
        ignore_phase: bool = False,
    ) -> None:
        self._generators, self._tolerance = generators, tolerance
        self._probe = probe_vector(space.dimension)
        self._sketcher = probe_vector(6 * space.dimension).reshape(6, -1) * space.dimension**0.5
        # Each element is an earlier one followed by a generator.
        self.steps: list[tuple[int, int]] = []
        self._sketches = [self._sketch(self._probe, ignore_phase=ignore_phase)]
        shelves = defaultdict(list, {self._shelf(self._sketches[0]): [self._sketches[0]]})
        frontier = deque([(0, self._probe)])
        while frontier:
            parent, vector = frontier.popleft()
            for index, generator in enumerate(generators):
                moved = generator.apply(vector)
                sketch = self._sketch(moved, ignore_phase=ignore_phase)
                shelf = self._shelf(sketch)
                near = [s for place in (shelf - 1, shelf, shelf + 1) for s in shelves[place]]
                if near and self._among(sketch, near):
                    continue
                if len(self._sketches) == MAX_CLOSED_ORDER:
                    raise InputError(
                        f"{name} has more than {MAX_CLOSED_ORDER:,} elements, or infinitely "
                        "many, and cannot be listed. Check the generators' angles and global "
                        "phases, or use a named group."
                    )
                shelves[shelf].append(sketch)
                frontier.append((len(self._sketches), moved))
                self._sketches.append(sketch)
                self.steps.append((parent, index))

    def _sketch(self, vector: Factor, *, ignore_phase: bool = False) -> NDArray[np.complex128]:
        sketch = self._sketcher @ vector[:, 0]
        return np.asarray(_without_phase(sketch) if ignore_phase else sketch)

    def _shelf(self, sketch: NDArray[np.complex128]) -> int:
        return round(float(sketch[1].real) / self._tolerance)

    def _among(self, sketch: NDArray[np.complex128], others: ArrayLike) -> bool:
        return bool((np.abs(np.subtract(others, sketch)).max(axis=1) <= self._tolerance).any())

    @property
    def order(self) -> int:
        return len(self._sketches)

    def word(self, index: int) -> Composition:
        factors = []
        while index:
            index, generator = self.steps[index - 1]
            factors.append(self._generators[generator])
        return Composition(tuple(reversed(factors)))

    def sample(self, rng: np.random.Generator) -> Element:
        return self.word(int(rng.integers(self.order)))

    def elements(self) -> Iterable[Element]:
        return map(self.word, range(self.order))

    def __contains__(self, element: Element) -> bool:
        sketch = self._sketch(element.apply(self._probe), ignore_phase=True)
        return self._among(sketch, _without_phase(np.array(self._sketches)))


def _without_phase(sketches: NDArray[np.complex128]) -> NDArray[np.complex128]:
    return np.asarray(sketches * np.exp(-1j * np.angle(sketches[..., :1])))


class BasisClosure:
    """Permutations of a few basis states, in any number, as a stabilizer chain."""

    def __init__(self, images: Iterable[Indices], space: Space) -> None:
        self._space = space
        self._chain = StabilizerChain(space.dimension, (image.tolist() for image in images))

    @property
    def order(self) -> int:
        return self._chain.order

    def _element(self, image: Image) -> Element:
        if self._space.registers == 1:
            return ValuePermutation(image, self._space)
        return DenseElement(np.eye(len(image), dtype=np.complex128)[:, image])

    def sample(self, rng: np.random.Generator) -> Element:
        return self._element(self._chain.sample(rng))

    def elements(self) -> Iterable[Element]:
        return map(self._element, map(tuple, self._chain.images()))

    def __contains__(self, element: Element) -> bool:
        identity = np.eye(self._space.dimension, dtype=np.complex128)
        matrix = element.apply(identity)
        image = np.abs(matrix).argmax(axis=0)
        return proportional(identity[:, image], matrix) and image.tolist() in self._chain


class RandomWalk:
    """A continuous group of no known structure, sampled by a long walk through its factors.

    The samples are close to uniform, and only the factors' own elements are recognised.
    """

    order = None

    def __init__(self, factors: Sequence[Group]) -> None:
        self._factors = factors

    def sample(self, rng: np.random.Generator) -> Element:
        walk = (factor.sample(rng) for _ in range(WALK_ROUNDS) for factor in self._factors)
        return Composition(tuple(walk))

    def elements(self) -> Iterable[Element]:
        return ()

    def __contains__(self, element: Element) -> bool:
        if any(element in factor for factor in self._factors):
            return True
        return isinstance(element, Composition) and all(each in self for each in element.factors)
