"""The searches end to end through `symdisc.discover`, certification included.

Run: python -m benchmarks.search [--quick] [--trials N] [SUITE ...]

Each trial draws a new state or new labels, and has a seed of its own. It is exact if the selected
group equals the hidden one, which comes from the construction and not from symdisc.
"""

import argparse
import resource
import time
from functools import partial

import networkx as nx
import numpy as np

import symdisc
from symdisc.groups.families.pauli import PauliGroup
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.space import Space
from tests.discovery.search import states

GRAPHS = {
    "prism": nx.circular_ladder_graph(3),
    "cube": nx.hypercube_graph(3),
    "Petersen": nx.petersen_graph(),
}


def on_graph(build, graph, rng):
    graph, group = states.shuffled(graph, rng)
    return build(graph), group


def random_qaoa(rng):
    """A connected graph of 5 to 10 nodes, and one or two layers of random angles."""
    graph = nx.empty_graph(2)
    while not nx.is_connected(graph):
        graph = nx.gnp_random_graph(int(rng.integers(5, 11)), rng.uniform(0.2, 0.6), rng)
    angles = rng.uniform(0.2, 0.7, size=(rng.integers(1, 3), 2))
    return on_graph(partial(states.qaoa, angles=angles), graph, rng)


def some_hidden_paulis(rng):
    return states.hidden_paulis(12, int(rng.integers(2, 12)), rng)


def haar(num_qubits, rng):
    return states.hidden_paulis(num_qubits, 0, rng)[0], Trivial(Space.of_qubits(num_qubits))


def depolarised(num_qubits, generators, rng):
    vector, group = states.hidden_paulis(num_qubits, generators, rng)
    return 0.8 * np.outer(vector, vector.conj()) + 0.2 * np.eye(len(vector)) / len(vector), group


def thermal_paulis(rng):
    return states.heisenberg(nx.cycle_graph(5), 1.0), PauliGroup(Space(32), ["XXXXX", "ZZZZZ"])


def noisy_ghz(rng):
    return states.ghz(4), PauliGroup(Space(16), ["ZZII", "IZZI", "IIZZ", "XXXX"])


NOISE = {"device": "willow_pink", "noise": True, "tolerance": 0.1}
# For each suite: its usual number of trials, and (label, search, draw, keywords) for each case.
SUITES = {
    "pauli": (
        200,
        [
            ("12 qubits, 1 generator", "pauli", partial(states.hidden_paulis, 12, 1), {}),
            ("12 qubits, 2 to 11 generators", "pauli", some_hidden_paulis, {}),
            ("12 qubits, 12 generators", "pauli", partial(states.hidden_paulis, 12, 12), {}),
        ],
    ),
    "qubits": (
        200,
        [
            *(
                (f"QAOA, {name}", "qubits", partial(on_graph, states.qaoa, graph), {})
                for name, graph in GRAPHS.items()
            ),
            ("QAOA, random graph and angles", "qubits", random_qaoa, {}),
        ],
    ),
    "nothing": (
        200,
        [
            (f"Haar, {n} qubits", search, partial(haar, n), {})
            for search in ("pauli", "qubits")
            for n in (4, 8)
        ],
    ),
    "hard": (
        200,
        [
            ("6 qubits, 3 generators, 20% depolarised", "pauli", partial(depolarised, 6, 3), {}),
            ("thermal ring of 5", "pauli", thermal_paulis, {}),
            (
                "6 qubits, 3 generators, on line:6",
                "pauli",
                partial(states.hidden_paulis, 6, 3),
                {"device": "line:6"},
            ),
            ("GHZ of 4, noisy", "pauli", noisy_ghz, NOISE),
            (
                "thermal ring of 5",
                "qubits",
                partial(on_graph, partial(states.heisenberg, beta=1.0), nx.cycle_graph(5)),
                {},
            ),
            (
                "graph state, cube",
                "qubits",
                partial(on_graph, states.graph_state, GRAPHS["cube"]),
                {},
            ),
            (
                "QAOA, path of 4, noisy",
                "qubits",
                partial(on_graph, states.qaoa, nx.path_graph(4)),
                NOISE,
            ),
        ],
    ),
    "wide": (
        1,
        [
            (f"20 qubits, order 2^{k}", "pauli", partial(states.hidden_paulis, 20, k), {})
            for k in (1, 10, 20)
        ],
    ),
}


def measure(label, search, draw, keywords, trials):
    exact, shots, seconds = 0, [], 0.0
    for seed in range(trials):
        state, hidden = draw(np.random.default_rng(seed))
        start = time.process_time()
        result = symdisc.discover(state, search, seed=seed, **keywords)
        seconds += time.process_time() - start
        exact += states.same_group(result.selected.group, hidden)
        shots.append(result.shots.discovery)
    print(
        f"| `{search}` | {label} | {exact} / {trials} | {np.mean(shots):,.0f} | {max(shots):,} "
        f"| {seconds / trials:.2f} |",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=", ".join(SUITES))
    parser.add_argument("--trials", type=int, help="for each case")
    parser.add_argument("--quick", action="store_true", help="2 trials a case, and no wide suite")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no such suite: {', '.join(unknown)}")
    print("| search | state | exact | mean shots | most shots | CPU seconds a trial |")
    print("|---|---|---|---|---|---|")
    for suite in arguments.suites or [s for s in SUITES if s != "wide" or not arguments.quick]:
        usual, cases = SUITES[suite]
        for case in cases:
            measure(*case, trials=arguments.trials or (2 if arguments.quick else usual))
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    main()
