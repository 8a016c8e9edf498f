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
from itertools import product

import numpy as np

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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", default=["ladders", "noise", "verdicts", "rare"])
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--only", default="")
    options = parser.parse_args()
    parts = {
        "ladders": lambda *rest: errors(near_misses(), *rest),
        "molecules": lambda *rest: errors(molecules(), *rest),
    }
    for name in options.parts:
        parts[name](options.seeds, options.only)


if __name__ == "__main__":
    main()
