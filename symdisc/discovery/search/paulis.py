"""The search `pauli`: the whole group of Pauli symmetries, from Bell samples."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from symdisc.discovery.overlap import bell_experiment
from symdisc.discovery.record import Record
from symdisc.discovery.search.bell_samples import BellSamples, Shortfall
from symdisc.discovery.search.decoding import promising_strings
from symdisc.execution.experiment import Lab
from symdisc.groups.elements import Indices
from symdisc.groups.group import Group
from symdisc.groups.pauli import pauli_group
from symdisc_devices.errors import InputError

# In pairs times the tolerance: the quiet run that a definite sign needs, and how long a string
# that is broken now and then is watched, to see whether it is broken significantly.
_QUIET_PAIRS, _WATCHED_PAIRS = 20, 120
# In pairs times the tolerance squared: where even an unlimited search ends.
_MOST_PAIRS = 640
# In pairs times the purity squared: where a symmetry with no definite sign shows.
_VISIBLE_PAIRS = 64
# Such a symmetry is suggested only if its group is known to lose less score than this.
_LOOSEST_SHORTFALL = 0.25
_MAX_REJECTIONS = 8


def suggest_pauli_group(lab: Lab, *, tolerance: float, confidence: float, max_shots: int) -> Group:
    """The Pauli strings that the state seems to commute with, to be certified on fresh shots.

    The sample doubles until the answer is clear. With nothing to find in a pure state, that is
    after about 8n pairs.
    """
    space = lab.space
    n = space.whole_qubits("The search 'pauli'")
    refusal = lab.refusal(bell_experiment("pauli_search", space, 1))
    if refusal is not None:
        raise InputError(f"It measures two copies together. {refusal} Name the Pauli strings.")
    record, rng = Record(lab, max_shots), lab.rng("decoding of Bell samples")
    judge = _Judge(tolerance, sigmas=-float(ndtri((1 - confidence) / 4)), noisy=lab.noisy)
    most = min(max_shots // 2, math.ceil(_MOST_PAIRS / tolerance**2))
    pairs = 8 * n + 16
    strings: list[int] = []
    # Fewer samples than unknowns leave strings unbroken by chance.
    while most >= 2 * n + 8:
        pairs = min(pairs, most)
        (counts,) = record.take([[bell_experiment("pauli_search", space, pairs)]])[0]
        samples = BellSamples(counts)
        strings, wanted = judge.weigh(samples, promising_strings(samples, tolerance, rng), most)
        if pairs >= min(wanted, most):
            break
        pairs = 2 * pairs
    return pauli_group(space, strings)


@dataclass(frozen=True)
class _Judge:
    """Decides which strings to keep. A shortfall of `sigmas` standard errors is significant."""

    tolerance: float
    sigmas: float
    noisy: bool

    def weigh(self, samples: BellSamples, promising: Indices, most: int) -> tuple[list[int], float]:
        """The generators to suggest now, and how many pairs it would take to be sure of them."""
        unbroken = samples.unbroken()
        strings, totals = self._grow(samples, unbroken, promising, lenient=self.noisy)
        exact = not self.noisy
        if exact and not strings:
            # Nothing holds exactly, so what holds nearly is the best that there is.
            strings, totals = self._grow(samples, [], promising, lenient=True)
            exact = False
        wanted = _QUIET_PAIRS / self.tolerance if strings else 0.0
        if totals:
            blur = 2 * self.sigmas * totals[-1].error / self.tolerance
            wanted = max(wanted, samples.pairs * blur**2, exact * _WATCHED_PAIRS / self.tolerance)
        # Look on for symmetries with no definite sign, unless the state is too mixed to show any.
        best_purity = samples.purity + self.sigmas * samples.purity_error
        if samples.purity < 1 and 4 * _VISIBLE_PAIRS / best_purity**2 <= most:
            wanted = max(wanted, _VISIBLE_PAIRS / samples.purity**2)
        elif samples.purity < 1:
            wanted = min(wanted, _QUIET_PAIRS / self.tolerance)
        clear = sum(t.estimate + self.sigmas * t.error < _LOOSEST_SHORTFALL for t in totals)
        return strings[: len(unbroken) + clear], wanted

    def _grow(
        self, samples: BellSamples, unbroken: list[int], promising: Indices, *, lenient: bool
    ) -> tuple[list[int], list[Shortfall]]:
        """Add strings while the group loses no significant score, or, if lenient, only a little.

        Returns the generators, and the group's shortfall after each that was added.
        """
        strings, totals = list(unbroken), []
        # Each promising string is held as the least of its coset, so zero is in the group.
        cosets = np.concatenate([unbroken, promising]).astype(np.int64)
        for _ in unbroken:
            cosets = _modulo(cosets, int(cosets[0]))
        overlaps, rejections = samples.overlaps(strings), 0
        while len(cosets := cosets[cosets != 0]) and rejections < _MAX_REJECTIONS:
            string = int(cosets[0])
            larger = samples.overlaps([*strings, string])
            step = samples.shortfall(overlaps, larger)
            total = samples.shortfall(samples.swaps, larger)
            if self._holds(step, total, lenient=lenient, pure=samples.purity >= 1):
                strings, overlaps, cosets = [*strings, string], larger, _modulo(cosets, string)
                totals.append(total)
            else:
                cosets, rejections = cosets[cosets != string], rejections + 1
        return strings, totals

    def _holds(self, step: Shortfall, total: Shortfall, *, lenient: bool, pure: bool) -> bool:
        allowed = self.tolerance / 2
        if pure and total.estimate > 2 * self.tolerance:
            # In a pure state every broken outcome counts, and none can offset another.
            return False
        if total.estimate > allowed + self.sigmas * total.error:
            return False
        if lenient and not self.noisy:
            return total.estimate <= allowed
        return lenient or step.estimate <= self.sigmas * step.error


def _modulo(cosets: Indices, string: int) -> Indices:
    """The cosets once the string has joined the group, without those that it absorbs."""
    reduced = np.minimum(cosets, cosets ^ string)
    return np.asarray(reduced[reduced != 0])
