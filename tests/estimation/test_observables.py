"""An observable's terms under a symmetry, their grouping, and its estimated value."""

from itertools import combinations

import cirq
import numpy as np
import pytest

from symdisc.adaptive.estimation.driver import predict_shots
from symdisc.estimation.observables.equivalence import Reduced, reduce_terms
from symdisc.estimation.observables.grouping import commuting_sets
from symdisc.estimation.observables.layouts import layouts
from symdisc.estimation.paulis import terms_of
from symdisc.estimation.support import Support
from symdisc.estimation.targets import ObservableTarget
from symdisc.groups.parsing import parse_group
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.groups.symplectic import decode
from symdisc_devices.errors import InputError
from tests.estimation.states import (
    confined,
    dicke,
    estimated,
    heisenberg,
    ket,
    on_qubits,
    passed,
    random_observable,
    random_state,
    value_of,
)

Q = cirq.LineQubit.range(4)
X, Y, Z = ([pauli(qubit) for qubit in Q] for pauli in (cirq.X, cirq.Y, cirq.Z))
NAMES = ["shift", "ring", "permutation", "number", "spin", "pauli:ZZZZ/XXYY", "number+reflection"]


def string_of(pauli, n=4):
    return cirq.DensePauliString(decode(pauli, n)).on(*cirq.LineQubit.range(n))


def measured(state, selection, observable, **options):
    return estimated(state, selection, ObservableTarget(cirq.PauliSum.wrap(observable)), **options)


@pytest.mark.parametrize("mode", ["weak", "strong"])
@pytest.mark.parametrize("name", NAMES)
def test_reducing_the_terms_keeps_the_value(name, mode):
    group, observable = on_qubits(name, 4), random_observable(4, 30) + heisenberg(4)
    sector = group.sectors[1] if mode == "strong" else None
    state = confined(group, sector) if sector else group.twirl(random_state(16))
    reduced = reduce_terms(terms_of(observable, 4), Support(group, sector))
    total = reduced.constant
    for each in reduced.classes:
        values = [sign * value_of(string_of(p), state) for p, sign in list(each.signs.items())[:4]]
        assert np.ptp(values) < 1e-9
        total += each.coefficient * values[0]
    assert total == pytest.approx(value_of(observable, state))
    assert len(reduced.classes) < len(observable)


def test_many_terms_keep_their_value_though_their_orbits_are_cut():
    group, observable = on_qubits("permutation", 5), random_observable(5, 400)
    state, terms = group.twirl(random_state(32)), terms_of(observable, 5)
    reduced = reduce_terms(terms, Support(group))
    members = ((each.coefficient, *list(each.signs.items())[-1]) for each in reduced.classes)
    kept = sum(weight * sign * string_of(pauli, 5) for weight, pauli, sign in members)
    assert reduced.constant + value_of(kept, state) == pytest.approx(value_of(observable, state))
    target = ObservableTarget(observable)
    blind = predict_shots(target, passed(on_qubits("trivial", 5)), 0.1)
    assert predict_shots(target, passed(group), 0.1) < blind / 2


def test_terms_are_dropped_and_merged():
    terms = terms_of(heisenberg(4) + X[0] + Y[1] * Z[2], 4)
    (only,) = reduce_terms(terms, Support(on_qubits("spin+translation", 4))).classes
    assert abs(only.coefficient) == pytest.approx(12)


@pytest.mark.parametrize("qubitwise", [True, False])
def test_each_set_commutes_and_all_sum_to_the_observable(qubitwise):
    terms = terms_of(random_observable(4, 25, seed=1), 4)
    terms.pop(0, None)
    sets = commuting_sets(Reduced.unchanged(terms).classes, qubitwise=qubitwise)
    assert {pauli: weight for each in sets for pauli, weight in each.items()} == terms
    for one, other in (pair for each in sets for pair in combinations(map(string_of, each), 2)):
        assert cirq.commutes(one, other)
        assert not qubitwise or all(one[q] == other[q] for q in one.keys() & other.keys())


@pytest.mark.parametrize("name", ["number", "permutation", "shift"])
def test_a_layout_bounds_its_bias(name):
    group, observable = on_qubits(name, 4), random_observable(4, 12, seed=2)
    state = 0.9 * group.twirl(random_state(16)) + 0.1 * random_state(16, seed=1)
    selection = Selection(group, weak_bias=np.linalg.norm(state - group.twirl(state)))
    values, vectors = np.linalg.eigh(state)
    for layout in layouts(terms_of(observable, 4), Support(group), entangling=True):
        value = layout.constant
        for part in layout.parts:
            chances = part.group.weights(vectors * np.sqrt(values.clip(0)))
            value += chances @ part.values(np.arange(len(chances)))
        assert abs(value - value_of(observable, state)) <= layout.bias(selection) + 1e-9


