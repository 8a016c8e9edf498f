import cirq
import pytest

import symdisc

a, b, c = cirq.LineQubit.range(3)
# One excitation on the first two qubits, and a second one in a fifth of the shots.
LEAKY = cirq.Circuit(cirq.X(a), cirq.ISWAP(a, b) ** 0.4, cirq.ry(0.9273).on(c))


def test_post_selection_that_is_asked_for_finds_its_sector():
    result = symdisc.run(LEAKY, target=1 * cirq.Z(c), assume="number", post_select=True, seed=1)
    assert result.selected.sector.label == "1"
    assert result.estimate.value == pytest.approx(1)


def test_weak_mode_says_that_it_filters_nothing():
    result = symdisc.run(
        LEAKY, target=1 * cirq.Z(c), assume="number", mode="weak", post_select=True, seed=1
    )
    assert any("Nothing was post-selected" in warning for warning in result.warnings)


def test_the_surviving_fraction_is_of_the_shots_that_were_filtered():
    energy = cirq.Z(a) + 2 * cirq.X(a) * cirq.Y(b) - 2 * cirq.Y(a) * cirq.X(b)
    result = symdisc.run(
        LEAKY, target=energy, assume="number", mode="strong", post_select=True, seed=1
    )
    assert result.surviving_fraction == pytest.approx(0.8, abs=0.04)
