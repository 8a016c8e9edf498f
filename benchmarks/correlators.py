"""Correlators from shared shots: gains, error bars, verdicts, defects and speed.

    python -m benchmarks.correlators cases [--trials N] [--only TEXT]
    python -m benchmarks.correlators ions FOLDER [--trials N]
    python -m benchmarks.correlators speed|run

FOLDER holds the shots of Brydges et al., Science 364, 260 (2019), as RandomMeas.jl stores them.
A gain is a ratio of mean squared errors on the same shots. No candidates are given.
"""

import argparse
import resource
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import cirq
import numpy as np
from scipy.io import loadmat

import symdisc
from benchmarks.tables import row, table
from symdisc.estimation.product_designs import design_for
from symdisc.estimation.targets import CorrelatorsTarget
from symdisc.groups.parsing import site_symmetries
from symdisc.groups.sites.strings import local_strings
from symdisc.groups.sites.symmetry import joint_orbits
from symdisc.statistics.correlations import Correlations
from tests.correlators.wide_states import ShallowState, bonds, singlet_ring, turned

LARGE = 0.05
BLIND_TRIALS = 10


def ising(width, layers, *, closed):
    line = cirq.LineQubit.range(width)
    steps = [
        [
            (cirq.ZZ**0.22)(*pair)
            for parity in (0, 1)
            for pair in bonds(width, parity, closed=closed)
        ],
        cirq.rx(0.55).on_each(line),
    ]
    return cirq.Circuit(cirq.ry(0.4).on_each(line), steps * layers)


def xxz(width, layers, *, closed):
    gate = cirq.FSimGate(0.4, 0.0)
    return cirq.Circuit(
        cirq.X.on_each(cirq.LineQubit.range(width)[::2]),
        [
            [gate(*pair), (cirq.ZZ**0.1)(*pair)]
            for layer in range(layers)
            for pair in bonds(width, layer % 2, closed=closed)
        ],
    )


def disordered(width, layers):
    rng = np.random.RandomState(width)
    return cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=rng))(*pair)
        for layer in range(layers)
        for pair in bonds(width, layer % 2, closed=False)
    )


def dense(width):
    """A cat state, with each qubit turned at random: every correlator is large."""
    rng, line = np.random.RandomState(width), cirq.LineQubit.range(width)
    turns = (cirq.MatrixGate(cirq.testing.random_unitary(2, random_state=rng))(q) for q in line)
    return cirq.Circuit(cirq.H(line[0]), map(cirq.CNOT, line, line[1:]), turns)


def cat(width):
    line = cirq.LineQubit.range(width)
    return cirq.Circuit(cirq.ry(1.1)(line[0]), map(cirq.CNOT, line, line[1:]))


