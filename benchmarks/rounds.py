"""What a cap on round trips costs in shots.

Run: python -m benchmarks.rounds [--rounds K] [--seeds N] [--only WORD]

Each case runs on the built-in simulator, with the cap and with none. The last columns are of the
capped runs: how many stopped short of the accuracy, and their true error.
"""

import argparse

import numpy as np

from benchmarks.exploitation import Case, dicke, random_state, rms, shot_cases, twirled
from benchmarks.tables import row, table
from tests.discovery.states import ket
from tests.estimation.states import random_observable

NOISY = {"accuracy": 0.05, "device": "willow_pink", "noise": True}


def cases() -> list[Case]:
    large = "L = 128", "L = 16", "no symmetry, 5", "no symmetry, 6", "6, permutation"
    terms = random_observable(6, 300)
    leaky = dicke(4, 1) + 0.15 * ket("0000")
    return [
        *(case for case in shot_cases() if not any(word in case.name for word in large)),
        Case("W, 4, auto", dicke(4, 1)),
        Case("GHZ, 5, auto", ket("00000", "11111")),
        Case("W with 2% leakage, 4", leaky / np.linalg.norm(leaky)),
        Case("mixed, with a ring's symmetry, 4", twirled("ring", 4)),
        Case("W, 4, under noise", dicke(4, 1), NOISY),
        Case("300 random terms, 6", random_state(64, 1), {"target": terms, "accuracy": 0.1}),
        Case("rank 3, 3", random_state(8, 3)),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rounds", type=int, default=6)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    table("case", "rounds, no cap", "shots, no cap", "rounds", "shots", "ratio", "short",
          "true error / accuracy")  # fmt: skip
    for case in (case for case in cases() if options.only in case.name):
        free, capped = (
            [case.run(seed, rounds=rounds) for seed in range(options.seeds)]
            for rounds in (None, options.rounds)
        )
        means = [np.mean([run.shots.total for run in runs]) for runs in (free, capped)]
        accuracy = capped[0].accuracy
        row(
            case.name,
            np.mean([run.shots.rounds for run in free]),
            means[0],
            max(run.shots.rounds for run in capped),
            means[1],
            f"{means[1] / means[0]:.2f}",
            sum(run.estimate.error > accuracy for run in capped),
            f"{rms([case.true_error(run) for run in capped]) / accuracy:.2f}",
        )


if __name__ == "__main__":
    main()
