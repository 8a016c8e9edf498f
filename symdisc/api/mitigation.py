"""What `mitigate` asks, checked before any shot is spent."""

from collections.abc import Mapping

from symdisc.analysis.mitigation.charges import charges_of
from symdisc.analysis.mitigation.driver import Analyzer
from symdisc.analysis.mitigation.spatial import split_spatial
from symdisc.analysis.mitigation.terms import Terms
from symdisc.api.question import Question
from symdisc.estimation.targets import Target
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError


def analyzer_for(
    mitigate: bool,
    target: Target | None,
    question: Question,
    space: Space,
    options: Options,
    sector: str | None = None,
    others: Mapping[str, object] | None = None,
) -> Analyzer | None:
    """None without `mitigate`. `others` tells which flags of the plain command were given."""
    if not mitigate:
        if sector is not None:
            raise InputError("--sector goes with --mitigate. Otherwise the shots give the sector.")
        return None
    flags = {
        "--mode weak": options.mode == "weak",
        "--test": options.test != "auto",
        "--certify": options.certify,
        "--no-post-select": options.post_select is False,
        **(others or {}),
    }
    if given := [flag for flag, is_given in flags.items() if is_given]:
        raise InputError(
            f"--mitigate cannot go with {given[0]}. For twirling alone, add --assume trivial."
        )
    terms = Terms.of(target, space)
    if question.assumed is None:
        charges = charges_of(question.candidates, space)
        searches = "auto" in question.candidates
        return Analyzer(
            terms, charges, options.alpha, assumed=False, sector=sector, searches=searches
        )
    factors, spatial = split_spatial(question.assumed, terms.sums.strings)
    if len(charges := charges_of(factors, space)) > 1:
        raise InputError(f"--mitigate uses one charge, and {question.assumed.name} has several.")
    return Analyzer(terms, charges, options.alpha, assumed=True, sector=sector, spatial=spatial)
