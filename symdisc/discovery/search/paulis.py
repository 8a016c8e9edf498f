"""The search `pauli`: the whole group of Pauli symmetries.

Bell samples of two copies find it at a cost that hardly grows with the number of qubits, but
does as 1 / purity^2. Single copies take over for a small mixed state, and on a device that has
no room for two.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from symdisc.discovery.measurements.overlap import bell_experiment
from symdisc.discovery.record import Record
from symdisc.discovery.search.basis_samples import BasisSamples
from symdisc.discovery.search.bell_samples import BellSamples
from symdisc.discovery.search.brief import BUDGET_CAVEAT, Brief, Suggestion
from symdisc.discovery.search.frames import MAX_FREE_QUBITS, Frame, definite_frame
from symdisc.discovery.search.sifting import sift
from symdisc.groups.families.pauli import pauli_group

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

_MIXED_CAVEAT = "The state is too mixed for its size. Name the Pauli strings to test them."


def search_paulis(brief: Brief) -> Iterator[Suggestion]:
    """The strings that the state seems to commute with; then the same without the least sure."""
    space = brief.lab.space
    search = _Search(brief, space.whole_qubits("The search 'pauli'"))
    strings = search.by_pairs()
    if strings is None:
        strings = search.by_single_copies()
    yield Suggestion(pauli_group(space, strings), search.caveat)
    if len(strings) > 1:
        yield Suggestion(pauli_group(space, strings[:-1]), search.caveat)


class _Search:
    """Each route doubles its sample until the answer is clear, and gives generators, best first."""

    def __init__(self, brief: Brief, num_qubits: int) -> None:
        self.caveat: str | None = None
        self._brief, self._size = brief, num_qubits
        self._lab = brief.lab
        self._record = Record(brief.lab, brief.max_shots)
        self._rng = brief.lab.rng("search for Pauli strings")
        self._quiet_run = math.ceil(_QUIET_RUN / brief.tolerance)
        self._most_pairs = math.ceil(_MOST_PAIRS / brief.tolerance**2)
        # Nothing holds exactly under noise, and a sector's weight is allowed some leakage.
        self._exact = not brief.lab.noisy and not brief.strong
        # Each generator can be lost by chance.
        self._alpha = brief.alpha / (2 * num_qubits + 2)

    def by_pairs(self) -> list[int] | None:
        """None if single copies must do, or will do better."""
        brief, space = self._brief, self._lab.space
        if not brief.allows_pairs:
            return None
        most = min(brief.max_shots // 2, self._most_pairs)
        # Fewer samples than unknowns leave strings unbroken by chance.
        if most < 2 * self._size + 8:
            self.caveat = BUDGET_CAVEAT
            return []
        pairs = min(8 * self._size + 16, most)
        while True:
            (counts,) = self._record.take([[bell_experiment("pauli_search", space, pairs)]])[0]
            samples = BellSamples(counts, self._alpha, self._rng, strong=brief.strong)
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
        if self._size > (_MAX_NOISY_QUBITS if self._lab.noisy else MAX_FREE_QUBITS):
            return False
        dimension = self._lab.space.dimension
        affordable = 4 * _FIRST_SHOTS_A_BASIS * dimension <= self._record.remaining
        return affordable and dimension * purity < _SINGLE_COPY_ADVANTAGE * (1 - purity)

    def _weigh(self, samples: BellSamples, *, is_last: bool) -> tuple[list[int], float]:
        """Generators, and the pairs that it takes to be sure of them and that there are no more."""
        tolerance = self._brief.tolerance
        self.caveat = _MIXED_CAVEAT if self._is_too_mixed(samples) else None
        if self.caveat:
            return samples.unbroken(), self._quiet_run
        visible = _VISIBLE_PAIRS / samples.purity**2 if samples.purity < 1 else 0.0
        if samples.pairs < visible and not is_last:
            return [], visible
        sifted = sift(samples, tolerance, exact=self._exact, or_nearly=True)
        if self._brief.has_passed(pauli_group(self._lab.space, sifted.unbroken + sifted.others)):
            return sifted.strings, visible
        watched = _WATCHED_RUN / tolerance if sifted.others and sifted.exact else 0.0
        resolved = samples.pairs * sifted.blur(tolerance) ** 2
        return sifted.strings, max(visible, self._quiet_run, watched, resolved)

    def _is_too_mixed(self, samples: BellSamples) -> bool:
        """Whether only strings of a definite sign can be found. A short run cannot tell."""
        if samples.purity >= 1 or samples.pairs < self._quiet_run:
            return False
        hidden = self._most_pairs * samples.highest_purity**2 < 4 * _VISIBLE_PAIRS
        return hidden or not samples.is_decodable

    def by_single_copies(self) -> list[int]:
        frame = definite_frame(self._record, self._quiet_run, self._rng)
        if len(frame.free) > MAX_FREE_QUBITS:
            self.caveat = (
                f"From single copies, it tried only some bases of {len(frame.free)} "
                "qubits. Allow two copies, on a device with room, or name the Pauli strings."
            )
            return frame.strings
        if not frame.free or (self._brief.strong and not self._lab.noisy):
            return frame.strings
        return frame.strings + self._among_free_qubits(frame)

    def _among_free_qubits(self, frame: Frame) -> list[int]:
        brief, shots = self._brief, _FIRST_SHOTS_A_BASIS
        strings: list[int] = []
        bases = [frame.basis(index, 1) for index in range(frame.basis_count)]
        while counts := self._record.take_within([replace(b, repetitions=shots) for b in bases], 1):
            samples = BasisSamples(counts, self._alpha)
            sifted = sift(samples, brief.tolerance, exact=self._exact, or_nearly=not frame.strings)
            strings, blur = sifted.strings, sifted.blur(brief.tolerance)
            if blur <= 1 and samples.shows_symmetries:
                break
            shots = math.ceil(shots * min(max(1.1 * blur, 1.5), 3))
        else:
            self.caveat = BUDGET_CAVEAT
        return [frame.lifted(string) for string in strings]
