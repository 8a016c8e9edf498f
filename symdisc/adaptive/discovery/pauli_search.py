"""The search `pauli`: the whole group of Pauli symmetries.

Bell samples of two copies find it at a cost that hardly grows with the number of qubits, but
does as 1 / purity^2. Single copies take over for a small mixed state, and on a device that has
no room for two.
"""

import math
from collections.abc import Iterator, Sequence

from symdisc.adaptive.discovery.search import BUDGET_CAVEAT, SearchOptions, Suggestion
from symdisc.adaptive.sample import Sample
from symdisc.data.design import Design
from symdisc.data.setting import Setting
from symdisc.discovery.search.basis_samples import BasisSamples
from symdisc.discovery.search.bell_samples import BellSamples, bell_design
from symdisc.discovery.search.frames import (
    MAX_FREE_QUBITS,
    Frame,
    axis_bases,
    batches_of_bases,
    constant_strings,
)
from symdisc.discovery.search.generators import filter_generators
from symdisc.groups.families.pauli import pauli_group
from symdisc.groups.symplectic import Span

# In shots or pairs times the tolerance: the quiet run that a definite sign needs, and how long a
# string that is broken now and then is watched, to see whether it is broken significantly.
_QUIET_RUN, _WATCHED_RUN = 20, 120
# In pairs times the tolerance squared: where even an unlimited search ends.
_MOST_PAIRS = 640
# In pairs times the purity squared: where a symmetry with no definite sign shows.
_VISIBLE_PAIRS = 64
# Single copies are cheaper while dimension * purity / (1 - purity) is below about this.
_SINGLE_COPY_ADVANTAGE = 150
# Unbiased bases are deep circuits, so under noise only a few qubits are better off in them.
_MAX_NOISY_QUBITS = 5
_FIRST_SHOTS_A_BASIS = 32
# With this many shots more than qubits, about 1 basis in 100 has a constant parity by chance.
_SPARE_SHOTS = 8

_MIXED_CAVEAT = "The state is too mixed for its size. Name the Pauli strings to test them."


def search_paulis(terms: SearchOptions) -> Iterator[Suggestion]:
    """The strings that the state seems to commute with; then the same without the least sure."""
    space = terms.loop.backend.space
    search = _Search(terms, space.whole_qubits("The search 'pauli'"))
    strings = search.by_pairs()
    if strings is None:
        strings = search.by_single_copies()
    yield Suggestion(pauli_group(space, strings), search.caveat)
    if len(strings) > 1:
        yield Suggestion(pauli_group(space, strings[:-1]), search.caveat)


