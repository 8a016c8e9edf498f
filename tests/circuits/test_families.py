"""What particular families promise beyond correctness: few qubits, few gates, and large sizes."""

import math

import cirq
import numpy as np
import pytest

from symdisc.circuits.cheapest import cheapest, gate_estimate
from symdisc.circuits.dense_gates import DenseUnitary, Multiplexer, StateReflection, synthesis_cost
from symdisc.circuits.readout import circuit_width, frozen, select_bits
from symdisc.circuits.registry import circuits_for
from symdisc_devices.errors import InputError
from tests.circuits.reference import (
    assert_equal_up_to_phase,
    evolve,
    group_on,
    passing,
    random_factor,
)


@pytest.mark.parametrize("n", [1, 2, 7, 9])
def test_symmetric_state_packs_into_log_n_qubits_and_comes_back(n):
    group = group_on("permutation", n)
    weights = np.bitwise_count(np.arange(2**n))
    amplitudes = random_factor(n + 1, 1, seed=n)
    state = (amplitudes / np.sqrt([[math.comb(n, w)] for w in range(n + 1)]))[weights]
    packing = circuits_for(group).compression(group.trivial_sector)
    packed, width = evolve(packing.circuit, state)
    assert (width, len(packing.block_qubits)) == (n, math.ceil(math.log2(n + 1)))
    assert_equal_up_to_phase(packed[packing.positions], amplitudes)
    assert_equal_up_to_phase(evolve(packing.inverse, packed)[0], state)


@pytest.mark.parametrize(
    ("spec", "size", "label"),
    [("ring", 5, "1"), ("number", 5, "2"), ("shift", (3, 2), "1"), ("relabel", (3, 2), "[3]")],
)
def test_inverse_of_a_compression_restores_the_state(spec, size, label):
    group = group_on(spec, size)
    sector = group.sector(label)
    state = group.space.pad(group.project(sector, random_factor(group.space.dimension, 1, seed=1)))
    packing = circuits_for(group).compression(sector)
    restored, _ = evolve(frozen(packing.circuit, packing.inverse), state)
    assert_equal_up_to_phase(restored[:: len(restored) // len(state)], state)


@pytest.mark.parametrize(
    ("spec", "most_gates", "most_ancillas"),
    [
        ("number", 0, 0),
        ("pauli:" + "Z" * 16, 0, 0),
        ("reflection", 8, 0),
        ("shift", 16**2, 0),
        ("translation", 16**2 + 3 * 16, 0),
        ("number+translation", 16**2 + 3 * 16, 0),
        ("ring", 16**2 + 7 * 16, 1),
        ("permutation", 16**3 // 2, 8),
    ],
)
def test_charge_of_sixteen_qubits_is_read_in_few_gates(spec, most_gates, most_ancillas):
    circuit = circuits_for(group_on(spec, 16)).charge_readout().circuit
    assert gate_estimate(circuit) <= most_gates
    assert circuit_width(circuit, 16) <= 16 + most_ancillas


def test_orbits_take_far_fewer_gates_than_dense_synthesis():
    circuit = circuits_for(group_on("ring", 6)).basis_change().circuit
    assert synthesis_cost(circuit) == 0
    assert gate_estimate(circuit) < 4**6 / 6


@pytest.mark.parametrize(
    ("spec", "n", "label"),
    [
        ("qubits:(0 1)/(0 1 2 3)/(4 5)", 6, "1b"),
        ("qubits:(0 1)/(0 1 2)/(0 3)(1 4)(2 5)", 6, "1b"),
        ("qubits:(0 1 2 3 4)/(0 1 5)", 6, "1a"),
        ("permutation", 7, "7/2"),
        ("number+permutation", 6, "2,3"),
        ("spin", 6, "0"),
    ],
)
def test_large_groups_are_guarded_without_ancillas(spec, n, label):
    group = group_on(spec, n)
    sector = group.sector(label)
    guard = circuits_for(group).shallow_checks(sector)
    failing = 0
    for check in guard.checks:
        final, width = evolve(check.circuit, np.eye(2**n, dtype=complex))
        assert width == n
        rejected = final[~check.accepts(select_bits(np.arange(2**n), n, check.measured))]
        failing += rejected.conj().T @ rejected / len(guard.checks)
    outside = np.eye(2**n) - group.projector(sector)
    assert np.linalg.eigvalsh(failing - guard.gap * outside).min() > -1e-8
    assert np.linalg.eigvalsh(outside - failing).min() > -1e-8


def test_w_state_has_the_largest_spin_and_a_lone_one_has_it_a_third_of_the_time():
    group = group_on("permutation", 3)
    check = circuits_for(group).sector_check(group.sector("3/2"))
    basis = np.eye(8, dtype=complex)
    assert passing(check, basis[:, [1, 2, 4]].sum(1, keepdims=True) / 3**0.5) == pytest.approx(1)
    assert passing(check, basis[:, [1]]) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("spec", "n", "circuit", "message"),
    [
        ("ring", 12, "basis_change", "limited to 10 qubits"),
        ("qubits:(0 1 2)/(0 1)", 11, "charge_readout", "limited to 10 qubits"),
        ("relabel", (33, 1), "controlled_action", "no control register"),
        ("shift+number", 3, "controlled_action", "infinitely many"),
    ],
)
def test_past_a_size_limit_the_message_names_it(spec, n, circuit, message):
    with pytest.raises(InputError, match=message):
        getattr(circuits_for(group_on(spec, n)), circuit)()


@pytest.mark.parametrize(("spec", "n"), [("trivial", 32), ("shift", 70), ("reflection", 30)])
def test_compression_that_could_not_be_listed_is_refused_at_once(spec, n):
    group = group_on(spec, n)
    with pytest.raises(InputError, match="Compression is limited"):
        circuits_for(group).compression(group.trivial_sector)


def test_sector_of_another_group_is_refused():
    foreign = group_on("number", 3).sector("1")
    circuits = circuits_for(group_on("shift", 3))
    for build in circuits.compression, circuits.controlled_action, circuits.sector_check:
        with pytest.raises(InputError, match="not a sector of shift"):
            build(foreign)


def test_cheapest_skips_what_cannot_be_built_and_else_gives_the_last_reason():
    def refuse(reason):
        raise InputError(reason)

    short, long = (circuits_for(group_on("shift", n)).charge_readout for n in (2, 3))
    assert cheapest(long, lambda: refuse("first"), short) is short()
    with pytest.raises(InputError, match="last"):
        cheapest(lambda: refuse("first"), lambda: refuse("last"))


@pytest.mark.parametrize(
    "gate",
    [
        DenseUnitary(cirq.testing.random_unitary(4, random_state=1)),
        DenseUnitary(cirq.testing.random_unitary(8, random_state=2)),
        StateReflection(random_factor(8, 1, seed=3)[:, 0]),
        Multiplexer(np.array([cirq.testing.random_unitary(2, random_state=s) for s in range(4)])),
    ],
    ids=repr,
)
def test_dense_gate_is_simulated_as_it_is_compiled(gate):
    qubits = cirq.LineQubit.range(gate.num_qubits())
    decomposed = cirq.Circuit(cirq.decompose_once(gate.on(*qubits))).unitary(qubits)
    assert_equal_up_to_phase(cirq.unitary(gate), decomposed)
    np.testing.assert_allclose(cirq.unitary(gate**-1), cirq.unitary(gate).conj().T, atol=1e-12)
