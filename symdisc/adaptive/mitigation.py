"""A mitigated run: probe the sector, then measure the terms in bases that show its charge."""

import math
from dataclasses import replace

import numpy as np

from symdisc.adaptive import policy
from symdisc.adaptive.estimation.driver import shortfall
from symdisc.adaptive.loop import Loop
from symdisc.analysis.mitigation.design import PROBE_SHARE, Designer, twirl_warnings
from symdisc.analysis.mitigation.driver import Analyzer
from symdisc.data.digest import digest_of
from symdisc.discovery.results import Discovery
from symdisc.estimation.results import Exploitation
from symdisc.options import Options

# A probe needs the first to see a break of a few percent, and gains little past the second.
_LEAST_PROBE, _MOST_PROBE = 30_000, 200_000
# Readout correction and extrapolation multiply the variance of plain means by about this.
_OVERHEAD = 2.5
_LEAST_ROUND = 10_000


def run_mitigated(
    loop: Loop, analyzer: Analyzer, options: Options
) -> tuple[Discovery, Exploitation]:
    """Shots go on until the statistical error meets the accuracy. No number removes the bias."""
    backend, charges, accuracy = loop.backend, analyzer.charges, options.accuracy

    def rng() -> np.random.Generator:
        return np.random.default_rng(int(digest_of(backend.seed, "mitigation", loop.shots), 16))

    lacks_figures = backend.errors_of(backend.assemble_bases().program.measured) is None
    calibrates = lacks_figures and (backend.source == "sampler" or backend.noisy)
    designer = Designer(analyzer.terms, backend, rng(), calibrates=calibrates)
    budget = options.max_shots or policy.MAX_ESTIMATION_SHOTS
    planned = max(math.ceil(_OVERHEAD * designer.variance(None) / accuracy**2), _LEAST_ROUND)
    charge = None
    if loop.rounds_left == 1:
        shots = min(max(2 * planned, round(_LEAST_PROBE / PROBE_SHARE) * bool(charges)), budget)
        design = designer.at_once(charges, shots, assumed=analyzer.assumed)
    else:
        if charges:
            probing = np.clip(PROBE_SHARE * min(planned, budget), _LEAST_PROBE, _MOST_PROBE)
            with backend.stage("exploitation" if analyzer.assumed else "discovery"):
                loop.measure(designer.probe(charges, min(int(probing), budget // 3)))
            charge = analyzer.charge(backend.data, rng())
        planned = math.ceil(_OVERHEAD * designer.variance(charge) / accuracy**2)
        least = max(_LEAST_ROUND, designer.fewest_shots(charge))
        design = designer.terms([charge], min(max(planned, least), budget - loop.shots))
    spent = 0
    while True:
        with backend.stage("exploitation"):
            loop.measure(design)
        spent += design.shots
        found, done = analyzer.analyze(backend.data, rng())
        error, left = done.estimate.error, budget - loop.shots
        warnings = [*done.warnings, *twirl_warnings(backend.gate)]
        if error <= accuracy:
            break
        least = max(_LEAST_ROUND, designer.fewest_shots(charge))
        if not loop.rounds_left or left < least:
            warnings.append(shortfall(loop, error, accuracy))
            break
        growth = min((policy.LAST_ESTIMATE * error / accuracy) ** 2, policy.MOST_GROWTH**2)
        design = designer.terms([charge], min(max(math.ceil(spent * (growth - 1)), least), left))
    return found, replace(done, warnings=tuple(warnings))
