"""Whether `total_error` is the whole error, on states that are only nearly symmetric.

Run: python -m benchmarks.total_error [ladders] [molecules] [noise] [verdicts] [rare] [--seeds N]

- ladders: near misses under `auto`, and with their groups named;
- molecules: the same for the ground states of H4 and LiH, which need pyscf;
- noise: W states under `willow_pink`'s noise, beside blind maximum likelihood in Pauli bases;
- verdicts: `discover` under that noise, against the scores of the state as prepared;
- rare: an observable whose value comes from one rare outcome.
"""

import argparse
import time
from collections.abc import Iterator
from functools import reduce
from itertools import product
from operator import mul

import cirq
import numpy as np

import symdisc
from benchmarks.exploitation import Case, dicke, random_state, rms
from benchmarks.tables import row, table
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space

NOISY = {"device": "willow_pink", "noise": True}


def leaking(state: np.ndarray, outside: np.ndarray, leakage: float) -> np.ndarray:
    return np.sqrt(1 - leakage) * state + np.sqrt(leakage) * outside / np.linalg.norm(outside)


def with_score(name: str, n: int, rank: int, score: float) -> np.ndarray:
    """A random state, mixed with its twirl until its weak score is this."""
    state = random_state(2**n, rank)
    fixed = parse_group(name, Space.of_qubits(n)).twirl(state)
    moved = state - fixed
    return fixed + moved * np.linalg.norm(fixed) / np.linalg.norm(moved) * np.sqrt(1 / score - 1)


def near_misses() -> Iterator[tuple[Case, list[str]]]:
    rng, weights = np.random.default_rng(7), np.bitwise_count(np.arange(16))
    vector = rng.normal(size=16) + 1j * rng.normal(size=16)
    paired = vector * (weights == 2) / np.linalg.norm(vector[weights == 2])
    for leakage in 1e-4, 5e-4, 3e-3, 0.02, 0.05:
        w = leaking(dicke(4, 1), np.eye(16)[0], leakage)
        yield Case(f"W, leakage {leakage:g}", w), ["number", "permutation"]
        state = leaking(paired, vector * (weights != 2), leakage)
        yield Case(f"two excitations, leakage {leakage:g}", state), ["number"]
    for name, rank in ("translation", 1), ("permutation", 4):
        for score in 0.95, 0.98, 0.993, 0.999, 1:
            state = with_score(name, 3 if rank > 1 else 4, rank, score)
            yield Case(f"mixed, {name}, score {score:g}", state), [name]


def molecules() -> Iterator[tuple[Case, list[str]]]:
    """STO-3G ground states under Jordan-Wigner, with spins interleaved. LiH's core is frozen."""
    from pyscf import fci, gto, mcscf

    h4 = [("H", (0, 0, place)) for place in range(4)]
    for name, atoms, orbitals, pairs in ("H4", h4, 4, 2), ("LiH", "Li 0 0 0; H 0 0 1.6", 5, 1):
        mean_field = gto.M(atom=atoms, basis="sto-3g", verbose=0).RHF().run()
        amplitudes = mcscf.CASCI(mean_field, orbitals, 2 * pairs).run().ci
        occupied = enumerate(fci.cistring.gen_occslst(range(orbitals), pairs).tolist())
        state = np.zeros(4**orbitals)
        for (i, up), (j, down) in product(occupied, repeat=2):
            modes = [2 * k for k in up] + [2 * k + 1 for k in down]
            sign = (-1) ** sum(a > b for a, b in product(up, down))
            state[sum(1 << (2 * orbitals - 1 - mode) for mode in modes)] = sign * amplitudes[i, j]
        yield Case(name, state), ["number"]


def errors(cases: Iterator[tuple[Case, list[str]]], seeds: int, only: str) -> None:
    table("case", "auto: shots", "true / accuracy", "true / total_error", "named: shots",
          "true / total_error", "CPU s")  # fmt: skip
    for case, named in (each for each in cases if only in each[0].name):
        cells, start = [], time.process_time()
        for candidates in "auto", named:
            runs = [case.run(seed, candidates=candidates) for seed in range(seeds)]
            true = rms([case.true_error(run) for run in runs])
            cells += [np.mean([run.shots.total for run in runs])]
            cells += [f"{true / runs[0].accuracy:.2f}"] * (candidates == "auto")
            cells += [f"{true / rms([run.estimate.total_error for run in runs]):.2f}"]
        row(case.name, *cells, f"{(time.process_time() - start) / seeds:.1f}")


def w_circuit(n: int) -> cirq.Circuit:
    q = cirq.LineQubit.range(n)
    angles = (np.arccos(np.sqrt(1 / (n - k))) for k in range(n - 1))
    return cirq.Circuit(
        cirq.X(q[0]), (cirq.givens(angle).on(q[k + 1], q[k]) for k, angle in enumerate(angles))
    )


