"""A score read by amplitude estimation, which needs the preparation and its inverse."""

from typing import Unpack

from symdisc.adaptive.discovery import amplitude
from symdisc.api.setup import SamplingKeywords, Setup
from symdisc.inputs.groups import GroupLike, read_group, read_sector
from symdisc.inputs.sources import Source
from symdisc.options import Options
from symdisc.results.amplitude import AmplitudeResult
from symdisc.results.result import fields_of


def estimate_score(
    state: Source,
    group: GroupLike,
    *,
    sector: str | None = None,
    accuracy: float = 0.02,
    confidence: float = 0.95,
    max_shots: int | None = None,
    **keywords: Unpack[SamplingKeywords],
) -> AmplitudeResult:
    """Read the weak score, or a sector's strong score, by amplitude estimation.

    The state must be a unitary circuit, and each use of it or of its inverse is one shot.
    `accuracy` is the interval's half-width. The other arguments are those of `discover`.
    """
    options = Options(confidence=confidence, max_shots=max_shots, accuracy=accuracy)
    setup = Setup(state, keywords)
    named = read_group(group, setup.space)
    with setup.runner() as runner, runner.stage("discovery"):
        # Each round's depth follows from the last, so there is no cap on rounds by default.
        loop = setup.loop(runner, by_default=None)
        reading = amplitude.estimate_score(loop, named, options, sector=read_sector(named, sector))
        record = setup.record("estimate-score", loop, options)
    warnings = () if reading.converged else ("The budget ended before the accuracy was reached.",)
    record |= fields_of(reading) | {"warnings": warnings}
    return setup.finish(AmplitudeResult(**record))
