"""Closed forms in the number of qubits n for the logical counts of the named families."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import sympy

from symdisc.costing.named_circuits import GroupCost
from symdisc.groups.space import Space
from symdisc_compile.logical.counts import LogicalCounts

# Narrower states have special, shorter constructions.
LEAST_QUBITS = 5

n, b, c = sympy.symbols("n b c", integer=True)
# Each stands for the ceiling of the binary logarithm of an expression.
LOGARITHMS = {b: n + 1, c: n}


@dataclass(frozen=True)
class Formula:
    """One field of `LogicalCounts` for one circuit, from five qubits up.

    Attributes:
        expression: In n, b = ceil(log2(n + 1)) and c = ceil(log2(n)).
    """

    circuit: str
    quantity: str
    expression: sympy.Expr

    @property
    def text(self) -> str:
        """As Python in n alone, with `floor`, `ceil` and `log2` from `math`."""
        ceil, log2 = sympy.symbols("ceil log2", cls=sympy.Function)
        return str(self.expression.subs({s: ceil(log2(of)) for s, of in LOGARITHMS.items()}))

    def at(self, qubits: int) -> int:
        """Its value for a state of so many qubits."""
        values = {n: qubits, b: qubits.bit_length(), c: (qubits - 1).bit_length()}
        return int(self.expression.subs(values))


class _Terms(NamedTuple):
    """NaN stands for a count with no closed form, since it stays NaN in any sum."""

    qubits: sympy.Expr = 0
    toffoli: sympy.Expr = 0
    t: sympy.Expr = 0
    rotations: sympy.Expr = 0
    cnots: sympy.Expr = 0

    def plus(self, *others: "_Terms") -> "_Terms":
        return _Terms(*map(sum, zip(self, *others, strict=True)))


def _fourier(width: sympy.Expr) -> _Terms:
    """A controlled phase for each pair. Those of neighbours are controlled S gates."""
    rotations = 3 * (width - 1) * (width - 2) / 2
    return _Terms(t=3 * (width - 1), rotations=rotations, cnots=width * (width - 1))


def _controlled_swaps(count: sympy.Expr, *, controls: sympy.Expr) -> _Terms:
    return _Terms(controls, toffoli=count, cnots=2 * count)


# Each entry's qubits are those beyond the state's.
_HALF = sympy.floor(n / 2)
_ONLY_ROTATIONS = _Terms(t=sympy.nan, rotations=sympy.nan, cnots=sympy.nan)
_SCHUR = _ONLY_ROTATIONS._replace(qubits=2 * b - 3)
_ROTATIONS_OF_RING = _Terms(c, toffoli=sympy.nan, cnots=sympy.nan)
_ADDER = _Terms(n, toffoli=1, t=8 * (n - 2), cnots=11 * n - 21)
_COLLECTIVE_PHASES = _Terms(b, t=3 * n, rotations=3 * n * (b - 2), cnots=n * (2 * b - 1))
_BY_FOURIER = dict.fromkeys(("basis_change", "charge_readout", "compression"), _fourier(n))

_FAMILIES: Mapping[str, Mapping[str, _Terms]] = {
    "shift": {**_BY_FOURIER, "controlled_action": _ADDER},
    "dihedral": {**_BY_FOURIER, "controlled_action": _ADDER.plus(_Terms(1, cnots=3 * n))},
    "relabel": {"basis_change": _fourier(n), "charge_readout": _Terms(), "compression": _Terms()},
    "number": {
        "basis_change": _COLLECTIVE_PHASES.plus(_fourier(b), _Terms(cnots=n - 1)),
        "charge_readout": _Terms(),
        "controlled_action": _COLLECTIVE_PHASES,
    },
    "reflection": {
        "charge_readout": _Terms(cnots=_HALF),
        "controlled_action": _controlled_swaps(_HALF, controls=1),
    },
    "translation": {"charge_readout": _ONLY_ROTATIONS, "controlled_action": _ROTATIONS_OF_RING},
    "ring": {
        "charge_readout": _ONLY_ROTATIONS.plus(_controlled_swaps(_HALF, controls=1)),
        "controlled_action": _ROTATIONS_OF_RING.plus(_Terms(1)),
    },
    "permutation": {
        "basis_change": _SCHUR,
        "compression": _ONLY_ROTATIONS._replace(t=4 * n - 6),
        "controlled_action": _controlled_swaps(n * (n - 1) / 2, controls=n * c - 2**c + 1),
    },
    "spin": {"basis_change": _SCHUR, "controlled_action": _ONLY_ROTATIONS.plus(_Terms(3 * b - 1))},
}
# The other families spread their controls by Hadamard gates alone.
_CONTROLS_TAKE_ROTATIONS = ("translation", "ring", "permutation", "spin")
_SWAP_TESTS = {
    "paper_test": _Terms(n + 1, t=4 * n, cnots=4 * n),
    "paper_test_as_drawn": _controlled_swaps(n, controls=n + 1),
}


def family_formulas(family: str) -> list[Formula]:
    """All that are known for a family's name, with `compression` of the trivial sector."""
    circuits = dict(_FAMILIES.get(family, {}))
    if action := circuits.get("controlled_action"):
        spreading = _ONLY_ROTATIONS if family in _CONTROLS_TAKE_ROTATIONS else _Terms()
        circuits |= {name: action.plus(spreading, test) for name, test in _SWAP_TESTS.items()}
    return [
        Formula(name, quantity, sympy.factor(term) if term.is_polynomial(n, b) else term)
        for name, terms in circuits.items()
        for quantity, given in terms.plus(_Terms(n))._asdict().items()
        if (term := sympy.sympify(given)) is not sympy.nan
    ]


def checked_formulas(costs: Iterable[GroupCost[LogicalCounts]]) -> list[Formula]:
    """The formulas of the counted circuits that agree with the counts at each of these sizes."""
    wide = {cost.group.space.num_qubits: cost for cost in costs}
    wide = {size: cost for size, cost in wide.items() if size >= LEAST_QUBITS}
    families = {cost.group.name for cost in wide.values()}
    if len(families) != 1 or any(
        cost.group.space != Space.of_qubits(k) for k, cost in wide.items()
    ):
        return []

    def holds(formula: Formula) -> bool:
        agreements = [
            formula.at(size) == getattr(cost.circuits[formula.circuit], formula.quantity)
            for size, cost in wide.items()
            if formula.circuit in cost.circuits
        ]
        return bool(agreements) and all(agreements)

    # One size could agree by chance with another sector's formula.
    is_trivial = all(
        cost.sector is None or cost.sector == cost.group.trivial_sector for cost in wide.values()
    )
    formulas = family_formulas(families.pop())
    return [f for f in formulas if (is_trivial or f.circuit != "compression") and holds(f)]
