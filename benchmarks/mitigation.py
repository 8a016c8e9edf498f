"""The error against the ideal circuit, with and without --mitigate, at equal total shots.

Run: python -m benchmarks.mitigation [--device NAME] [--seeds N] [--only WORD ...] [--peers]

Errors are root mean squares over the observables and the seeds. Each baseline is a run of its own.
`covered` is the share of values within twice their total error. --peers adds Cirq's
`measure_pauli_strings` and, if it is installed, Mitiq, each at the setting that comes out best.
"""

import argparse
import time

import numpy as np

import symdisc
from benchmarks import mitigation_peers as peers
from benchmarks.tables import row, table
from tests.mitigation import circuits as c

SHOTS = 600_000


def cases():
    yield "XXZ, 6", c.xxz(6, 2), c.xxz_terms(6)
    yield "XXZ, 8", c.xxz(8, 3), c.xxz_terms(8)
    yield "XXZ, 10", c.xxz(10, 3), c.xxz_terms(10)
    yield "Ising, 8", c.ising(8, 4), c.ising_terms(8)
    yield "QAOA, 8", *c.qaoa(8, seed=1)
    yield "no symmetry, 6", c.scrambled(6, 3, seed=1), c.xxz_terms(6)
    for leak, early in (0.05, True), (0.05, False), (0.3, True):
        name = f"broken by {leak:.0%} {'first' if early else 'last'}, 6"
        yield name, c.xxz(6, 2, leak, early), c.xxz_terms(6)


def measure(circuit, observables, device, seed, with_peers):
    truth = c.ideal(circuit, observables)
    shared = {"target": observables, "device": device, "noise": True, "seed": seed}
    shared |= {"max_shots": SHOTS, "accuracy": 1e-4}
    start = time.process_time()
    ours = symdisc.run(circuit, mitigate=True, **shared)
    seconds = time.process_time() - start
    stages = {stage.name: stage.values for stage in ours.mitigation.stages}
    values = [
        symdisc.run(circuit, assume="trivial", rounds=1, **shared).estimate.plain_values,
        symdisc.run(circuit, assume="trivial", mitigate=True, **shared).estimate.values,
        stages.get("post-selected", ours.estimate.values),
        ours.estimate.values,
    ]
    errors = [c.rms(each - truth) for each in values]
    if with_peers:
        for peer in peers.by_cirq, peers.by_mitiq:
            found = peer(circuit, observables, device, SHOTS, seed)
            errors.append(min((c.rms(each - truth) for each in found), default=np.nan))
    covered = np.mean(abs(ours.estimate.values - truth) <= 2 * np.array(ours.estimate.errors))
    return ours.selected.group.name, errors, ours.estimate.total_error, covered, seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--device", default="willow_pink")
    parser.add_argument("--seeds", type=int, default=2)
    parser.add_argument("--only", nargs="*", default=[""])
    parser.add_argument("--peers", action="store_true")
    args = parser.parse_args()
    methods = ["readout", "twirling", "post-selected", "mitigated", *["Cirq", "Mitiq"] * args.peers]
    table("case", "found", *methods, "total error", "covered", "CPU s")
    for name, circuit, observables in cases():
        if any(word in name for word in args.only):
            seeds = range(1, args.seeds + 1)
            runs = [measure(circuit, observables, args.device, s, args.peers) for s in seeds]
            groups, errors, claimed, covered, seconds = zip(*runs, strict=True)
            figures = (f"{c.rms(each):.4f}" for each in (*np.transpose(errors), claimed))
            found = ", ".join(sorted(set(groups)))
            row(name, found, *figures, f"{np.mean(covered):.0%}", float(np.mean(seconds)))


if __name__ == "__main__":
    main()