@pytest.mark.parametrize("name", ["trivial", *NAMES])
def test_the_value_is_right_under_each_group(name):
    group, observable = on_qubits(name, 4), random_observable(4, 6, seed=3) + X[0] * X[1]
    state = group.twirl(random_state(16))
    done = measured(state, passed(group), observable)
    assert done.estimate.error <= 0.05
    assert done.estimate.value == pytest.approx(value_of(observable, state), abs=0.2)
    assert done.shots < 1.15 * done.blind.shots
    assert done.warnings == ()


def test_registers_with_unused_values():
    group, observable = parse_group("shift", Space(3)), Z[0] + 0.5 * X[1] - Y[0] * Y[1]
    state = group.twirl(random_state(3))
    done = measured(state, passed(group), observable)
    assert done.estimate.value == pytest.approx(
        value_of(observable, np.pad(state, (0, 1))), abs=0.15
    )


def test_shots_go_where_the_variance_is():
    plus = np.kron(ket("0", "1"), ket("0", "1"))
    done = measured(plus, passed(on_qubits("trivial", 2)), 3 * X[0] * X[1] + Z[0], accuracy=0.01)
    assert done.estimate.value == pytest.approx(3, abs=0.03)
    # By coefficients it would be (3 + 1)^2 / 0.01^2.
    assert 10_000 < done.shots < 15_000


def test_identity_terms_and_qubit_order():
    done = measured(ket("10"), passed(on_qubits("trivial", 2)), 3 + Z[0] + 2 * Z[1])
    assert done.estimate.value == pytest.approx(4)


def test_a_constant_takes_no_shot():
    done = measured(ket("10"), passed(on_qubits("trivial", 2)), cirq.PauliString(2.5))
    assert (done.estimate.value, done.estimate.error, done.shots) == (2.5, 0, 0)


def test_signs_of_a_bell_pair():
    selection = passed(on_qubits("pauli:XX/ZZ", 2), "++")
    done = measured(ket("00", "11"), selection, Y[0] * Y[1] + X[0] + Z[1])
    assert done.estimate.value == pytest.approx(-1)


def test_a_sector_that_fixes_the_value_saves_most_shots():
    selection = passed(on_qubits("number", 4), "2")
    done = measured(dicke(4, 2), selection, sum(X) + sum(Z) + 1, accuracy=0.02)
    assert done.estimate.value == pytest.approx(1)
    assert done.shots < 0.2 * done.blind.shots
    assert 0 < done.estimate.bias_bound < 0.5


def test_certifying_leaves_no_bias():
    selection = passed(on_qubits("number", 4), "2")
    done = measured(dicke(4, 2), selection, sum(X) + 1, certify=True)
    assert done.estimate.bias_bound == 0
    assert done.estimate.value == pytest.approx(1, abs=0.15)


def test_a_wrong_assumption_is_caught():
    done = measured(ket("0000"), Selection(on_qubits("spin", 4)), sum(Z) + X[0], accuracy=0.02)
    assert "does not carry spin" in done.warnings[0]
    assert done.estimate.value == pytest.approx(4, abs=0.06)


def test_post_selection_after_bit_flips():
    flips = np.bitwise_count(np.arange(16) ^ 0b0011)
    state = np.diag(0.05**flips * 0.95 ** (4 - flips))
    selection, options = passed(on_qubits("number", 4), "2"), {"accuracy": 0.002}
    kept = measured(state, selection, Z[0], post_select=True, **options)
    assert kept.surviving_fraction == pytest.approx(0.824, abs=0.02)
    assert kept.estimate.value == pytest.approx(0.989, abs=0.006)
    whole = measured(state, selection, Z[0], **options)
    assert whole.estimate.value == pytest.approx(0.9, abs=0.006)
    assert whole.surviving_fraction is None
    assert "82." in whole.warnings[0]


@pytest.mark.parametrize(
    ("observable", "message"),
    [(1j * X[0], "not Hermitian"), (Z[3], "qubits 0 to 1"), (np.inf * Z[0], "finite")],
)
def test_bad_observables_are_refused(observable, message):
    with pytest.raises(InputError, match=message):
        terms_of(observable, 2)
