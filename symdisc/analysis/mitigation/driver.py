"""From a mitigated batch to the sector, the stages and the estimate."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from symdisc.analysis.mitigation.adjustment import Adjusted, adjusted
from symdisc.analysis.mitigation.bases import PROBE
from symdisc.analysis.mitigation.charges import Charge
from symdisc.analysis.mitigation.extrapolation import Filtered, averages, filtered
from symdisc.analysis.mitigation.moments import ONE_BLOCK, REDRAWN, VALUE, Pools, variances
from symdisc.analysis.mitigation.sector import Finding, judge
from symdisc.analysis.mitigation.spatial import SpatialAverage
from symdisc.analysis.mitigation.spatial_search import SpatialSearch
from symdisc.analysis.mitigation.terms import Terms
from symdisc.data.counts import Reals
from symdisc.data.dataset import Dataset
from symdisc.discovery.results import Discovery, Verdict
from symdisc.estimation.correlators.answers import many_values
from symdisc.estimation.correlators.joint import JointEstimate
from symdisc.estimation.expectations import Expectations, missing_bases
from symdisc.estimation.results import Baseline, Estimate, Exploitation
from symdisc.estimation.stages import Mitigation, Stage, Survival
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.selection import Selection
from symdisc.groups.symplectic import weight
from symdisc_devices.errors import InputError

# The undetected errors are taken to matter from none to twice as much as predicted, evenly.
_DOUBT = 1 / math.sqrt(3)
_BIAS_DRAWS = 64
_REFUTING_ERRORS = 3


class Analyzer:
    """Answers one question from the shots of a mitigated batch.

    Args:
        assumed: Whether the one charge is taken on trust.
        sector: The label of its sector, if the user names it.
        spatial: A group to average over, on trust.
        searches: Whether to look for such a group in the shots.
    """

    def __init__(
        self,
        terms: Terms,
        charges: Sequence[Charge],
        alpha: float,
        *,
        assumed: bool,
        sector: str | None = None,
        spatial: SpatialAverage | None = None,
        searches: bool = False,
    ) -> None:
        self.terms, self.charges, self.assumed, self._alpha = terms, charges, assumed, alpha
        self._spatial, self._searches, self._value = spatial, searches, None
        if sector is not None:
            if not assumed or not charges:
                raise InputError("--sector names a sector of the group given with --assume.")
            group = charges[0].group
            self._value = group.sector_index(group.sector(str(sector)))

    def charge(self, data: Dataset, rng: np.random.Generator) -> Charge | None:
        """The charge that `analyze` will use, from the shots of the probe."""
        chosen = self._chosen(self._findings(Pools.of(data, rng)))
        return None if chosen is None else chosen.charge

    def analyze(self, data: Dataset, rng: np.random.Generator) -> tuple[Discovery, Exploitation]:
        pools, paulis = Pools.of(data, rng), self.terms.paulis
        findings = self._findings(pools)
        chosen = self._chosen(findings)
        charge = None if chosen is None else chosen.charge
        plain, shots = averages(pools.best, paulis, charge)
        is_needed = np.array([charge is None or bool(charge.forms(each)) for each in paulis])
        if (missing := np.flatnonzero(is_needed & (shots == 0))).size:
            raise missing_bases([self.terms.sums.strings[k] for k in missing], data.num_qubits)
        stages = {}
        earlier = {"raw": pools.raw, "readout corrected": pools.corrected * pools.is_calibrated}
        for name, untwirled in earlier.items():
            values, read = averages(untwirled, paulis, charge)
            if read[is_needed].all() and untwirled:
                stages[name] = values
        if pools.twirls:
            stages["twirled"] = plain
        final, found, rescaled = plain, None, None
        if chosen is not None:
            found = filtered(pools.best, paulis, chosen.charge, chosen.value)
            if found.is_filtered[is_needed].any():
                final = self._extrapolated(found, plain)
                stages |= {"post-selected": found.kept, "extrapolated": final}
            # The most occupied sector need not be the ideal state's if the shots object to it.
            if self._value is not None or chosen.violation.objection is None:
                sector = chosen.charge, chosen.value
                rescaled = adjusted(pools.best, self.terms, plain, ~found.is_filtered, sector)
        bias = self._bias(pools, final, found, rescaled, rng)
        if rescaled is not None:
            stages["adjusted"] = final = final + rescaled.trust * rescaled.corrections
        warnings = self._warnings(pools, chosen, found, rescaled)
        selection, inferred = Selection(Trivial(data.space)), None
        if self._searches:
            search = SpatialSearch(self.terms, final, bias, _DOUBT * (final - plain)[:, VALUE])
            if (inferred := search.best(pools.best, data.space)) is not None:
                stages["symmetrised"] = final = final + inferred.shifts[:, None]
                bias = np.column_stack([bias, inferred.doubts])
        if (spatial := self._spatial) is not None:
            selection, averaged = Selection(spatial.group), spatial.of(final)
            shifts, spread = (averaged - final)[:, VALUE], variances(final).sum() + (bias**2).sum()
            if shifts @ shifts > _REFUTING_ERRORS**2 * spread:
                warnings.append(
                    f"{spatial.group.name} was assumed, but the values that it relates differ by "
                    "far more than their errors. total_error does not cover a wrong assumption."
                )
            stages["symmetrised"], final, bias = averaged, averaged, spatial.of(bias)
        if chosen is not None:
            selection = Selection(chosen.charge.group, chosen.charge.sector(chosen.value))
        surviving = [None] * len(pools.best) if found is None else found.surviving
        settings = tuple(
            Survival(f"{pool.name}: {pool.meaning}", pool.shots, fraction)
            for pool, fraction in zip(pools.best, surviving, strict=True)
        )
        kept = [(each.fraction, each.shots) for each in settings if each.fraction is not None]
        estimate = self._estimate(final, plain, bias)
        plain_error = self._stage("", plain, final).error
        blind = data.shots * (plain_error / estimate.error) ** 2 if estimate.error else data.shots
        done = Exploitation(
            estimate=estimate,
            selected=selection,
            method="mitigated: " + ", ".join(list(stages)[1:] or stages),
            blind=Baseline(
                round(blind), "the same statistical error, with the bias left in", False
            ),
            surviving_fraction=sum(f * n for f, n in kept) / sum(n for _, n in kept)
            if kept
            else None,
            warnings=tuple(warnings),
            mitigation=Mitigation(
                tuple(self._stage(name, values, final) for name, values in stages.items()),
                tuple(sorted(settings, key=lambda each: each.setting)),
                tuple(each.violation for each in findings),
                pools.twirls,
                pools.calibration_shots,
                None if inferred is None else inferred.name,
                0.0 if inferred is None else inferred.weight,
            ),
        )
        verdicts = () if self.assumed else tuple(map(_verdict, findings))
        return Discovery(selection, verdicts), done

    def _findings(self, pools: Pools) -> list[Finding]:
        probes = [pool for pool in pools.best if pool.name == PROBE]
        findings = []
        for charge in self.charges:
            if (found := judge(probes, charge, self._alpha, self._value)) is not None:
                findings.append(found)
            elif self.assumed:
                raise InputError(
                    f"No shot reads {charge.group.name}. Name it when the batch is designed."
                )
        return findings

    def _chosen(self, findings: Sequence[Finding]) -> Finding | None:
        return next((e for e in findings if self.assumed or e.violation.objection is None), None)

    def _extrapolated(self, found: Filtered, plain: Reals) -> Reals:
        """The whole correction, shrunk by the share of it that is not shot noise."""
        correction = found.kept + found.steps - plain
        power = self.terms.importance @ correction[:, VALUE] ** 2
        noise = self.terms.importance @ variances(correction)
        sums = self.terms.sums.coefficients @ correction
        # Terms that all move one way show more in their sum than one by one.
        pairs = (power, noise), ((sums[:, VALUE] ** 2).sum(), variances(sums).sum())
        trust = max(1 - noise / power if power > noise else 0.0 for power, noise in pairs)
        return np.asarray(plain + trust * correction)

    def _bias(
        self,
        pools: Pools,
        final: Reals,
        found: Filtered | None,
        rescaled: Adjusted | None,
        rng: np.random.Generator,
    ) -> Reals:
        """Deviations [string, draw], whose squares add up to the squared bias that may remain.

        Each string has a part that moves with all the others, and one of its own.
        """
        faults = max((pool.variant.faults or 0.0 for pool in pools.best), default=0.0)
        width = pools.best[0].meaning.width
        # An error spreads, so a string meets those of its own qubits and about half as many more.
        exposure = np.array([min(1.5 * weight(each) / width, 1) for each in self.terms.paulis])
        loss, values = np.expm1(faults * exposure).clip(max=1e3), final[:, VALUE]
        shared = np.clip(loss * values, -1, 1)
        # Errors also move a value that is near zero.
        own = np.minimum(loss * max(np.sqrt(np.mean(values**2)), 1 / 4) / 2, 1)
        if not pools.twirls:
            own = np.sqrt(own**2 + np.minimum(loss, 1) / 4)
        if found is not None and (used := found.is_filtered).any():
            steps, ideal = found.steps[:, VALUE], found.kept[:, VALUE] + found.steps[:, VALUE]
            moved = used & found.steps.any(axis=1)
            typical = np.sqrt(np.mean(steps[moved] ** 2)) if moved.any() else 0.0
            shared[used] = (_DOUBT * steps + ideal - values)[used]
            # A string that the symmetry sets to zero is only as surely zero as the probe saw.
            unseen = 1 / math.sqrt(sum(pool.shots for pool in pools.best if pool.name == PROBE))
            own[used] = np.where(found.kept.any(axis=1), typical if pools.twirls else own, unseen)[
                used
            ]
        if rescaled is not None:
            # The charge misses errors that spread or that keep it: as many again, or as predicted.
            used, whole = rescaled.is_adjusted, rescaled.corrections[:, VALUE]
            left = np.maximum(abs(shared), 2 * abs(whole)) - rescaled.trust * abs(whole)
            shared[used] = (np.sign(values) * left)[used]
            own[used] = own[used].clip(min=_DOUBT * np.sqrt(np.mean(whole[used] ** 2)))
        signs = rng.choice([-1.0, 1.0], (len(values), _BIAS_DRAWS)) / math.sqrt(_BIAS_DRAWS)
        return np.column_stack([shared, own[:, None] * signs])

    def _estimate(self, final: Reals, plain: Reals, bias: Reals) -> Estimate:
        terms, sums = self.terms, self.terms.sums
        values, unfiltered = (sums.coefficients @ each for each in (final, plain))
        noise = values[:, REDRAWN] - values[:, :1]
        noise /= math.sqrt(noise.shape[1])
        # Two blocks of twirls differ by more than shot noise if the twirls were too few.
        scatter = values[:, ONE_BLOCK] - values[:, VALUE]
        scatter *= math.sqrt(max(1 - (noise**2).sum() / max(scatter @ scatter, 1e-300), 0))
        biases = np.column_stack([sums.coefficients @ bias, scatter])
        error, size = (math.sqrt((each**2).sum() / len(sums)) for each in (noise, biases))
        found, before = sums.constants + values[:, VALUE], sums.constants + unfiltered[:, VALUE]
        if terms.is_single:
            estimate = Estimate(error=error, value=float(found[0]), plain_value=float(before[0]))
        else:
            joint = JointEstimate.unshrunk(Expectations(found, np.hstack([noise, biases]).T))
            estimate = replace(
                many_values(joint, terms.keys),
                plain_values=terms.shaped(before),
                plain_errors=terms.shaped(np.sqrt(variances(unfiltered))),
            )
        return replace(estimate, error=error, bias=size, bias_bound=2 * size)

    def _stage(self, name: str, strings: Reals, final: Reals) -> Stage:
        terms, sums = self.terms, self.terms.sums
        replicas = sums.coefficients @ strings
        values = sums.constants + replicas[:, VALUE]
        gaps = sums.coefficients @ (strings - final)[:, VALUE]
        return Stage(
            name,
            float(values[0]) if terms.is_single else None,
            terms.shaped(values),
            math.sqrt(variances(replicas).mean()),
            math.sqrt(np.mean(gaps**2)),
        )

    def _warnings(
        self,
        pools: Pools,
        chosen: Finding | None,
        found: Filtered | None,
        rescaled: Adjusted | None,
    ) -> list[str]:
        warnings = []
        if not pools.twirls:
            warnings.append("Nothing was twirled: that needs a device to compile for.")
        if all(pool.variant.faults is None for pool in pools.best):
            warnings.append(
                "No calibration predicts the gates' errors, so the weight outside a sector was not "
                "checked against them, and total_error holds only the bias that a symmetry shows."
            )
        if chosen is None or found is None:
            return warnings
        violation = chosen.violation
        if violation.objection is not None:
            warnings.append(
                f"{violation.group} was assumed, in sector {violation.sector}, but "
                f"{violation.objection}. total_error does not cover a wrong assumption."
            )
        is_used = found.is_filtered | (rescaled is not None and rescaled.is_adjusted)
        if left := int((~is_used).sum()):
            reason = "The charge has too little signal to rescale them."
            if self._value is None and violation.objection is not None:
                reason = "Name the sector with --sector to rescale them by the charge's decay."
            warnings.append(
                f"{left:,} of {len(found.is_filtered):,} terms were not post-selected: too few "
                f"shots survive, or no setting reads them with the charge. {reason}"
            )
        return warnings


def _verdict(finding: Finding) -> Verdict:
    violation = finding.violation
    inside, margin = 1 - violation.outside, 3 * violation.error
    return Verdict(
        finding.charge.group,
        "pass" if violation.objection is None else "fail",
        inside,
        (max(inside - margin, 0.0), min(inside + margin, 1.0)),
        0,
        "charge",
        finding.charge.sector(finding.value),
    )
