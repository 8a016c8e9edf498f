"""The sympy expressions against the sector tables, and the display in a notebook."""

import pytest
import sympy

from symdisc.groups.parsing import FAMILIES, parse_group
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

ON_VALUES = ["shift", "dihedral", "relabel"]


def assert_agrees(formulas, group, size):
    def value(expression):
        return expression.subs(formulas.size, size).doit()

    assert (None if formulas.order is None else value(formulas.order)) == group.order
    assert value(formulas.dimension) == group.space.dimension
    assert value(formulas.commutant_dimension) == group.commutant_dimension
    assert float(value(formulas.weak_reduction)) == pytest.approx(group.weak_reduction)
    for sector in group.sectors if formulas.charge else [group.trivial_sector]:
        charge = {formulas.charge: sympy.Rational(sector.label)} if formulas.charge else {}
        assert value(formulas.sector_dimension.subs(charge)) == sector.dimension
    reduction = value(formulas.strong_reduction.subs(charge))
    assert float(reduction) == pytest.approx(group.strong_reduction(sector))


@pytest.mark.parametrize("name", [name for name in FAMILIES if name not in ON_VALUES])
def test_families_of_qubits(name):
    formulas = parse_group(name, Space.of_qubits(4)).formulas
    for size in 1, 2, 3, 6, 7:
        assert_agrees(formulas, parse_group(name, Space.of_qubits(size)), size)


@pytest.mark.parametrize("registers", [1, 2, 3])
@pytest.mark.parametrize("name", ["trivial", *ON_VALUES])
def test_families_of_values(name, registers):
    formulas = parse_group(name, Space(5, registers)).formulas
    for size in 2, 3, 4, 5, 12:
        assert_agrees(formulas, parse_group(name, Space(size, registers)), size)


def test_a_subgroup_of_shifts_keeps_its_order():
    formulas = parse_group("shift:3", Space(6, 2)).formulas
    assert_agrees(formulas, parse_group("shift:3", Space(12, 2)), 12)


def test_symbols_are_found_by_name():
    formulas = parse_group("shift", Space(4, 2)).formulas
    assert (formulas.weak_reduction, formulas.strong_reduction) == sympy.sympify("L, L**2")
    assert parse_group("number", Space(4)).formulas.commutant_dimension.subs("n", 4) == 70


def test_a_group_of_no_family_says_so():
    with pytest.raises(InputError, match="no family with formulas"):
        _ = parse_group("pauli:ZZ", Space(4)).formulas


def test_a_group_shows_its_sectors():
    group = parse_group("permutation", Space.of_qubits(4))
    assert repr(group) == "<group permutation on 4 qubits>"
    page = group._repr_html_()
    assert "order 24, commutant of dimension 35" in page
    assert "<tr><td>1</td><td>3</td><td>3</td><td>9</td></tr>" in page
    assert r"{\binom{n + 3}{3}}" in group.formulas._repr_latex_()


@pytest.mark.parametrize("name", ["shift", "relabel", "pauli:" + "Z" * 70, "number+ring"])
def test_a_huge_group_shows_briefly(name):
    page = parse_group(name, Space.of_qubits(70))._repr_html_()
    assert name in page
    assert len(page) < 5000
