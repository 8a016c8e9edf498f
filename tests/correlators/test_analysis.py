import json

import cirq
import numpy as np
import pytest

import symdisc
from symdisc.data.dataset import Dataset
from symdisc_devices.errors import InputError
from tests.correlators.states import TURNS, exact, haar, measure, random_state
from tests.correlators.wide_states import ShallowState, bonds, singlet_ring, turned


def analyzed(state, shots=4000, seed=0, **keywords):
    data = state.in_random_bases(shots, np.random.default_rng(seed))
    return symdisc.analyze(data, **{"target": "correlators", "seed": seed} | keywords)


def squared_error(values, truth):
    return np.mean([(value - truth[key]) ** 2 for key, value in values.items()])


def verdicts(result):
    return {each.group.name: each.verdict for each in result.candidates}


@pytest.fixture(scope="module")
def ring():
    state = ShallowState(singlet_ring(16))
    return state, analyzed(state)


def test_a_ring_is_found_and_gains_from_its_symmetry(ring):
    state, result = ring
    estimate = result.estimate
    assert result.selected.group.name == "spin+translation:2+reflection"
    assert verdicts(result).items() >= {"spin": "pass", "translation": "fail"}.items()
    assert {each.test for each in result.candidates} == {"local"}
    assert result.defects == ()
    assert len(estimate.values) == 48 + 9 * 120
    error = squared_error(estimate.values, state.exact)
    assert squared_error(estimate.plain_values, state.exact) > 50 * error
    assert error**0.5 < 2 * estimate.total_error
    assert result.blind.shots > 4 * result.shots.total


def test_the_selection_can_be_assumed(ring):
    state, result = ring
    again = symdisc.analyze(result.data, target="correlators:ZZ", assume=result.selected.group.name)
    assert list(again.estimate.values)[15:17] == ["Z15", "Z0 Z1"]
    assert again.estimate.errors["Z0 Z1"] < again.estimate.plain_errors["Z0 Z1"] / 3
    wrong = symdisc.analyze(result.data, target="correlators", assume="permutation")
    assert "speak against permutation" in wrong.warnings[0]
    assert wrong.estimate.values["Z0 Z1"] == pytest.approx(state.exact["Z0 Z1"], abs=0.1)


def test_sums_agree_with_the_covariance_and_with_a_list_of_observables(ring):
    state, result = ring
    estimate, keys = result.estimate, ["Z0 Z1", "X2 X3", "Y4"]
    covariance = estimate.covariance(keys)
    assert np.diag(covariance) ** 0.5 == pytest.approx([estimate.errors[k] for k in keys], rel=1e-4)
    assert covariance[0, 1] > 0.9 * covariance[0, 0]
    total = estimate.weighted_sum({"Z0 Z1": 1, "X2 X3": 2})
    assert abs(total.value - 3 * state.exact["Z0 Z1"]) < 3 * total.error < 0.15
    listed = symdisc.analyze(result.data, target={"sum": "Z0 Z1 + 2 X2 X3", 7: "Y4"}, seed=0)
    assert listed.estimate.values["sum"] == pytest.approx(total.value, abs=total.error / 2)
    assert listed.to_dict()["estimate"]["errors"].keys() == {"sum", "7"}
    with pytest.raises(InputError, match="no value 'Z1 Z0'"):
        estimate.weighted_sum({"Z1 Z0": 1})


def test_the_report_puts_the_answer_first_and_draws_its_plots(ring):
    _, result = ring
    assert str(result).startswith("Estimate")
    assert "marginals only" in str(result)
    assert json.loads(json.dumps(result.to_dict()))["lattice"] == "ring"
    for name in ("correlations", "structure_factor", "defects"):
        assert result.plot(name).axes


def test_a_defect_is_named_and_kept():
    state = ShallowState(turned(singlet_ring(16), 5))
    result = analyzed(state, 20_000)
    (defect,) = result.defects
    assert 5 in defect.qubits
    assert set(defect.qubits) <= {4, 5}
    assert "spin" in defect.group
    assert defect.size == pytest.approx(abs(state.exact["Z4 X5"]), abs=0.07)
    assert result.estimate.values["Z4 X5"] == pytest.approx(state.exact["Z4 X5"], abs=0.07)


def test_an_open_chain_translates_in_its_bulk_and_its_edges_are_no_defects():
    state = ShallowState(singlet_ring(20, closed=False))
    result = analyzed(state, 20_000)
    assert (str(result.lattice), result.defects) == ("chain", ())
    assert verdicts(result)["translation:2"] == "pass"
    for key in ("Z0 Z1", "Z0 Z19", "Z8 Z9"):
        assert result.estimate.values[key] == pytest.approx(state.exact[key], abs=0.04)


