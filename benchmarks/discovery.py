"""Discovery's error rates and shots, from seeded trials.

Run: python -m benchmarks.discovery [--quick] [--trials N] [SUITE ...]

Every figure is measured: each trial runs the product's own circuits on the simulator, with fresh
shots and fresh random bases and elements. Exact scores come from the state's entries.
"""

import argparse
import time

import cirq
import numpy as np

from benchmarks.tables import row, table
from symdisc.adaptive.discovery.one_group import identify_sector
from symdisc.circuits.paper_test import paper_test
from symdisc.costing.on_device import cost_group
from symdisc.data.setting import Setting
from symdisc.discovery.measurements.overlap import paper_setting
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.parsing import parse_group
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.loading import load
from tests.discovery import states
from tests.discovery.repeats import covers, find, repeat_verdict, rulings, state_price

# The default meets every shape. The other tests meet those that they can finish.
SHAPES = {
    "bell": ("two momenta", "half the group unbroken", "two registers", "the chain and one site"),
    "swap": ("pure, generic", "two momenta", "two registers", "the chain and one site"),
    "single-copy": ("two momenta", "drawn elements", "pure, half the group unbroken"),
    "auto": ("",),
}


def discoveries(loop, trials, candidates, **options):
    """The results of so many discoveries, and their mean shots."""
    before = loop.shots
    results = [find(loop, candidates, **options) for _ in range(trials)]
    return results, (loop.shots - before) / trials


def verdicts(trials):
    """Each pair of figures is for the carried state, then for the near miss."""
    table("test", "mode", "state", "group", "purity", "wrong", "intervals missed", "mean shots")
    weak = [
        (test, pair)
        for test, shapes in SHAPES.items()
        for pair in states.weak_cases()
        if any(shape in pair[0].name for shape in shapes)
    ]
    strong = [(test, pair) for test in ("auto", "swap") for pair in states.strong_cases()]
    for seed, (test, pair) in enumerate(weak + strong):
        carried, missed = (repeat_verdict(case, trials, test=test, seed=seed) for case in pair)
        case = pair[1]
        row(
            *(test, case.mode, case.name, case.group.name.partition(":")[0], f"{case.purity:.2f}"),
            f"{carried.wrong}, {missed.wrong}",
            f"{carried.missed}, {missed.missed}",
            f"{carried.mean_shots:,.0f}; {missed.mean_shots:,.0f}",
        )


def families(trials):
    """Five groups at once, on states of which some lie exactly at the tolerance."""
    table("state", "any verdict wrong", "any interval missed", "mean shots")
    ring = next(pair for pair in states.weak_cases() if pair[0].name == "pure, generic")
    names = "translation,reflection,ring,permutation,number"
    for name, state in ("W", ring[0].state), ("W, with ring at 0.95", ring[1].state):
        factor = states.factor_of(state)
        results, shots = discoveries(states.loop_for(state), trials, names)
        wrong = missed = 0
        for result in results:
            scored = [(each, each.group.weak_score(factor)) for each in result.candidates]
            missed += not all(covers(*pair) for pair in scored)
            wrong += any(
                (score > 1 - 1e-9 and each.verdict != "pass")
                or (score < 0.95 + 1e-9 and each.verdict != "fail")
                for each, score in scored
            )
        row(name, wrong, missed, shots)


def chain(trials):
    table("L", "shift selected", "mean shots", "target")
    for sites, target in (8, 18e3), (32, 80e3), (128, 500e3):
        loop = states.loop_for(states.chain(sites))
        results, shots = discoveries(loop, trials, "trivial,shift,relabel")
        row(sites, sum(each.selected.group.name == "shift" for each in results), shots, target)


def pure(trials):
    """The whole of `discover`: screen, pilot, verdict and sector."""
    sizes = 4, 8, 12
    table("group", *(f"{size} qubits" for size in sizes), "not passed")
    for name in "permutation", "translation", "number", "shift":
        means, unpassed = [], 0
        for size in sizes:
            state = states.momentum(2**size, 3) if name == "shift" else states.dicke(size, 2)
            results, shots = discoveries(states.loop_for(state), trials, name)
            means.append(shots)
            unpassed += sum(rulings(each)[name] != "pass" for each in results)
        row(name, *means, unpassed)


