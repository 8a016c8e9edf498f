"""Settings that read Pauli strings together with a charge, where their gates are worth it."""

from collections.abc import Sequence
from dataclasses import replace

import cirq
import networkx as nx
import numpy as np

from symdisc.analysis.mitigation.charges import Charge
from symdisc.data.bases import LETTERS, UNREAD
from symdisc.data.hardware import Hardware
from symdisc.data.setting import Setting
from symdisc.data.variant import Site, Variant
from symdisc.estimation.product_designs import covering_bases
from symdisc.groups.symplectic import decode

PROBE, TERMS = "sector probe", "mitigated terms"

# Extrapolation leaves about a third of the errors, so gates that add more than that share to the
# preparation's cost more than they gain. Symmetry expansion needs none, but a basis for each term.
_MOST_ADDED_FAULTS = 1 / 3
_MOST_EXPANSIONS = 64
_TO_Z: dict[str, list[cirq.Gate]] = {"X": [cirq.H], "Y": [cirq.X**0.5], "Z": []}
# For two letters: the gates that take the first to +-Z and the second to +-X.
_TO_Z_AND_X: dict[str, list[cirq.Gate]] = {
    "ZX": [],
    "ZY": [cirq.S],
    "XZ": [cirq.H],
    "XY": [cirq.H, cirq.S],
    "YX": [cirq.X**0.5],
    "YZ": [cirq.X**0.5, cirq.S],
}


def probe_settings(charges: Sequence[Charge], hardware: Hardware) -> list[Setting]:
    """Each charge's own basis, and nine in which nearby qubits show every two letters."""
    width = hardware.space.num_qubits
    words = [charge.word.replace("I", "Z") for charge in charges]
    for first, step in np.ndindex(3, 3) if charges else ():
        words.append("".join(LETTERS[(first + step * q) % 3] for q in range(width)))
    return [_product(word, hardware, PROBE) for word in dict.fromkeys(words)]


def term_settings(
    paulis: Sequence[int], charge: Charge | None, hardware: Hardware
) -> tuple[list[Setting], list[int]]:
    """Settings for these strings, the weightiest first; and those that need symmetry expansion."""
    width = hardware.space.num_qubits
    if charge is None:
        return [_product(word, hardware) for word in _covering(paulis, "Z" * width)], []
    paulis = list(dict.fromkeys(forms[0][0] for each in paulis if (forms := charge.forms(each))))
    plain = _product("Z" * width, hardware)
    offers = (_with_number if charge.is_number else _with_parity)(paulis, charge, hardware)
    settings, shown = [], set()
    for setting, held in offers:
        faults, least = hardware.faults(setting), hardware.faults(plain)
        is_cheap = faults is None or least is None or faults <= (1 + _MOST_ADDED_FAULTS) * least
        if is_cheap or setting.axes is not None:
            settings.append(setting)
            shown.update(held)
    rest = [each for each in paulis if each not in shown]
    expanded = rest if len(rest) <= _MOST_EXPANSIONS else []
    # The longer strings go first, since under number their bases read the others too.
    partners = [charge.forms(each ^ charge.parity)[0][0] for each in expanded]
    words = _covering([*partners, *rest], charge.word)
    return settings + [_product(word, hardware) for word in words], expanded


def _with_number(
    paulis: Sequence[int], charge: Charge, hardware: Hardware
) -> list[tuple[Setting, list[int]]]:
    """Z for the diagonal strings, and Givens rotations of coupled pairs for those that hop."""
    width = len(charge.word)
    plain = _product(charge.word, hardware)
    sites = hardware.sites(plain)
    layers: list[tuple[set[tuple[int, int, int]], list[set[int]], list[int]]] = []
    hops = sorted((ends, each) for each in paulis if len(ends := charge.flips(each)) == 2)
    for (a, b), pauli in hops:
        if hardware.max_qubits is not None and _distance(sites[a], sites[b]) > 1:
            continue
        letters = decode(pauli, width)
        pair = a, b, int(letters[a] != letters[b])
        along_z = {q for q, letter in enumerate(letters) if letter == "Z"}
        layer = next((e for e in layers if _is_layer({*e[0], pair}, [*e[1], along_z])), None)
        if layer is None:
            layers.append(layer := (set(), [], []))
        layer[0].add(pair)
        layer[1].append(along_z)
        layer[2].append(pauli)
    diagonal = [each for each in paulis if not charge.flips(each)]
    offers = [(_rotated(sorted(pairs), hardware), held) for pairs, _, held in layers]
    return [(plain, diagonal)] * bool(diagonal) + offers