def test_a_mirror_with_a_flip_is_found_where_neither_part_holds():
    rng, line = np.random.default_rng(1), cirq.LineQubit.range(8)
    angles = [0.3, 0.9, 0.5, 0.7, 0.5, 0.9, 0.3]
    circuit = cirq.Circuit(
        cirq.X.on_each(line[::2]),
        [cirq.FSimGate(angles[a.x], 0)(a, b) for p in (0, 1) for a, b in bonds(8, p, closed=False)],
    )
    data = measure(circuit.final_state_vector(), haar(200, 8, rng), 50, rng)
    result = symdisc.analyze(data, target="correlators", seed=1)
    assert result.selected.group.name == "number+reflection*flip:X"
    assert verdicts(result).items() >= {"reflection": "fail", "flip:X": "fail"}.items()


def test_a_tilted_axis_is_found():
    line = cirq.LineQubit.range(12)
    pairs = [cirq.FSimGate(0.5, 0)(*pair) for pair in bonds(12, 0)]
    state = ShallowState(cirq.Circuit(cirq.X.on_each(line[::2]), pairs, cirq.ry(0.6).on_each(line)))
    result = analyzed(state, 10_000)
    axis = result.selected.group.name.split("+")[0].removeprefix("number:").split("/")
    assert list(map(float, axis)) == pytest.approx([np.sin(0.6), 0, np.cos(0.6)], abs=0.02)
    estimate = result.estimate
    assert squared_error(estimate.values, state.exact) ** 0.5 < 2 * estimate.total_error < 0.01


def test_a_state_with_no_symmetry_loses_nothing():
    rng = np.random.default_rng(2)
    vector = random_state(5, rng)
    data = measure(vector, TURNS[rng.integers(3, size=(3000, 5))], 1, rng)
    result = symdisc.analyze(data, target="correlators", seed=2)
    truth = {
        key: exact(vector, [(int(each[1:]), "XYZ".index(each[0])) for each in key.split()])
        for key in result.estimate.values
    }
    assert result.selected.group.name == "trivial"
    assert set(verdicts(result).values()) == {"fail"}
    errors = [
        squared_error(v, truth) for v in (result.estimate.values, result.estimate.plain_values)
    ]
    assert errors[0] < 1.05 * errors[1]


def test_one_basis_answers_its_own_letters_and_claims_no_rotation():
    state = ShallowState(singlet_ring(12))
    data = state.measure(np.full((1, 12), 2), 5000, np.random.default_rng(3))
    result = symdisc.analyze(data, target="correlators:ZZ", seed=3)
    assert len(result.estimate.values) == 12 + 66
    assert verdicts(result)["translation:2"] == "pass"
    assert {verdicts(result)[name] for name in ("spin", "number")} == {"undecided"}
    with pytest.raises(InputError, match="missing: XXXXXXXXXXXX"):
        symdisc.analyze(data, target="correlators:XX")


def test_a_run_pools_one_bond_with_its_translates():
    result = symdisc.run(singlet_ring(24), target=["Z4 Z5"], accuracy=0.005, seed=1)
    exact_value = ShallowState(singlet_ring(8), misread=0).exact["Z4 Z5"]
    assert result.estimate.values[0] == pytest.approx(exact_value, abs=0.015)
    assert result.shots.total < (1 - exact_value**2) / 0.005**2 / 2
    again = symdisc.analyze(result.data, target=["Z6 Z7"], assume=result.selected.group.name)
    assert again.estimate.values[0] == pytest.approx(exact_value, abs=0.015)


def test_an_energy_that_follows_many_weak_correlators_is_not_shrunk_away():
    rng = np.random.default_rng(4)
    signs = rng.choice([-1, 1], 30)
    spins = rng.choice([-1, 1], (1000, 1)) * signs * np.where(rng.random((1000, 30)) < 0.58, 1, -1)
    terms = [f"{signs[i] * signs[j]} Z{i} Z{j}" for i in range(30) for j in range(i)]
    data = Dataset.from_shots(spins < 0, ["Z" * 30])
    estimate = symdisc.analyze(data, target="\n".join(terms), seed=4).estimate
    assert abs(estimate.value - 435 * 0.16**2) < 2.5 * estimate.total_error < 3


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"target": "correlators:ZQ"}, "letters X, Y and Z"),
        ({"target": []}, "no observable"),
        ({"target": ["Z0", "Z9"]}, "Observable 1"),
        ({"target": "fidelity"}, "Name the pure state"),
        ({"lattice": "2x3"}, "6 sites, but the state has 4"),
        ({"lattice": "square"}, "ring, chain"),
    ],
)
def test_bad_questions_name_their_cause(keywords, message):
    data = Dataset.from_shots(np.zeros((9, 4), int), ["ZZZZ"])
    with pytest.raises(InputError, match=message):
        symdisc.analyze(data, **keywords)
