"""Certifying a claim, naming the sector and watching a series, with and without noise."""

import cirq
import numpy as np
import pytest

import symdisc
from symdisc.adaptive.discovery.one_group import certify, identify_sector, watch
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError
from symdisc_devices.loading import load
from tests.discovery.repeats import covers
from tests.discovery.states import dicke, ket, loop_for, momentum, projector, w_circuit

NUMBER = parse_group("number", Space(8))
WEAK, STRONG = Options("weak"), Options("strong")


@pytest.mark.parametrize("test", ["auto", "swap"])
def test_a_claimed_sector_is_judged_by_its_own_weight(test):
    loop, options = loop_for(dicke(3, 1)), Options(test=test)
    verdicts = [certify(loop, NUMBER, options, sector=NUMBER.sector(label)) for label in "12"]
    assert [verdict.verdict for verdict in verdicts] == ["pass", "fail"]
    assert sum(verdict.shots for verdict in verdicts) == loop.shots


def test_an_undecided_claim_names_the_way_out():
    with pytest.warns(UserWarning, match="--max-shots"):
        verdict = certify(loop_for(dicke(3, 1)), NUMBER, Options(max_shots=100))
    assert verdict.verdict == "undecided"


def test_a_group_of_another_space_is_refused():
    with pytest.raises(InputError, match="acts on"):
        certify(loop_for(dicke(4, 1)), NUMBER, WEAK)


def test_five_shots_name_the_sector_despite_leakage():
    loop = loop_for(0.9 * projector(momentum(16, 5)) + 0.1 * (np.eye(16) / 16))
    group = parse_group("shift", loop.backend.space)
    labels = [identify_sector(loop, group, STRONG, shots=5).sector for _ in range(100)]
    assert labels.count("5") >= 99
    assert loop.shots == 500


def test_reading_the_sector_stops_once_it_is_sure():
    loop = loop_for(dicke(3, 2))
    reading = identify_sector(loop, NUMBER, STRONG)
    assert (reading.tallies, reading.interval[0] > 0.5) == ({"2": loop.shots}, True)
    assert loop.shots < 20
    spread = identify_sector(loop_for(ket("000", "001", "011", "111")), NUMBER, STRONG)
    assert spread.interval[0] < 1 / 4 < spread.interval[1] < 1 / 2


def test_watching_tells_a_passing_break_from_a_lasting_one():
    kept, broken = dicke(3, 1), ket("000", "001")
    watched = symdisc.watch([kept, broken, kept, broken, broken], "number", max_shots=6000, seed=0)
    assert (watched.first_broken, watched.lost_from) == (1, 3)
    assert sum(data.shots for data in watched.step_data) == watched.shots.total <= 6000


def test_in_strong_mode_a_jump_to_another_sector_is_a_break():
    loops = [loop_for(dicke(3, weight)) for weight in (1, 1, 2)]
    assert [step.verdict for step in watch(loops, NUMBER, WEAK)] == ["pass"] * 3
    assert [step.verdict for step in watch(loops, NUMBER, STRONG)] == ["pass", "pass", "fail"]


@pytest.mark.parametrize(
    ("mode", "test"), [("weak", "auto"), ("weak", "single-copy"), ("strong", "auto")]
)
def test_a_devices_noise_neither_hides_a_symmetry_nor_makes_one(mode, test):
    first, second = cirq.LineQubit.range(2)
    options = Options(mode, test, tolerance=0.1)
    swap = parse_group("permutation", Space(4))
    lopsided = cirq.Circuit(cirq.X(first), cirq.I(second))
    for circuit, ruling, score in (w_circuit(2), "pass", 0.995), (lopsided, "fail", 0.5):
        verdict = certify(loop_for(circuit, device=load("willow_pink"), noise=True), swap, options)
        assert verdict.verdict == ruling
        assert covers(verdict, score)


def test_under_noise_both_arms_carry_the_gates_of_an_element():
    qubits = cirq.LineQubit.range(2)
    loop = loop_for(cirq.Circuit(cirq.H.on_each(qubits)), device=load("willow_pink"), noise=True)
    verdict = certify(loop, parse_group("shift", loop.backend.space), Options("weak", "bell", 0.1))
    assert verdict.verdict == "pass"
    assert (
        loop.backend.reports["purity"].two_qubit_gates
        > loop.backend.reports["purity_pilot"].two_qubit_gates
    )


@pytest.mark.parametrize(("test", "size"), [("bell", 3), ("swap", 2)])
def test_a_noisy_devices_routing_does_not_raise_or_lower_the_score(test, size):
    """Calibration overrates what errors do to this state, so a correction alone reads too high."""
    qubits = cirq.LineQubit.range(size)
    circuit = cirq.Circuit(cirq.H.on_each(qubits), cirq.rz(1.2).on(qubits[0]))
    group = parse_group("translation", Space(2**size))
    loop = loop_for(circuit, device=load("weber"), noise=True)
    verdict = certify(loop, group, Options("weak", test, tolerance=0.08))
    assert verdict.verdict == "fail"
    assert covers(verdict, group.weak_score(circuit.final_state_vector()))
