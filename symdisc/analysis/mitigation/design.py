"""The circuits of a mitigated estimate, and the shots of each."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from symdisc.analysis.mitigation.bases import probe_settings, term_settings
from symdisc.analysis.mitigation.charges import Charge
from symdisc.analysis.mitigation.readouts import Meaning
from symdisc.analysis.mitigation.terms import Terms
from symdisc.data.counts import Reals
from symdisc.data.design import Design, Request
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.data.variant import TWIRLS_A_BLOCK, Variant
from symdisc_devices.errors import InputError

CALIBRATION = "readout calibration"
# Shares of the shots: to find the sector, to calibrate, and to show what twirling changed.
PROBE_SHARE, _CALIBRATION_SHARE, _UNTWIRLED_SHARE = 0.1, 0.08, 0.04
# Two blocks of twirls show their own scatter. More settings than this get one, to spare circuits.
_MOST_IN_TWO_BLOCKS = 24
_FEWEST_SHOTS = 2 * TWIRLS_A_BLOCK


class Designer:
    """Designs for one question on one machine.

    Args:
        calibrates: Whether to measure the readout errors in the same batch.
        rng: Draws the twirls.
    """

    def __init__(
        self, terms: Terms, hardware: Hardware, rng: np.random.Generator, *, calibrates: bool
    ) -> None:
        self._terms, self._hardware, self._calibrates = terms, hardware, calibrates
        self._first_twirl = 2 * TWIRLS_A_BLOCK * int(rng.integers(2**20))
        self._shares = cache(self._find_shares)

    def probe(self, charges: Sequence[Charge], shots: int) -> Design:
        """The shots that judge the charges. A charge's own basis gets twice those of another."""
        settings = probe_settings(charges, self._hardware)
        shares = [1 + any(Meaning(s).charge_bits(c) for c in charges) for s in settings]
        return self._design(settings, np.array(shares, dtype=float), shots, blocks=1)

    def terms(self, charges: Sequence[Charge | None], shots: int) -> Design:
        """The shots for the target, in equal parts for each charge that may hold, or for none."""
        shares: dict[Setting, float] = {}
        for charge in charges:
            for setting, share in self._shares(charge):
                shares[setting] = shares.get(setting, 0.0) + share
        blocks = 2 if len(shares) <= _MOST_IN_TWO_BLOCKS else 1
        return self._design(list(shares), np.array(list(shares.values())), shots, blocks)

    def at_once(self, charges: Sequence[Charge], shots: int, *, assumed: bool) -> Design:
        """One batch: the probe, and the bases for each outcome that the target makes likely."""
        kept = [each for each in charges if all(map(each.forms, self._terms.paulis))]
        # Number serves a target that keeps it, and a state that keeps that has no use for parity.
        likely = kept[:1] if kept and kept[0].is_number and self._hops(kept[0]) else kept
        outcomes = charges if assumed else [None, *(likely or charges[:1])]
        probing = round(PROBE_SHARE * shots) if charges else 0
        return self.probe(charges, probing) + self.terms(outcomes or [None], shots - probing)

    def variance(self, charge: Charge | None) -> float:
        """Shots times the squared error of plain means, predicted from the coefficients."""
        pairs = self._shares(charge)
        hits = self._hits([setting for setting, _ in pairs], self._terms.paulis, charge)
        covered = hits @ np.array([share for _, share in pairs])
        return float((self._terms.importance[covered > 0] / covered[covered > 0]).sum())

    def fewest_shots(self, charge: Charge | None) -> int:
        """Enough for `terms`, with its calibration."""
        return 2 * _FEWEST_SHOTS * len(self._shares(charge))

    def _hops(self, number: Charge) -> bool:
        """Whether the target has XX and YY alike, as one that conserves the number does."""
        weights = dict(zip(self._terms.paulis, self._terms.importance, strict=True))
        forms = [each for each in map(number.forms, weights) if len(each) == 2]
        return bool(forms) and all(weights.get(a) == weights.get(b) for (a, _), (b, _) in forms)

    def _find_shares(self, charge: Charge | None) -> list[tuple[Setting, float]]:
        """The settings, with the shares that make the sum of c^2 / shots over the strings least."""
        importance = self._terms.importance
        order = np.argsort(-importance, kind="stable")
        paulis, weights = [self._terms.paulis[k] for k in order], importance[order]
        settings, expanded = term_settings(paulis, charge, self._hardware)
        if not settings:
            return self._shares(None)
        if charge is not None:
            split = [k for k, p in enumerate(paulis) if set(dict(charge.forms(p))) & {*expanded}]
            weights[split] /= 4
            paulis += [paulis[k] ^ charge.parity for k in split]
            weights = np.concatenate([weights, weights[split]])
        hits = self._hits(settings, paulis, charge)
        weights, hits = weights[hits.any(axis=1)], hits[hits.any(axis=1)]
        shares = np.full(len(settings), 1 / len(settings))
        for _ in range(4):
            shares *= np.sqrt((weights / (hits @ shares) ** 2) @ hits)
            shares /= shares.sum()
        return [(each, share) for each, share in zip(settings, shares, strict=True) if share]

    def _hits(
        self, settings: Sequence[Setting], paulis: Sequence[int], charge: Charge | None
    ) -> Reals:
        meanings = list(map(Meaning, settings))
        return np.array([[bool(m.reading(p, charge)) for m in meanings] for p in paulis], float)

    def _design(self, settings: list[Setting], shares: Reals, shots: int, blocks: int) -> Design:
        """At most `shots`. The twirls of a setting get equal shots, so that its gauges balance."""
        if not settings:
            return Design()
        requests = self._calibration(settings, shots) if self._calibrates else []
        spare = shots - sum(count for _, count in requests) - (_FEWEST_SHOTS + 1) * len(settings)
        if spare < 0:
            raise InputError(
                f"The shots are too few for --mitigate: {shots:,} are left for {len(settings):,} "
                f"settings, each of which takes {_FEWEST_SHOTS + 1} at least."
            )
        totals = _FEWEST_SHOTS + 1 + (spare * shares / shares.sum()).astype(int)
        count = blocks * TWIRLS_A_BLOCK * (self._hardware.max_qubits is not None)
        each = ((1 - _UNTWIRLED_SHARE) * totals // max(count, 1)).astype(int).clip(min=1)
        # The same twirl of every setting in turn, which a simulator then prepares once.
        for twirl in range(self._first_twirl, self._first_twirl + count):
            requests += map(Request, (_varied(s, twirl=twirl) for s in settings), each.tolist())
        return Design((*requests, *map(Request, settings, (totals - count * each).tolist())))

    def _calibration(self, settings: Sequence[Setting], shots: int) -> list[Request]:
        """All zeros and all ones, once for each set of qubits that is read."""
        sets = {frozenset(self._hardware.sites(each)): each for each in settings}
        each = max(int(_CALIBRATION_SHARE * shots) // (2 * len(sets)), 1)
        return [
            Request(replace(_varied(setting, prepared=bit), name=CALIBRATION), each)
            for setting in sets.values()
            for bit in (0, 1)
        ]


def twirl_warnings(gate: str | None) -> list[str]:
    if gate in (None, "cz"):
        return []
    return [f"{gate} has no Pauli twirl. Its Z rotations and flips leave some coherent error."]


def _varied(setting: Setting, twirl: int | None = None, prepared: int | None = None) -> Setting:
    variant = replace(setting.variant or Variant(), twirl=twirl, prepared=prepared)
    return replace(setting, variant=variant)