def xxz_step(n: int) -> cirq.Circuit:
    q = cirq.LineQubit.range(n)
    bonds = [q[k : k + 2] for start in (0, 1) for k in range(start, n - 1, 2)]
    gates = cirq.FSimGate(0.4, 0), cirq.ZZ**0.1
    return cirq.Circuit(cirq.X.on_each(q[::2]), (g.on(*bond) for bond in bonds for g in gates))


def blind_fit(circuit: cirq.Circuit, shots: int, seed: int) -> np.ndarray:
    """Maximum likelihood from so many shots in Pauli bases."""
    keywords = {"assume": "trivial", "rounds": 1, "accuracy": 1e-4, "max_shots": shots}
    return symdisc.run(circuit, seed=seed, **keywords, **NOISY).estimate.density_matrix()


def noise(seeds: int, only: str) -> None:
    """The state as prepared is a fit to many more shots, whose error is left in the figures."""
    table("W, qubits", "shots", "true / accuracy", "true / total_error", "blind shots", "ratio",
          "CPU s")  # fmt: skip
    for n in (each for each in (4, 6) if only in str(each)):
        circuit, accuracy = w_circuit(n), 0.05
        truth, start = blind_fit(circuit, 10**6 * n // 2, seeds), time.process_time()
        runs = [symdisc.run(circuit, accuracy=accuracy, seed=k, **NOISY) for k in range(seeds)]
        seconds, shots = time.process_time() - start, np.mean([run.shots.total for run in runs])
        true = rms([np.linalg.norm(run.estimate.density_matrix() - truth) for run in runs])
        tried = int(2 * shots)
        errors = [np.linalg.norm(blind_fit(circuit, tried, k) - truth) for k in range(seeds)]
        blind = tried * (rms(errors) / accuracy) ** 2
        reported = rms([run.estimate.total_error for run in runs])
        row(n, shots, f"{true / accuracy:.2f}", f"{true / reported:.2f}", float(blind),
            f"{shots / blind:.2f}", f"{seconds / seeds:.1f}")  # fmt: skip


def verdicts(seeds: int, only: str) -> None:
    """Wrong is a pass at a score of at most 0.95, or a failure at one of at least 0.975."""
    table("case", "scores in 0.9 to 0.99", "runs with a wrong verdict", "undecided verdicts",
          "most shots", "most CPU s")  # fmt: skip
    for n, turn in product((4, 6), (None, 0.3, 0.45)):
        name = f"XXZ step, {n}" if turn is None else f"W with a turn of {turn}, {n}"
        if only not in name:
            continue
        turned = [] if turn is None else [cirq.rx(turn).on(cirq.LineQubit(0))]
        circuit = (xxz_step(n) if turn is None else w_circuit(n)) + cirq.Circuit(turned)
        truth = blind_fit(circuit, 10**6 * n // 4, seeds)
        wrong, rulings, near, shots, seconds = 0, [], set(), [], []
        for seed in range(seeds):
            start = time.process_time()
            found = symdisc.discover(circuit, seed=seed, **NOISY)
            seconds.append(time.process_time() - start)
            shots.append(found.shots.total)
            scored = [
                (
                    each.verdict,
                    np.vdot(truth, each.group.twirl(truth)).real / np.vdot(truth, truth).real,
                )
                for each in found.candidates
            ]
            wrong += any(
                (v, s > 0.95) == ("pass", False) or (v, s < 0.975) == ("fail", False)
                for v, s in scored
            )
            rulings += [v for v, _ in scored]
            near |= {f"{s:.3f}" for _, s in scored if 0.9 < s < 0.99}
        undecided = f"{rulings.count('undecided')} of {len(rulings)}"
        row(name, " ".join(sorted(near)), wrong, undecided, max(shots), f"{max(seconds):.1f}")


def rare(seeds: int, only: str) -> None:
    table("chance", "shots", "true / accuracy", "true / total_error", "beyond 3 total_error")
    projector = 10 * reduce(mul, ((1 - cirq.Z(q)) / 2 for q in cirq.LineQubit.range(4)))
    for chance in 0.001, 0.003, 0.01, 0.03:
        state = leaking(np.eye(16)[0], np.eye(16)[15], chance)
        case = Case("rare", state, {"target": projector})
        runs = [case.run(seed) for seed in range(seeds)]
        true, said = np.array([(case.true_error(r), r.estimate.total_error) for r in runs]).T
        row(f"{chance:g}", np.mean([run.shots.total for run in runs]), f"{rms(true) / 0.02:.2f}",
            f"{rms(true) / rms(said):.2f}", int(np.sum(true > 3 * said)))  # fmt: skip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["ladders", "noise", "verdicts", "rare"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    parts = {
        "ladders": lambda *rest: errors(near_misses(), *rest),
        "molecules": lambda *rest: errors(molecules(), *rest),
        "noise": noise,
        "verdicts": verdicts,
        "rare": rare,
    }
    for name in options.parts:
        parts[name](options.seeds, options.only)


if __name__ == "__main__":
    main()
