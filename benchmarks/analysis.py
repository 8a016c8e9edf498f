"""Errors, wrong verdicts and times of `symdisc.analyze`, on simulated counts and on real ions."""

import argparse
import time
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.optimize import brentq

import symdisc
from benchmarks.tables import row, table
from symdisc.analysis import verdicts
from symdisc.analysis.basis_counts import BasisCounts
from symdisc.analysis.expansion import to_matrices
from symdisc.analysis.scores import Scores
from symdisc.estimation.support import nearest_distribution
from symdisc.options import Options
from tests.analysis import states


def scores_of(data, rng):
    return Scores(BasisCounts.of(data), data.space, rng)


def baselines(data, rng):
    """Projected linear inversion, and blind maximum likelihood."""
    scores = scores_of(data, rng)
    values, vectors = np.linalg.eigh(to_matrices(scores.linear.state))
    projected = vectors * nearest_distribution(values) @ vectors.conj().T
    return projected, to_matrices(scores.blind.state)


def errors(trials, rng):
    """Each trial draws its own noise. Gains are ratios of mean squared errors."""
    cases = {
        "singlet, light noise": lambda: states.noisy(states.SINGLET, 0.03, rng),
        "singlet, heavy noise": lambda: states.noisy(states.SINGLET, 0.15, rng),
        "no symmetry": lambda: states.noisy(states.random_state(4, 1, rng), 0.03, rng),
    }
    gains = "over inversion", "over likelihood", "worst trial"
    table("state", "shots a basis", *gains, "true / total error", "CPU s")
    for name, draw in cases.items():
        for shots in 10, 40, 160:
            squares, start = [], time.process_time()
            for seed in range(trials):
                data = states.in_pauli_bases(state := draw(), shots, rng)
                estimate = symdisc.analyze(data, seed=seed).estimate
                fits = estimate.density_matrix(), *baselines(data, rng)
                squares.append([np.sum(np.abs(each - state) ** 2) for each in fits])
                squares[-1].append(estimate.total_error**2)
            ours, inverted, likely, reported = np.transpose(squares)
            figures = inverted.sum() / ours.sum(), likely.sum() / ours.sum(), min(likely / ours)
            figures += np.sqrt(ours.sum() / reported.sum()), (time.process_time() - start) / trials
            row(name, shots, *(f"{each:.2f}" for each in figures))


def targets(trials, rng):
    """A noisy singlet at 40 shots a basis, with `spin` as the candidate."""
    spin = symdisc.make_group("spin", qubits=4)
    truths = {
        "spectrum": lambda state: np.linalg.eigvalsh(state)[::-1],
        "charges": lambda state: [np.vdot(spin.projector(s), state).real for s in spin.sectors],
    }
    table("target", "trials", "true / total error")
    for target, truth in truths.items():
        squares = np.zeros(2)
        for seed in range(2 * trials):
            state = states.noisy(states.SINGLET, 0.05, rng)
            data = states.in_pauli_bases(state, 40, rng)
            found = symdisc.analyze(data, spin, target=target, seed=seed).estimate
            values = list(found.values.values()) if target == "charges" else found.values
            squares += np.sum(np.subtract(values, truth(state)) ** 2), found.total_error**2
        row(target, 2 * trials, f"{np.sqrt(squares[0] / squares[1]):.2f}")


def symmetric_state(group, rank, rng):
    """A random mixture of states that each lie in one sector, twirled."""
    state, sectors = 0, list(group.sectors)
    narrow = [each for each in sectors if each.irrep_dimension == 1]
    for _ in range(rank):
        choices = narrow if rank == 1 else sectors
        inside = group.twirl(states.random_state(4, 1, rng), choices[rng.integers(len(choices))])
        state += group.twirl(inside) / np.trace(inside).real * rng.uniform(0.2, 1)
    return state / np.trace(state).real


def near_miss(group, state, score, rng):
    """The state, turned or mixed until it has this score."""
    values, vectors = np.linalg.eigh(states.random_state(4, 16, rng))
    other, is_turned = states.random_state(4, 1, rng), rng.random() < 0.5

    def moved(amount):
        turn = vectors * np.exp(15j * amount * values) @ vectors.conj().T
        return turn @ state @ turn.conj().T if is_turned else state + amount * (other - state)

    return moved(brentq(lambda amount: states.weak_score(group, moved(amount)) - score, 0, 1))


