"""A whole run: discover, select, estimate."""

import math
from dataclasses import replace
from functools import partial

from symdisc.adaptive import policy
from symdisc.adaptive.batches import (
    discover_in_batch,
    discover_in_looks,
    is_in_reach,
    run_in_batches,
)
from symdisc.adaptive.costs import Price
from symdisc.adaptive.discovery import driver as discovery
from symdisc.adaptive.discovery.certification import tighten
from symdisc.adaptive.discovery.pilot import Pilot
from symdisc.adaptive.discovery.prefetching import prefetch_pilot
from symdisc.adaptive.estimation.driver import exploit, predict_shots, pricing
from symdisc.adaptive.estimation.strategies.registry import strategy_for
from symdisc.adaptive.estimation.strategies.strategy import Strategy
from symdisc.adaptive.estimation.verification import Verification
from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import discovery_sample, estimation_sample
from symdisc.analysis.driver import MAX_WHOLE_QUBITS
from symdisc.data.counts import MAX_MEASURED_QUBITS, MAX_PAIRED_QUBITS
from symdisc.discovery.results import Discovery
from symdisc.estimation.results import Exploitation
from symdisc.estimation.targets import (
    ChargesTarget,
    ObservableTarget,
    ProductTarget,
    SpectrumTarget,
    StateTarget,
    Target,
)
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.group import Group
from symdisc.groups.selection import Candidates, Selection
from symdisc.options import Options
from symdisc_devices.errors import InputError


def discover(loop: Loop, candidates: Candidates, options: Options) -> Discovery:
    """Every verdict, and among the largest groups the one that estimates the state best."""
    price = partial(predict_shots, StateTarget(), accuracy=options.accuracy)
    with loop.backend.stage("discovery"):
        if _is_too_wide(loop, candidates, options):
            return discover_in_batch(loop, candidates, options)
        if not isinstance(candidates, Group) and _avoids_gates(
            loop, options, policy.MAX_NOISY_VERDICT_QUBITS
        ):
            return discover_in_looks(loop, candidates, options)
        return _select(loop, candidates, options, price, worthwhile=False)


