"""Amplitude estimation of a score, round after round until its interval is narrow enough."""

import cirq

from symdisc.adaptive.loop import Loop
from symdisc.adaptive.sample import Sample
from symdisc.circuits.paper_test import paper_test, purity_test
from symdisc.discovery.amplitude import AmplitudeScore, SignalEstimation, check_amplitude, score_of
from symdisc.groups.group import Group, Sector
from symdisc.options import Options
from symdisc_compile.gates.amplitude_estimation import AmplitudeEstimate

# The first look at the purity ends once its interval's lower end is this share of the upper one.
_ROUGH_RATIO = 0.6


def estimate_score(
    loop: Loop, group: Group, options: Options, *, sector: Sector | None = None
) -> AmplitudeScore:
    """Estimate Tr[T(rho) rho] and the purity until their ratio is known to +- the accuracy."""
    hardware, accuracy, alpha = loop.backend, options.accuracy, options.alpha
    check_amplitude(hardware, group, accuracy)
    sample, gate = Sample(loop, options.max_shots), hardware.preparation_gate()
    arms = [SignalEstimation(hardware, gate, paper_test(group, sector))]
    if is_pure := cirq.num_qubits(gate) == hardware.space.num_qubits:
        arms[0].start(accuracy, alpha)
    else:
        arms.append(SignalEstimation(hardware, gate, purity_test(hardware.space)))
        # The ratio's error is at most twice that of either arm over the purity.
        each = accuracy * _rough_purity(sample, arms[1]) / (2 + 2 * accuracy)
        for arm in arms:
            arm.start(each, alpha / 2)
    while True:
        purity = AmplitudeEstimate(1, 1, 1, 1, 0) if is_pure else arms[1].signal
        score = score_of(group, sector, arms[0].signal, purity, accuracy)
        unfinished = [arm for arm in arms if arm.next_shots <= sample.remaining]
        if score.converged or not unfinished:
            return score
        widest = max(unfinished, key=lambda arm: arm.signal.high - arm.signal.low)
        widest.analyze(loop.measure(widest.design()))


def _rough_purity(sample: Sample, arm: SignalEstimation) -> float:
    """A likely lower bound. It only sizes the estimation, so it takes no share of alpha."""
    least = 1 / sample.hardware.space.dimension
    arm.start(least / 4, alpha=0.1)
    # Most of a budget is kept for the estimation itself.
    with sample.capped(sample.remaining / 4):
        while max(arm.signal.low, least) < _ROUGH_RATIO * arm.signal.high:
            if arm.next_shots > sample.remaining:
                break
            arm.analyze(sample.loop.measure(arm.design()))
    return max(arm.signal.low, least)
