"""Each design's linear maps, against the unitaries of its own circuits."""

import cirq
import numpy as np
import pytest

from symdisc.data.counts import Counts
from symdisc.estimation.block_state import BlockState
from symdisc.estimation.support import Support, block_traces, nearest_distribution
from symdisc.estimation.tomography.quorums.adapted import AdaptedQuorum
from symdisc.estimation.tomography.quorums.collective import CollectiveQuorum
from symdisc.estimation.tomography.quorums.whole_space import WholeSpaceQuorum
from symdisc.groups.parsing import parse_group
from symdisc.groups.space import Space
from symdisc.statistics.readout import Confusion
from tests.estimation.states import on_qubits, random_state

SHOTS = 10**12


def support_of(name, label=None, space=None):
    group = parse_group(name, space or Space.of_qubits(3))
    return Support(group, label and group.sector(label))


DESIGNS = {
    "blind": lambda: WholeSpaceQuorum(support_of("trivial"), "unbiased"),
    "pauli bases": lambda: WholeSpaceQuorum(support_of("trivial"), "pauli"),
    "padded": lambda: WholeSpaceQuorum(support_of("trivial", space=Space(5)), "unbiased"),
    "twirled": lambda: WholeSpaceQuorum(support_of("ring"), "unbiased"),
    "blocks": lambda: AdaptedQuorum(support_of("translation")),
    "spins": lambda: AdaptedQuorum(support_of("permutation")),
    "sector": lambda: AdaptedQuorum(support_of("number", "1")),
    "tapered": lambda: AdaptedQuorum(support_of("pauli:XXI/ZZZ", "+-")),
    "two rings": lambda: AdaptedQuorum(support_of("shift", "1", Space(3, 2))),
    "collective": lambda: CollectiveQuorum(support_of("permutation")),
    "symmetric": lambda: CollectiveQuorum(support_of("permutation", "3/2")),
    "filtered": lambda: CollectiveQuorum(support_of("permutation", "3/2"), post_select=True),
}


def random_blocks(support):
    blocks = [
        np.array([random_state(stack.size, 2, seed) for seed in stack.indices])
        for stack in support.stacks
    ]
    return [each / block_traces(blocks).sum() for each in blocks]


def exact_counts(setting, matrix, space):
    circuit = cirq.Circuit(setting.body, setting.tail)
    width = max([space.num_qubits - 1, *setting.measured, *(q.x for q in circuit.all_qubits())]) + 1
    columns = space.qubit_indices << (width - space.num_qubits)
    unitary = circuit.unitary(cirq.LineQubit.range(width))[:, columns]
    chances = np.einsum("ab,bc,ac->a", unitary, matrix, unitary.conj()).real.reshape([2] * width)
    marginal = np.einsum(chances, range(width), setting.measured).ravel()
    tallies = np.round(SHOTS * marginal).astype(np.int64)
    return Counts(len(setting.measured), np.flatnonzero(tallies > 0), tallies[tallies > 0])


@pytest.mark.parametrize("name", DESIGNS)
def test_the_circuits_give_the_cells_and_the_cells_give_the_state(name):
    quorum = DESIGNS[name]()
    blocks = random_blocks(quorum.support)
    state = BlockState.of(quorum.support, blocks)
    counts = [exact_counts(each, state.density_matrix(), state.space) for each in quorum.settings]
    frequencies = quorum.tally(counts) / SHOTS
    np.testing.assert_allclose(quorum.probabilities(blocks), frequencies, atol=1e-7)
    for found, expected in zip(quorum.invert(frequencies), blocks, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_same_rotation_needs_no_entangling_gate():
    quorum = CollectiveQuorum(Support(on_qubits("permutation", 5)))
    for setting in quorum.settings:
        operations = [*setting.body.all_operations(), *setting.tail.all_operations()]
        assert len({operation.gate for operation in operations}) == 1
        assert [len(operation.qubits) for operation in operations] == [1] * 5


def test_a_shift_needs_one_setting():
    assert AdaptedQuorum(support_of("shift", space=Space(12))).num_settings == 1


def test_readout_errors_act_as_a_kronecker_product():
    errors = np.random.default_rng(0).uniform(0, 0.2, size=(1, 3, 2))
    matrix = cirq.kron(*([[1 - up, down], [up, 1 - down]] for up, down in errors[0])).real
    chances = np.random.default_rng(1).dirichlet(np.ones(8))[None]
    confusion = Confusion.of_bits(errors)
    np.testing.assert_allclose(confusion.apply(chances), chances @ matrix.T)
    np.testing.assert_allclose(confusion.inverse().apply(chances @ matrix.T), chances)

    members = np.bitwise_count(np.arange(8)) == np.arange(4)[:, None]
    by_weight = members @ matrix @ members.T / members.sum(axis=1)
    np.testing.assert_allclose(Confusion.of_weights(errors).factors[0][0], by_weight)


@pytest.mark.parametrize("seed", range(5))
def test_the_nearest_distribution_is_nearer_than_any_other(seed):
    rng = np.random.default_rng(seed)
    values, repeats = rng.normal(0.1, 0.3, size=5), rng.integers(1, 4, size=5)
    nearest = np.repeat(nearest_distribution(values, repeats.astype(float)), repeats)
    assert nearest.min() >= 0
    assert nearest.sum() == pytest.approx(1)
    # The corners of the simplex all lie on the far side of the plane through the nearest point.
    away = np.repeat(values, repeats) - nearest
    assert np.all((np.eye(len(nearest)) - nearest) @ away <= 1e-12)