def plaquettes(side):
    """Singlets along the rows of a grid, and exchange along its columns within each 2 x 2."""
    line = cirq.LineQubit.range(side**2)
    upper = [q for q in range(side**2) if q // side % 2 == 0]
    exchange = [cirq.SWAP(line[q], line[q + side]) ** 0.3 for q in upper]
    return singlet_ring(side**2)[:1] + cirq.Circuit(exchange)


@dataclass
class Case:
    name: str
    state: ShallowState
    shots: int
    defect: int | None = None
    lattice: str | None = None
    letters: str = "XYZ"
    is_designed: bool = False


def cases():
    for width in (40, 100):
        ring = ShallowState(singlet_ring(width))
        broken = ShallowState(turned(singlet_ring(width), 13))
        for shots in (2000, 20_000):
            yield Case(f"ring {width}", ring, shots)
            yield Case(f"ring {width}, defect", broken, shots, 13)
    uneven = np.random.default_rng(0).uniform(0.005, 0.03, 24)
    for shots in (2000, 20_000):
        yield Case(
            "designed bases, ring 24", ShallowState(singlet_ring(24)), shots, is_designed=True
        )
        yield Case(
            "designed bases, Ising ring 24",
            ShallowState(ising(24, 2, closed=True)),
            shots,
            is_designed=True,
        )
        yield Case("dense 12", ShallowState(dense(12)), shots)
        yield Case("disordered 20", ShallowState(disordered(20, 3)), shots)
        yield Case("Ising ring 24", ShallowState(ising(24, 2, closed=True)), shots)
        yield Case("Ising chain 24", ShallowState(ising(24, 2, closed=False)), shots)
        yield Case("XXZ chain 30", ShallowState(xxz(30, 4, closed=False)), shots)
        yield Case(
            "XXZ chain 30, defect", ShallowState(turned(xxz(30, 4, closed=False), 17)), shots, 17
        )
        yield Case(
            "XXZ ring 24, uneven readout", ShallowState(xxz(24, 3, closed=True), uneven), shots
        )
        yield Case(
            "XXZ ring 24, ZZ alone", ShallowState(xxz(24, 3, closed=True)), shots, letters="Z"
        )
        yield Case("cat 16, ZZ alone", ShallowState(cat(16)), shots, letters="Z")
        yield Case("grid 6x6, defect", ShallowState(turned(plaquettes(6), 14)), shots, 14, "6x6")


def maximum_likelihood_prior(values, errors):
    """Posterior means under Kiefer and Wolfowitz's prior: the usual blind empirical Bayes."""
    grid = np.union1d(np.linspace(values.min(), values.max(), 120), [0])
    likelihoods = np.exp(-(((values[:, None] - grid) / errors[:, None]) ** 2) / 2) + 1e-30
    likelihoods, prior = likelihoods.astype(np.float32), np.ones(len(grid), dtype=np.float32)
    for _ in range(150):
        prior = (prior * ((1 / (likelihoods @ prior)) @ likelihoods) / len(values)).clip(min=1e-8)
    return likelihoods @ (prior * grid) / (likelihoods @ prior)


def true_score(group, result, values, defect):
    """Away from the defect; for an open lattice's translations, in its bulk."""
    symmetries, lattice = site_symmetries(group, result.lattice), result.lattice
    strings = local_strings(len(lattice))
    frame = next((each.frame for each in symmetries if each.frame is not None), np.eye(3))
    kept = strings.within(lattice.bulk | (not any(each.is_bulk for each in symmetries)))
    kept &= (strings.sites != defect).all(axis=0)
    orbits = joint_orbits(symmetries, len(lattice)).restricted(kept)
    values = strings.turned(values, frame)[kept]
    return (orbits.sums(values) ** 2 / orbits.sizes).sum() / (values @ values)


def trial(case, seed):
    state, rng = case.state, np.random.default_rng([seed, case.shots])
    if case.is_designed or case.letters != "XYZ":
        design = design_for(CorrelatorsTarget((case.letters,)), state.width, case.shots, rng)
        data = state.measure(design.products[0].bases.codes, design.products[0].shots, rng)
    else:
        data = state.in_random_bases(case.shots, rng)
    keywords = {"target": f"correlators:{case.letters}", "lattice": case.lattice, "seed": seed}
    result = symdisc.analyze(data, **keywords)
    estimate, joint = result.estimate, result.estimate.joint
    truth = np.array([state.exact[key] for key in estimate.values])
    lattice = str(result.lattice)
    blind = usual = np.nan
    if seed < BLIND_TRIALS:
        own = symdisc.analyze(data, "trivial", **keywords | {"lattice": lattice})
        blind = own.estimate.joint.values
        usual = maximum_likelihood_prior(joint.plain_values, joint.plain_errors)
    misses, plain = (joint.values - truth) ** 2, (joint.plain_values - truth) ** 2
    covered, large = misses <= 4 * joint.errors**2, abs(truth) > LARGE
    at_defect = large & [str(case.defect) in [q[1:] for q in k.split()] for k in estimate.values]
    claimed = [each.group for each in result.candidates if each.verdict == "pass"]
    claimed.append(result.selected.group)
    asked = np.array([value * (key in estimate.values) for key, value in state.exact.items()])
    pairs = [(i, j) for j in range(state.width) for i in range(j)]
    weights = {f"Z{i} Z{j}": 2 * (-1) ** (i - j) / state.width for i, j in pairs}
    staggered = estimate.weighted_sum(weights)
    return result.selected.group.name + f" on {lattice}", {
        "error": misses.mean(),
        "plain": plain.mean(),
        "blind": np.mean((blind - truth) ** 2),
        "usual": np.mean((usual - truth) ** 2),
        "ledger": estimate.total_error**2 * result.blind.shots / case.shots,
        "reported": estimate.total_error**2,
        "large": misses[large].mean(),
        "large plain": plain[large].mean(),
        "covered": covered[large].mean(),
        "covered at defect": covered[at_defect].mean() if at_defect.any() else np.nan,
        "named": any(case.defect in each.qubits for each in result.defects),
        "false defect": any(case.defect not in each.qubits for each in result.defects),
        "false symmetry": any(true_score(g, result, asked, case.defect) < 0.95 for g in claimed),
        "sum": (staggered.value - sum(w * state.exact[key] for key, w in weights.items())) ** 2,
        "sum reported": staggered.error**2,
    }


def run_cases(trials, only):
    table(
        *(
            "state",
            "shots",
            "over plain",
            "over best blind",
            "by the ledger",
            "large entries over plain",
        ),
        *("true / reported", "same for S(pi)", "covered: large", "at defect"),
        *("named", "false defect", "false symmetry", "most often selected"),
    )
    for case in cases():
        if not any(text in f"{case.name} {case.shots}." for text in only.split("|")):
            continue
        names, found = zip(*(trial(case, seed) for seed in range(trials)), strict=True)
        mean = {
            key: np.ma.masked_invalid([each[key] * 1.0 for each in found]).mean()
            for key in found[0]
        }
        name, count = Counter(names).most_common(1)[0]
        row(
            case.name,
            case.shots,
            f"{mean['plain'] / mean['error']:.4g}",
            f"{min(mean['blind'], mean['usual']) / mean['error']:.3g}",
            f"{mean['ledger'] / mean['reported']:.3g}",
            f"{mean['large plain'] / mean['large']:.3g}",
            f"{(mean['error'] / mean['reported']) ** 0.5:.2f}",
            f"{(mean['sum'] / mean['sum reported']) ** 0.5:.2f}",
            *(
                "-" if mean[key] is np.ma.masked else f"{mean[key]:.0%}"
                for key in (
                    "covered",
                    "covered at defect",
                    "named",
                    "false defect",
                    "false symmetry",
                )
            ),
            f"{name} ({count})",
        )


def run_ions(folder, trials):
    """Some bases estimate, and the others judge: their own variance is taken off each error."""
    table(
        "ms",
        "bases x shots",
        "over least squares",
        "true / reported",
        "selected: number",
        "mirror with flip",
    )
    for milliseconds in (0, 2, 5):
        stored = loadmat(Path(folder) / f"unitaries_10_T_{milliseconds}_flr_1.mat")
        unitaries = np.array(stored["unitaries"].tolist())
        outcomes = next(value for key, value in stored.items() if key.startswith("qstates"))
        bits = outcomes.astype(int)[..., None] >> np.arange(10)[::-1] & 1

        def taken(bases, shots, bits=bits, unitaries=unitaries):
            return symdisc.Dataset.from_shots(bits[bases][:, shots], unitaries=unitaries[bases])

        for count, shots in ((100, 5), (50, 30)):
            rng, found = np.random.default_rng(count * shots), []
            for _ in range(trials):
                order = rng.permutation(len(bits))
                result = symdisc.analyze(
                    taken(order[:count], rng.permutation(150)[:shots]), target="correlators", seed=1
                )
                joint = result.estimate.joint
                judge = Correlations.of(taken(order[count:], slice(None)).product_shots, rng).plain
                noise = np.mean(judge.variances)
                errors = [
                    np.mean((v - judge.values) ** 2) - noise
                    for v in (joint.values, joint.plain_values)
                ]
                orbits = joint_orbits(site_symmetries(result.selected.group, result.lattice), 10)
                wanted = (symdisc.make_group(g, qubits=10) for g in ("number", "reflection*flip:X"))
                held = [
                    orbits.implies(site_symmetries(g, result.lattice)[0].orbits) for g in wanted
                ]
                found.append([*errors, joint.total_error**2, *held])
            error, plain, reported, *held = np.mean(found, axis=0)
            ratios = f"{plain / error:.1f}", f"{(error / reported) ** 0.5:.2f}"
            row(milliseconds, f"{count} x {shots}", *ratios, *(f"{each:.0%}" for each in held))
        whole = symdisc.analyze(taken(slice(None), slice(None)), target="correlators", seed=1)
        passed = [f"{v.group.name} {v.score:.3f}" for v in whole.candidates if v.verdict == "pass"]
        row(milliseconds, "all", whole.selected.group.name, ", ".join(passed), whole.defects, "")


def run_speed():
    state, rng = ShallowState(singlet_ring(100)), np.random.default_rng(0)
    table("100 qubits, 44,850 strings", "shots", "CPU seconds", "peak GB")

    def timed(name, shots, function):
        start = time.process_time()
        function()
        seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF)
        row(name, shots, f"{seconds:.1f}", f"{peak.ru_maxrss / 2**20:.2f}")
        return seconds

    data = state.in_random_bases(100_000, rng)
    ours = timed("analyze", data.shots, lambda: symdisc.analyze(data, target="correlators"))
    tenfold = sum([data] * 10)
    timed("analyze", tenfold.shots, lambda: symdisc.analyze(tenfold, target="correlators"))

    import pennylane

    shots = data.product_shots
    shadow = pennylane.ClassicalShadow(
        shots.bits().astype(np.int8), shots.bases.codes.astype(np.int8)
    )
    strings = [pennylane.X(q) @ pennylane.Z(q + 7) for q in range(20)]
    theirs = timed("PennyLane, 20 strings", data.shots, lambda: shadow.expval(strings, k=1))
    row("times as fast, an observable", "", f"{theirs / 20 / (ours / 44_850):,.0f}", "")


def run_trotter():
    """Four Trotter steps of a Heisenberg chain from a Neel state, simulated and analysed."""
    line = cirq.LineQubit.range(100)
    step = [cirq.SWAP(*pair) ** 0.13 for p in (0, 1) for pair in bonds(100, p, closed=False)]
    circuit, start = cirq.Circuit(cirq.X.on_each(line[::2]), step * 4), time.process_time()
    result = symdisc.run(circuit, target="correlators", accuracy=1e-4, max_shots=20_000, seed=1)
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    table("shots", "CPU seconds", "peak GB", "selected", "defects")
    found = f"{result.selected.group.name} on {result.lattice}", result.defects
    row(result.shots.total, seconds, f"{peak / 2**20:.2f}", *found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["cases", "ions", "speed", "run"])
    parser.add_argument("folder", nargs="?")
    parser.add_argument("--trials", type=int, default=100)
    parser.add_argument("--only", default="", help="parts of names, with | between them")
    arguments = parser.parse_args()
    if arguments.part == "cases":
        run_cases(arguments.trials, arguments.only)
    elif arguments.part == "ions":
        run_ions(arguments.folder, arguments.trials)
    elif arguments.part == "speed":
        run_speed()
    else:
        run_trotter()
