"""A whole run in adapted bases: discover, select, estimate. Data flows in that order only."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from symdisc.adaptive import policy
from symdisc.adaptive.costs import Price
from symdisc.adaptive.discovery import driver as discovery
from symdisc.adaptive.discovery.certification import tighten
from symdisc.adaptive.discovery.pilot import Pilot
from symdisc.adaptive.discovery.staged import prefetch_pilot
from symdisc.adaptive.estimation.driver import exploit, predict_shots, pricing
from symdisc.adaptive.estimation.strategies.registry import strategy_for
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import discovery_sample
from symdisc.discovery.results import Discovery
from symdisc.estimation.results import Exploitation
from symdisc.estimation.targets import ChargesTarget, StateTarget, Target
from symdisc.groups.group import Group
from symdisc.options import Options

# Groups and the names of searches to be judged, or one group to be taken on trust.
Candidates = Sequence[Group | str] | Group


def discover(loop: Loop, candidates: Candidates, options: Options) -> Discovery:
    """Every verdict, and among the largest groups the one that estimates the state best."""
    price = partial(predict_shots, StateTarget(), accuracy=options.accuracy)
    with loop.backend.stage("discovery"):
        return _select(loop, candidates, options, price, worthwhile=False)


def run(
    loop: Loop, candidates: Candidates, target: Target, options: Options
) -> tuple[Discovery, Exploitation]:
    backend, budget, is_assumed = loop.backend, options.max_shots, isinstance(candidates, Group)
    strategy = strategy_for(target, backend.space, options)
    # Charges are defined by the group: they need it whatever it costs, and in every sector.
    is_charges = isinstance(target, ChargesTarget)
    if is_charges and is_assumed and options.mode == "auto":
        options = replace(options, mode="weak")

    def left(share: float = 1) -> int | None:
        return budget and max(math.ceil(share * budget) - loop.shots, 0)

    def testing() -> Options:
        return replace(options, max_shots=budget and (left(policy.DISCOVERY_SHARE) or 1))

    # The estimate keeps a round for each step that it needs, and at most half of them.
    with loop.reserving(max(min(strategy.rounds, loop.rounds_left // 2), 1)):
        with loop.reserving(options.certify and loop.rounds_left > 2):
            if loop.is_short and not is_assumed:
                # The first shots of discovery go along with those that find the target's scale.
                sample = discovery_sample(loop, testing().max_shots)
                prefetch_pilot(Pilot(sample, options), sample, options, screen=True)
            with backend.stage("exploitation"):
                price = pricing(loop, target, options)
            # Reading an assumed group's sector tests nothing, and is part of measuring.
            with backend.stage("exploitation" if is_assumed else "discovery"):
                found = _select(loop, candidates, testing(), price, worthwhile=not is_charges)
        if options.certify and left(policy.DISCOVERY_SHARE) != 0:
            with backend.stage("discovery"):
                found = tighten(loop, found, strategy.allowed_bias(found.selected), testing())
    with backend.stage("exploitation"):
        return found, exploit(loop, target, found.selected, options, left())


def _select(
    loop: Loop, candidates: Candidates, options: Options, price: Price, *, worthwhile: bool
) -> Discovery:
    try:
        if isinstance(candidates, Group):
            return discovery.assume(loop, candidates, options)
        return discovery.discover(loop, candidates, options, price, worthwhile=worthwhile)
    finally:
        loop.drop_prefetched()
