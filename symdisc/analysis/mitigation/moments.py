"""Means of parities in one setting, with readout errors undone, inside a sector or overall.

The projector on a charge is a Fourier sum of products over the qubits. So is its image under the
inverse of the readout errors, which is why post-selection needs no table at any width.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from symdisc.analysis.mitigation.charges import Charge
from symdisc.analysis.mitigation.readouts import Meaning, Parities
from symdisc.data.counts import Counts, Reals, add_counts
from symdisc.data.dataset import Dataset
from symdisc.data.shots import SettingShots
from symdisc.data.variant import TWIRLS_A_BLOCK, Site, Variant
from symdisc.statistics.readout import Confusion
from symdisc_devices.errors import InputError

# Every mean comes as a vector of replicas: the value itself, the value with the first block of
# twirls in place of both, and values with the shots and the calibration drawn again.
VALUE, ONE_BLOCK, REDRAWN = 0, 1, slice(2, None)
REPLICAS = 130
_CALIBRATIONS = 4
_ROWS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Pool:
    """The shots of one setting, over all its twirls.

    Attributes:
        errors: [draw, bit, (P(1|0), P(0|1))]: as calibrated, and then drawn again if measured.
        seed: For the replicas, so that all means of a pool share theirs.
    """

    parts: Sequence[SettingShots]
    errors: Reals
    seed: int

    @cached_property
    def meaning(self) -> Meaning:
        return Meaning(self.parts[0].setting)

    @property
    def variant(self) -> Variant:
        return variant_of(self.parts[0])

    @property
    def name(self) -> str:
        return self.parts[0].setting.name

    @cached_property
    def shots(self) -> int:
        return sum(part.counts.total for part in self.parts)

    def means(self, sums: Sequence[Parities], sector: tuple[Charge, int] | None = None) -> Reals:
        """[sum, replica]: the mean of each sum; with a sector, of the sum times its projector."""
        counts, tilt = self._counts
        bits, shares = counts.bits(), counts.tallies / self.shots
        inverses = np.stack(Confusion.of_bits(self.errors).inverse().factors, axis=1)
        result, rng = np.zeros((len(sums), REPLICAS)), np.random.default_rng(self.seed)
        norms, others = np.zeros(REPLICAS), np.zeros((len(sums), len(inverses) - 1))
        for start in range(0, len(bits), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            weights = rng.normal(size=(len(bits[rows]), REPLICAS))
            weights *= np.sqrt(shares[rows, None] / self.shots)
            weights[:, VALUE], weights[:, ONE_BLOCK] = 0, tilt[rows]
            weights += shares[rows, None]
            first, *rest = (self._values(sums, bits[rows], each, sector) for each in inverses)
            result, norms = result + first @ weights, norms + weights.sum(axis=0)
            for draw, values in enumerate(rest):
                others[:, draw] += (values - first) @ shares[rows]
        result /= norms
        if others.size:
            # The same mixtures in every pool, since they share the calibration.
            mixtures = np.random.default_rng(0).normal(size=(others.shape[1], REPLICAS - 2))
            result[:, REDRAWN] += others @ mixtures / np.sqrt(others.shape[1])
        return result

    def _values(
        self,
        sums: Sequence[Parities],
        bits: np.typing.NDArray[np.uint8],
        inverse: Reals,
        sector: tuple[Charge, int] | None,
    ) -> Reals:
        """[sum, outcome], from the inverse readout errors [bit, true, read]."""
        zero, one = (np.take_along_axis(inverse[:, true], bits.T, axis=1) for true in (0, 1))
        phases, weights = np.ones((len(zero), 1, 1)), np.ones(1)
        if sector is not None:
            charge, value = sector
            read = self.meaning.charge_bits(charge)
            assert read is not None
            angles = 2 * np.pi * np.arange(charge.modulus) / charge.modulus
            counted = np.isin(np.arange(len(zero)), read.bits)
            phases = np.exp(1j * counted[:, None] * angles)[:, :, None]
            weights = np.exp(1j * angles * (read.offset - value)) / charge.modulus
        even, odd = (zero[:, None] + sign * phases * one[:, None] for sign in (1, -1))
        whole, ratios = weights[:, None] * even.prod(axis=0), odd / even
        values = np.zeros((len(sums), len(bits)))
        for row, parities in zip(values, sums, strict=True):
            for places, factor in parities:
                row += factor * (whole * ratios[list(places)].prod(axis=0)).sum(axis=0).real
        return values

    @cached_property
    def _counts(self) -> tuple[Counts, Reals]:
        """All shots, and how the frequencies of the first block of twirls differ from theirs."""
        width = self.parts[0].counts.width
        counts = add_counts(width, (part.counts for part in self.parts))
        blocks = [(variant_of(part).twirl or 0) // TWIRLS_A_BLOCK for part in self.parts]
        parts = zip(self.parts, blocks, strict=True)
        first = add_counts(width, (part.counts for part, block in parts if block == blocks[0]))
        tilt = -counts.tallies / counts.total
        tilt[np.searchsorted(counts.outcomes, first.outcomes)] += first.tallies / first.total
        return counts, tilt


@dataclass(frozen=True, eq=False)
class Pools:
    """A mitigated batch, sorted.

    Attributes:
        raw: The untwirled shots, as read.
        corrected: The same with readout errors undone, where those are known.
        best: The twirled shots if there are any, and else `corrected`.
    """

    raw: list[Pool]
    corrected: list[Pool]
    best: list[Pool]
    is_calibrated: bool
    twirls: int
    calibration_shots: int

    @classmethod
    def of(cls, data: Dataset, rng: np.random.Generator) -> "Pools":
        parts = [p for p in data.histograms if p.setting.variant is not None and p.counts.total]
        calibration = [part for part in parts if variant_of(part).prepared is not None]
        by_setting: dict[object, list[SettingShots]] = defaultdict(list)
        for part in sorted(parts, key=lambda part: part.setting.key):
            setting, variant = part.setting, variant_of(part)
            if variant.prepared is None:
                gates = variant.pairs or str(setting.paulis)
                by_setting[variant.twirl is None, setting.name, gates, variant.sites].append(part)
        if not by_setting:
            raise InputError(
                "These shots were not taken for --mitigate, which needs twirled circuits and "
                "bases of its own. Take them with run or design, and --mitigate."
            )
        measured, none = _measured_errors(calibration, rng), np.zeros((1, data.num_qubits, 2))
        raw, corrected, twirled, is_calibrated = [], list[Pool](), list[Pool](), True
        for pooled in by_setting.values():
            errors, variant = pooled[-1].readout_errors, variant_of(pooled[0])
            if errors is not None:
                errors = errors[None]
            elif variant.sites and all(site in measured for site in variant.sites):
                errors = np.stack([measured[site] for site in variant.sites], axis=1)
            is_calibrated &= errors is not None
            pool = Pool(pooled, none if errors is None else errors, int(rng.integers(2**62)))
            if variant.twirl is None:
                raw.append(Pool(pooled, none, pool.seed))
            (corrected if variant.twirl is None else twirled).append(pool)
        twirls = len({variant_of(part).twirl for part in parts} - {None})
        spent = sum(part.shots for part in calibration)
        return cls(raw, corrected, twirled or corrected, is_calibrated, twirls, spent)


def variant_of(part: SettingShots) -> Variant:
    return part.setting.variant or Variant()


def variances(replicas: Reals) -> Reals:
    """Of the values [..., replica], from the shots and the calibration."""
    return covariances(replicas, replicas)


def covariances(first: Reals, second: Reals) -> Reals:
    """Of each value [..., replica] with its counterpart."""
    products = (first[..., REDRAWN] - first[..., :1]) * (second[..., REDRAWN] - second[..., :1])
    return np.asarray(np.mean(products, axis=-1))


def _measured_errors(parts: Sequence[SettingShots], rng: np.random.Generator) -> dict[Site, Reals]:
    """[draw, (P(1|0), P(0|1))] for each qubit that was calibrated with both bits."""
    tallies: dict[Site, Reals] = defaultdict(lambda: np.zeros((2, 2)))
    for part in parts:
        variant, counts = variant_of(part), part.counts
        wrong = counts.tallies @ (counts.bits() != variant.prepared)
        for site, count in zip(variant.sites, wrong, strict=True):
            tallies[site][:, variant.prepared] += count, counts.total
    errors = {}
    for site, (wrong, total) in tallies.items():
        if total.all():
            rates = wrong / total
            if rates.sum() >= 0.5:
                raise InputError(
                    f"The calibration finds the qubit at {site} misread {rates.mean():.0%} of the "
                    "time. Check the order of the results and of their bits."
                )
            draws = rng.normal(size=(_CALIBRATIONS, 2)) * np.sqrt(rates * (1 - rates) / total)
            errors[site] = np.vstack([rates, rates + draws])
    return errors