def wrong_verdicts(trials, rng):
    """One named group, which so has the whole error probability: the hardest case for a bound."""
    names = "number", "ring", "permutation", "spin", "pauli:XXXX/ZZZZ"
    groups = [symdisc.make_group(name, qubits=4) for name in names]
    table("state", "rank", "shots", "trials", "pass", "fail", "undecided", "interval missed")
    for score in 1, 0.95:
        for rank in 1, 3:
            for shots in 10, 50, 250:
                tally = Counter()
                for trial in range(8 * trials):
                    state = symmetric_state(group := groups[trial % len(groups)], rank, rng)
                    state = state if score == 1 else near_miss(group, state, score, rng)
                    scores = scores_of(states.in_pauli_bases(state, shots, rng), rng)
                    (found,) = verdicts.discover(scores, [group], Options(), rng).candidates
                    tally[found.verdict] += 1
                    tally["missed"] += not found.interval[0] <= score <= found.interval[1]
                counts = (tally[each] for each in ("pass", "fail", "undecided", "missed"))
                row(f"score {score}", rank, f"{81 * shots:,}", 8 * trials, *counts)


def searches(trials, rng):
    """Under `auto`: whether the selection is carried, and holds the group that made the state."""
    fixed = {
        "W": (states.w_state(4), "number+permutation"),
        "GHZ": (states.ghz(4), "pauli:XXXX/ZZII/IZZI/IIZZ+permutation"),
        "singlet": (states.SINGLET, "spin+qubits:(0 1)/(0 2)(1 3)"),
        "random": (None, "pauli:XYZI/IZYX"),
        "random, mirrored": (None, "number+qubits:(0 2)(1 3)"),
    }
    table("state", "shots", "trials", "whole group found", "any wrong verdict or interval")
    for name, (given, spelled) in fixed.items():
        group = symdisc.make_group(spelled, qubits=4)
        for shots in 50, 250:
            whole = wrong = 0
            for _ in range(trials):
                state = symmetric_state(group, 1, rng) if given is None else given
                scores = scores_of(states.in_pauli_bases(state, shots, rng), rng)
                found = verdicts.discover(scores, ["auto"], Options(), rng)
                truths = ((v, states.weak_score(v.group, state)) for v in found.candidates)
                wrong += any(
                    not v.interval[0] - 1e-9 <= s <= v.interval[1] + 1e-9 for v, s in truths
                )
                whole += scores.implies(found.selected.group, group)
            row(name, f"{81 * shots:,}", trials, whole, wrong)


def widths(trials, rng):
    table("noisy W", "shots", "selected", "error", "total error", "blind error", "CPU s")
    for width, shots in (6, 30), (8, 6):
        state = states.noisy(states.w_state(width), 0.005, rng)
        data, start = states.in_pauli_bases(state, shots, rng), time.process_time()
        result = symdisc.analyze(data, seed=0)
        seconds, estimate = time.process_time() - start, result.estimate
        blind = to_matrices(scores_of(data, rng).blind.state)
        true, blind = (np.linalg.norm(each - state) for each in (estimate.density_matrix(), blind))
        figures = (f"{each:.3f}" for each in (true, estimate.total_error, blind))
        row(f"{width} qubits", f"{data.shots:,}", result.selected.group.name, *figures, seconds)


def ions(folder):
    """Brydges et al., Science 364, 260 (2019). Two halves of the bases check the total error."""
    table("ms", "ions", "number", "score", "interval", "total error", "halves' distance / theirs")
    for time_ms in 0, 2, 5:
        content = loadmat(folder / f"unitaries_10_T_{time_ms}_flr_1.mat")
        unitaries = np.array(content["unitaries"].tolist())
        bits = content[f"qstates{time_ms}"].astype(int)[..., None] >> np.arange(10)[::-1] & 1
        for system in [0, 1, 2], [3, 4, 5], [7, 8, 9]:
            parts = (
                symdisc.Dataset.from_shots(bits[part], unitaries=unitaries[part])
                for part in (np.s_[:], np.s_[::2], np.s_[1::2])
            )
            whole, *halves = (symdisc.analyze(p, "number", system=system, seed=0) for p in parts)
            distance = np.linalg.norm(np.subtract(*(h.estimate.density_matrix() for h in halves)))
            ratio = distance / np.hypot(*(each.estimate.total_error for each in halves))
            (found,) = whole.candidates
            figures = f"{found.score:.3f}", "{:.3f} to {:.3f}".format(*found.interval)
            figures += f"{whole.estimate.total_error:.3f}", f"{ratio:.2f}"
            row(time_ms, system, found.verdict, *figures)


SUITES = {
    "errors": errors,
    "targets": targets,
    "verdicts": wrong_verdicts,
    "searches": searches,
    "widths": widths,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ions", nargs="?", type=Path, help="the folder of the ions' .mat files")
    parser.add_argument("--suites", nargs="*", choices=SUITES, default=SUITES)
    parser.add_argument("--trials", type=int, default=10, help="for each case")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    for name in arguments.suites:
        SUITES[name](arguments.trials, np.random.default_rng(arguments.seed))
    if arguments.ions is not None:
        ions(arguments.ions)


if __name__ == "__main__":
    main()