class _Search:
    """Each route doubles its sample until the answer is clear, and gives generators, best first."""

    def __init__(self, terms: SearchOptions, num_qubits: int) -> None:
        self.caveat: str | None = None
        self._terms, self._size = terms, num_qubits
        self._hardware = terms.loop.backend
        self._sample = Sample(terms.loop, terms.max_shots)
        self._rng = terms.loop.backend.rng("search for Pauli strings")
        self._quiet_run = math.ceil(_QUIET_RUN / terms.tolerance)
        self._most_pairs = math.ceil(_MOST_PAIRS / terms.tolerance**2)
        # Nothing holds exactly under noise, and a sector's weight is allowed some leakage.
        self._exact = not terms.loop.backend.noisy and not terms.strong
        # Each generator can be lost by chance.
        self._alpha = terms.alpha / (2 * num_qubits + 2)

    def by_pairs(self) -> list[int] | None:
        """None if single copies must do, or will do better."""
        terms, space = self._terms, self._hardware.space
        if not terms.allows_pairs:
            return None
        most = min(terms.max_shots // 2, self._most_pairs)
        # Fewer samples than unknowns leave strings unbroken by chance.
        if most < 2 * self._size + 8:
            self.caveat = BUDGET_CAVEAT
            return []
        pairs = min(8 * self._size + 16, most)
        while True:
            data = self._sample.take_within(bell_design(space, pairs))
            if data is None:
                self.caveat = BUDGET_CAVEAT
                return []
            samples = BellSamples(data, self._alpha, self._rng, strong=terms.strong)
            if self._prefers_single_copies(samples.purity):
                return None
            strings, wanted = self._weigh(samples, is_last=pairs == most)
            if pairs >= wanted:
                return strings
            if pairs == most:
                self.caveat = BUDGET_CAVEAT if most < self._most_pairs else _MIXED_CAVEAT
                return strings
            pairs = min(2 * pairs, math.ceil(1.2 * wanted), most)

    def _prefers_single_copies(self, purity: float) -> bool:
        if self._size > (_MAX_NOISY_QUBITS if self._hardware.noisy else MAX_FREE_QUBITS):
            return False
        dimension = self._hardware.space.dimension
        affordable = 4 * _FIRST_SHOTS_A_BASIS * dimension <= self._sample.remaining
        return affordable and dimension * purity < _SINGLE_COPY_ADVANTAGE * (1 - purity)

    def _weigh(self, samples: BellSamples, *, is_last: bool) -> tuple[list[int], float]:
        """Generators, and the pairs that it takes to be sure of them and that there are no more."""
        tolerance = self._terms.tolerance
        self.caveat = _MIXED_CAVEAT if self._is_too_mixed(samples) else None
        if self.caveat:
            return samples.unbroken(), self._quiet_run
        visible = _VISIBLE_PAIRS / samples.purity**2 if samples.purity < 1 else 0.0
        if samples.pairs < visible and not is_last:
            return [], visible
        generators = filter_generators(samples, tolerance, exact=self._exact, or_nearly=True)
        if self._terms.has_passed(
            pauli_group(self._hardware.space, generators.unbroken + generators.others)
        ):
            return generators.strings, visible
        watched = _WATCHED_RUN / tolerance if generators.others and generators.exact else 0.0
        resolved = samples.pairs * generators.blur(tolerance) ** 2
        return generators.strings, max(visible, self._quiet_run, watched, resolved)

    def _is_too_mixed(self, samples: BellSamples) -> bool:
        """Whether only strings of a definite sign can be found. A short run cannot tell."""
        if samples.purity >= 1 or samples.pairs < self._quiet_run:
            return False
        hidden = self._most_pairs * samples.highest_purity**2 < 4 * _VISIBLE_PAIRS
        return hidden or not samples.is_decodable

    def by_single_copies(self) -> list[int]:
        frame = self._definite_frame()
        if len(frame.free) > MAX_FREE_QUBITS:
            self.caveat = (
                f"From single copies, it tried only some bases of {len(frame.free)} "
                "qubits. Allow two copies, on a device with room, or name the Pauli strings."
            )
            return frame.strings
        if not frame.free or (self._terms.strong and not self._hardware.noisy):
            return frame.strings
        return frame.strings + self._among_free_qubits(frame)

    def _definite_frame(self) -> Frame:
        """Read one batch of bases after another, until they stop giving new strings."""
        space = self._hardware.space
        span = Span(self._definite(axis_bases(self._size), Span()))
        while len(span) < self._size:
            batches = batches_of_bases(Frame(space, span.basis), self._rng)
            new = next(filter(None, (self._definite(batch, span) for batch in batches)), [])
            if not new:
                break
            span = Span([*span.basis, *new])
        return Frame(space, span.basis)

    def _definite(self, bases: Sequence[Setting], known: Span) -> list[int]:
        """The strings outside `known` whose parities stay constant for long in these bases."""
        bases, grown = list(dict.fromkeys(bases)), Span(known.basis)
        first = Design.of(bases, [len(basis.measured) + _SPARE_SHOTS for basis in bases])
        data = self._sample.take_within(first)
        for read in data.histograms if data else ():
            while new := [
                s for s in constant_strings(read, self._hardware.space) if s not in grown
            ]:
                if read.counts.total >= self._quiet_run:
                    grown = Span([*grown.basis, *new])
                    break
                shots = min(4 * read.counts.total, self._quiet_run)
                more = self._sample.take_within(Design.of([read.setting], shots))
                if more is None:
                    break
                (read,) = more.histograms
        return grown.basis[len(known) :]

    def _among_free_qubits(self, frame: Frame) -> list[int]:
        terms, shots = self._terms, _FIRST_SHOTS_A_BASIS
        strings: list[int] = []
        bases = [frame.basis(index) for index in range(frame.basis_count)]
        while data := self._sample.take_within(Design.of(bases, shots)):
            samples = BasisSamples(data, self._alpha)
            generators = filter_generators(
                samples, terms.tolerance, exact=self._exact, or_nearly=not frame.strings
            )
            strings, blur = generators.strings, generators.blur(terms.tolerance)
            if blur <= 1 and samples.shows_symmetries:
                break
            shots = math.ceil(shots * min(max(1.1 * blur, 1.5), 3))
        else:
            self.caveat = BUDGET_CAVEAT
        return [frame.lifted(string) for string in strings]