def sector(trials):
    """Five shots at L = 16, with 10% of the weight outside the sector."""
    table("leakage", "named rightly", "of")
    inside, other = (states.projector(states.momentum(16, charge)) for charge in (5, 2))
    for name, leaked in ("spread", (np.eye(16) - inside) / 15), ("in one sector", other):
        loop = states.loop_for(0.9 * inside + 0.1 * leaked)
        group, options = parse_group("shift", loop.backend.space), Options()
        readings = [identify_sector(loop, group, options, shots=5) for _ in range(20 * trials)]
        row(name, sum(each.sector == "5" for each in readings), len(readings))


def gates(trials):
    """Two-qubit gates on willow_pink, beyond the preparation: the default test / the paper's.

    `symdisc cost` places each circuit freely. A run routes it from where a W state was prepared,
    and may read the sector too; its costliest circuit counts.
    """
    sizes, device = (4, 5, 6, 7) if trials >= 100 else (4,), load("willow_pink")
    table("group", "placement", *(f"{size} qubits" for size in sizes))
    for name in "shift", "translation", "reflection", "ring", "permutation", "number":
        free, as_run = [], []
        for size in sizes:
            group = parse_group(name, Space(2**size))
            circuits = cost_group(group, device).circuits
            free.append([circuits[part].report.two_qubit_gates for part in ("test", "paper_test")])
            loop = states.loop_for(states.w_circuit(size), device=device)
            find(loop, name)
            arms = [part.setting for part in loop.backend.data.histograms]
            paper = paper_setting("paper_test", paper_test(group))
            as_run.append([max(own_gates(loop, arm) for arm in arms), own_gates(loop, paper)])
        for placement, counts in ("free", free), ("as run", as_run):
            row(name, placement, *(f"{ours} / {papers}" for ours, papers in counts))


def own_gates(loop, arm):
    bare = Setting("preparation", (0,), copies=arm.copies)
    return loop.backend.report(arm).two_qubit_gates - loop.backend.report(bare).two_qubit_gates


def noise(trials):
    """`permutation` on four qubits under willow_pink's noise, at tolerance 0.1."""
    table("state", "pass", "fail", "mean score", "mean shots")
    qubits = cirq.LineQubit.range(4)
    sharp = cirq.Circuit(cirq.I.on_each(qubits[:2]), cirq.X.on_each(qubits[2:]))
    for name, circuit in ("W", states.w_circuit(4)), ("0011", sharp):
        loop = states.loop_for(circuit, device=load("willow_pink"), noise=True)
        results, shots = discoveries(loop, trials, "permutation", tolerance=0.1)
        found = [each.candidates[0] for each in results]
        tallies = (sum(each.verdict == word for each in found) for word in ("pass", "fail"))
        row(name, *tallies, f"{np.mean([each.score for each in found]):.3f}", shots)


def runs(trials):
    """Discovery's share of a run at accuracy 0.05, beside the predicted blind cost."""
    table("state", "candidates", "commonest selection", "trials", "mean shots", "blind, predicted")
    rng = np.random.default_rng(0)
    cases = [
        ("W, 4 qubits", states.dicke(4, 1), "permutation"),
        ("W, 8 qubits", states.dicke(8, 1), "permutation"),
        ("W, 8 qubits", states.dicke(8, 1), "auto"),
        ("random, 4 qubits", states.haar(16, rng), "auto"),
        ("random, 6 qubits", states.haar(64, rng), "auto"),
    ]
    for name, state, candidates in cases:
        loop = states.loop_for(state)
        results, shots = discoveries(loop, max(trials // 10, 2), candidates, accuracy=0.05)
        selected = [each.selected.group.name for each in results]
        commonest = max(selected, key=selected.count)
        blind = state_price(0.05)(Selection(Trivial(loop.backend.space), weak_bias=0.0, purity=1.0))
        share = f"{selected.count(commonest)} of {len(selected)}"
        row(name, candidates, commonest, share, shots, float(blind))


SUITES = {
    each.__name__: each for each in (verdicts, families, chain, pure, sector, gates, noise, runs)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--quick", action="store_true", help="three trials a case")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"unknown suite: {', '.join(unknown)}")
    trials = 3 if arguments.quick else arguments.trials
    for name in arguments.suites or SUITES:
        started = time.process_time()
        SUITES[name](trials)
        print(f"\n{name}: {trials} trials a case, {time.process_time() - started:.0f} CPU seconds")


if __name__ == "__main__":
    main()