def _is_layer(pairs: set[tuple[int, int, int]], supports: Sequence[set[int]]) -> bool:
    """Whether the pairs are disjoint, and no string of Z holds just one qubit of a pair."""
    disjoint = len({q for pair in pairs for q in pair[:2]}) == 2 * len(pairs)
    return disjoint and all((a in each) == (b in each) for a, b, _ in pairs for each in supports)


def _rotated(pairs: Sequence[tuple[int, int, int]], hardware: Hardware) -> Setting:
    line = cirq.LineQubit.range(hardware.space.num_qubits)
    gates = [cirq.S(line[a]) for a, _, kind in pairs if kind]
    gates += [cirq.givens(-np.pi / 4).on(line[a], line[b]) for a, b, _ in pairs]
    return _setting(TERMS, cirq.FrozenCircuit(gates), hardware, tuple(pairs))


def _with_parity(
    paulis: Sequence[int], charge: Charge, hardware: Hardware
) -> list[tuple[Setting, list[int]]]:
    offers = []
    for word in _covering(paulis, charge.word):
        held = [
            each
            for each in paulis
            if all(a in ("I", b) for a, b in zip(decode(each, len(word)), word, strict=True))
        ]
        offers.append((_clifford(word, charge.word, hardware), held))
    return offers


def _clifford(word: str, parity: str, hardware: Hardware) -> Setting:
    """Where the basis and the parity differ, CNOTs along a tree read both, as in a GHZ basis."""
    line = cirq.LineQubit.range(len(word))
    clashing = [q for q, letter in enumerate(parity) if letter not in ("I", word[q])]
    if not clashing:
        return _product(word, hardware)
    gates = [
        gate.on(line[q])
        for q, letter in enumerate(word)
        for gate in (_TO_Z_AND_X[letter + parity[q]] if q in clashing else _TO_Z[letter])
    ]
    sites = hardware.sites(_product("Z" * len(word), hardware))
    graph = nx.complete_graph(clashing)
    for a, b in graph.edges:
        graph.edges[a, b]["weight"] = _distance(sites[a], sites[b])
    tree = nx.minimum_spanning_tree(graph)
    root = min(clashing, key=nx.eccentricity(tree).__getitem__)
    gates += [cirq.CNOT(line[a], line[b]) for a, b in reversed(list(nx.bfs_edges(tree, root)))]
    return _setting(TERMS, cirq.FrozenCircuit(gates, cirq.H(line[root])), hardware)


def _covering(paulis: Sequence[int], default: str) -> list[str]:
    """Few product bases for the strings, with the letters of `default` on qubits left free."""
    words = (decode(each, len(default)) for each in paulis if each)
    strings = [tuple((q, LETTERS.index(a)) for q, a in enumerate(w) if a != "I") for w in words]
    free = default.replace("I", "Z")
    return [
        "".join(free[q] if code == UNREAD else LETTERS[code] for q, code in enumerate(codes))
        for codes in covering_bases(strings, len(default))
    ]


def _product(word: str, hardware: Hardware, name: str = TERMS) -> Setting:
    gates = (gate.on(cirq.LineQubit(q)) for q, letter in enumerate(word) for gate in _TO_Z[letter])
    return _setting(name, cirq.FrozenCircuit(gates), hardware)


def _setting(
    name: str,
    tail: cirq.FrozenCircuit,
    hardware: Hardware,
    pairs: tuple[tuple[int, int, int], ...] = (),
) -> Setting:
    setting = Setting(name, tuple(range(hardware.space.num_qubits)), tail=tail)
    variant = Variant(pairs=pairs, sites=hardware.sites(setting), faults=hardware.faults(setting))
    return replace(setting, variant=variant)


def _distance(first: Site, second: Site) -> int:
    return abs(first[0] - second[0]) + abs(first[1] - second[1])