def run(
    loop: Loop, candidates: Candidates, target: Target, options: Options
) -> tuple[Discovery, Exploitation]:
    backend, budget, is_assumed = loop.backend, options.max_shots, isinstance(candidates, Group)
    if _takes_batches(loop, candidates, target, options):
        with backend.stage("exploitation"):
            return run_in_batches(loop, candidates, target, options)
    is_guessed = not isinstance(candidates, Group) and "auto" in candidates
    width = backend.space.num_qubits
    if is_guessed and width > MAX_PAIRED_QUBITS and not backend.holds_format_1():
        raise InputError(
            f"On {width} qubits, this target needs a symmetry that you name, with --candidates or "
            "--assume. Otherwise ask for --target correlators or an observable, or take a few "
            "qubits with --system."
        )
    strategy = strategy_for(target, backend.space, options)
    verification = Verification.of(loop, candidates, target, options)
    is_released = backend.holds_format_1()
    is_search = not isinstance(candidates, Group) and list(candidates) == ["auto"]
    # Charges are defined by the group: they need it whatever it costs, and in every sector.
    is_charges = isinstance(target, ChargesTarget)
    if is_charges and is_assumed and options.mode == "auto":
        options = replace(options, mode="weak")

    def left(share: float = 1) -> int | None:
        return budget and max(math.ceil(share * budget) - loop.shots, 0)

    def testing() -> Options:
        return replace(options, max_shots=budget and (left(policy.DISCOVERY_SHARE) or 1))

    # The estimate keeps a round for each step that it needs, and at most half of them.
    kept = max(min(strategy.rounds, loop.rounds_left // 2), 1) if loop.is_short else strategy.rounds
    loop.can_borrow = kept > 1 and not options.certify
    with loop.reserving(kept):
        with loop.reserving(options.certify and loop.rounds_left > 2):
            if loop.is_short and not is_assumed:
                # The first shots of discovery go along with those that find the target's scale.
                sample = discovery_sample(loop, testing().max_shots)
                prefetch_pilot(Pilot(sample, options), sample, options, screen=True)
            with backend.stage("exploitation"):
                price = pricing(loop, target, options, is_search=is_search)
                price = verification.priced(price, strategy)
            # Reading an assumed group's sector tests nothing, and is part of measuring.
            with backend.stage("exploitation" if is_assumed else "discovery"):
                found = _select(loop, candidates, testing(), price, worthwhile=not is_charges)
        if options.certify and left(policy.DISCOVERY_SHARE) != 0:
            with backend.stage("discovery"):
                found = tighten(loop, found, strategy.allowed_bias(found.selected), testing())
    with backend.stage("exploitation"):
        return found, exploit(
            loop,
            target,
            _measurable(loop, strategy, found),
            options,
            left(),
            alternatives=() if is_released else found.alternatives,
            verification=verification,
        )


def _is_too_wide(loop: Loop, candidates: Candidates, options: Options) -> bool:
    """Whether the groups cannot be had on the whole state, so that only marginals can be judged."""
    widest = MAX_MEASURED_QUBITS
    if not isinstance(candidates, Group):
        is_free = options.test == options.mode == "auto" and not loop.backend.space.is_padded
        if "auto" in candidates:
            widest = policy.MAX_GUESSED_QUBITS
        elif is_free and not any(isinstance(each, str | PauliGroup) for each in candidates):
            widest = MAX_PAIRED_QUBITS
    return loop.backend.space.num_qubits > widest and not loop.backend.holds_format_1()


def _avoids_gates(loop: Loop, options: Options, widest: int) -> bool:
    """Whether noise makes one-qubit bases the best choice for a state of up to this width.

    Any other test or basis adds gates, whose error no number of shots removes. And as no noisy
    state is exactly symmetric, the bases have to read what the symmetry would have fixed.
    """
    backend = loop.backend
    if not backend.noisy or options.test != "auto" or backend.holds_format_1():
        return False
    return backend.space.num_qubits <= widest and not backend.space.is_padded


def _takes_batches(loop: Loop, candidates: Candidates, target: Target, options: Options) -> bool:
    """Whether the verdicts and the estimate come from the same shots, in one-qubit bases."""
    is_one_value = isinstance(target, ObservableTarget)
    if isinstance(target, ProductTarget) or (
        is_one_value and _is_too_wide(loop, candidates, options)
    ):
        return True
    space = loop.backend.space
    is_whole = isinstance(target, StateTarget) or (
        isinstance(target, SpectrumTarget) and target.method != "schur"
    )
    # These ask for the state inside a sector, or for a test, and not for the state as prepared.
    is_adapted = options.post_select or options.mode == "strong" or options.certify
    if (
        is_whole
        and not (is_adapted or isinstance(candidates, Group))
        and _avoids_gates(loop, options, policy.MAX_NOISY_ESTIMATE_QUBITS)
        and is_in_reach(target, space.num_qubits, options)
    ):
        return True
    can_be_fitted = space.num_qubits <= MAX_WHOLE_QUBITS and not space.is_padded
    return loop.rounds_left == 1 and (is_one_value or can_be_fitted)


def _measurable(loop: Loop, strategy: Strategy, found: Discovery) -> Selection:
    """The selection; or, where a journal is followed, the first whose settings it holds."""
    if not loop.backend.follows_journal:
        return found.selected
    ranked, sample = (found.selected, *found.alternatives), estimation_sample(loop, 0)
    return next((each for each in ranked if strategy.estimator(sample, each)), found.selected)


def _select(
    loop: Loop, candidates: Candidates, options: Options, price: Price, *, worthwhile: bool
) -> Discovery:
    try:
        if isinstance(candidates, Group):
            return discovery.assume(loop, candidates, options)
        return discovery.discover(loop, candidates, options, price, worthwhile=worthwhile)
    finally:
        loop.drop_prefetched()
