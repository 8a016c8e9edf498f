"""Rescaling by the decay of the charge."""

from itertools import pairwise

import cirq
import numpy as np
import pytest

import symdisc
from symdisc.analysis.mitigation import bases
from symdisc.analysis.mitigation.adjustment import dampings
from symdisc.analysis.mitigation.charges import Charge
from symdisc.analysis.mitigation.moments import VALUE, Pool, variances
from symdisc.data.counts import tally
from symdisc.data.setting import Setting
from symdisc.data.shots import SettingShots
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from tests.mitigation import circuits as c

WIDTH, SHOTS = 16, 10_000


def measured_dampings(name, ones, flips):
    """From bit strings with this many ones, of which each bit flips with this chance."""
    rng = np.random.default_rng(ones)
    bits = rng.permuted(np.tile(np.arange(WIDTH) < ones, (SHOTS, 1)), axis=1)
    bits ^= rng.random(bits.shape) < flips
    counts = tally(WIDTH, bits @ (1 << np.arange(WIDTH)), np.ones(SHOTS, dtype=np.int64))
    shots = SettingShots(Setting("Z", tuple(range(WIDTH))), counts)
    charge = Charge(parse_group(name, Space.of_qubits(WIDTH)))
    return dampings([Pool([shots], np.zeros((1, WIDTH, 2)), 0)], charge, ones % charge.modulus)


# The sum of Z vanishes with 8 ones, and that of ZZ with 6.
@pytest.mark.parametrize(
    ("name", "ones", "flips"),
    [("number", 1, 0.15), ("number", 6, 0.15), ("number", 8, 0.15), ("flip:Z", 5, 0.03)],
)
def test_the_damping_is_measured_at_any_filling(name, ones, flips):
    found = measured_dampings(name, ones, flips)
    for size in 1, 2:
        error = np.sqrt(variances(found[size]))
        assert abs(found[size][VALUE] - (1 - 2 * flips) ** size) < 3 * error < 0.05


@pytest.mark.parametrize(("name", "flips"), [("number", 0.5), ("flip:Z", 0.15)])
def test_a_charge_that_has_decayed_gives_no_damping(name, flips):
    assert not measured_dampings(name, 8, flips)


def test_terms_beyond_the_expansions_are_adjusted(monkeypatch):
    monkeypatch.setattr(bases, "_MOST_EXPANSIONS", 0)
    q, circuit = cirq.LineQubit.range(4), c.xxz(4, 6)
    pairs = [(q[0], q[2]), (q[1], q[3]), (q[0], q[3])]
    terms = [cirq.X(a) * p(b) for a, b in pairs for p in (cirq.X, cirq.Y)]
    noisy = {"device": "willow_pink", "noise": True, "seed": 1, "max_shots": 400_000}
    found = symdisc.run(circuit, "number", target=terms, mitigate=True, accuracy=1e-3, **noisy)
    estimate, truth = found.estimate, c.ideal(circuit, terms)
    assert [each.name for each in found.mitigation.stages[-2:]] == ["twirled", "adjusted"]
    assert c.rms(estimate.values - truth) < c.rms(estimate.plain_values - truth)
    assert (abs(estimate.values - truth) < 2 * np.array(estimate.errors)).all()
    assert not any("post-selected" in warning for warning in found.warnings)


class Depolarising(cirq.Sampler):
    """Flips a fifth of the bits after any circuit that has a two-qubit gate."""

    def __init__(self):
        self.rng, self.simulator = np.random.default_rng(1), symdisc.Simulator(seed=1)

    def run_sweep(self, program, params, repetitions=1):
        is_noisy = any(len(each.qubits) == 2 for each in program.all_operations())
        results = []
        for each in self.simulator.run_sweep(program, params, repetitions):
            bits = each.measurements["m"]
            read = bits ^ (self.rng.random(bits.shape) < is_noisy / 5)
            results.append(cirq.ResultDict(params=each.params, measurements={"m": read}))
        return results


def test_too_few_survivors_are_adjusted_in_a_named_sector():
    q = cirq.LineQubit.range(12)
    circuit = cirq.Circuit(cirq.X(q[0]), [cirq.givens(0.9)(*pair) for pair in pairwise(q)])
    terms = [*map(cirq.Z, q), *c.zz(pairwise(q))]
    asked = {"target": terms, "mitigate": True, "assume": "number", "seed": 1}
    found = symdisc.run(circuit, sampler=Depolarising(), sector="1", max_shots=15_000, **asked)
    estimate, truth = found.estimate, c.ideal(circuit, terms)
    assert [each.name for each in found.mitigation.stages[-2:]] == ["readout corrected", "adjusted"]
    assert c.rms(estimate.values - truth) < c.rms(estimate.plain_values - truth) / 5
    assert (abs(estimate.values - truth) < 2 * np.array(estimate.errors)).all()
