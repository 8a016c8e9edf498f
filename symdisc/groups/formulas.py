"""A family's sizes as sympy expressions in the number of qubits n, or of values L."""

from dataclasses import dataclass

import sympy
from sympy import Eq, Expr, Mod, Piecewise, Sum, Symbol, totient

# They carry no assumptions, so that a user's `subs("n", 10)` finds them.
N, L = sympy.symbols("n L")


@dataclass(frozen=True)
class Formulas:
    """What a named family predicts at every size. A sum is evaluated by `subs(...).doit()`.

    Attributes:
        size: The symbol n for qubits, or L for the values of a register.
        order: None for a continuous group.
        sector_dimension: Of the sector whose label is `charge`.
        charge: The symbol w for a Hamming weight, or J for a total spin. Where it is None,
            `sector_dimension` is that of the trivial sector.
    """

    size: Symbol
    dimension: Expr
    order: Expr | None
    commutant_dimension: Expr
    sector_dimension: Expr
    charge: Symbol | None = None

    @property
    def weak_reduction(self) -> Expr:
        """The predicted ratio of parameters, d^2 over the commutant's dimension."""
        return sympy.powsimp(self.dimension**2 / self.commutant_dimension)

    @property
    def strong_reduction(self) -> Expr:
        """The predicted ratio of parameters inside the sector, (d / d_c)^2."""
        return sympy.powsimp(self.dimension**2 / self.sector_dimension**2)

    def _repr_latex_(self) -> str:
        sector = "the trivial sector" if self.charge is None else f"sector {self.charge}"
        rows = {
            "order": sympy.oo if self.order is None else self.order,
            "dimension of the commutant": self.commutant_dimension,
            f"dimension of {sector}": self.sector_dimension,
            "predicted weak reduction": self.weak_reduction,
            "predicted strong reduction": self.strong_reduction,
        }
        lines = (rf"&\text{{{name}}} && {sympy.latex(value)}" for name, value in rows.items())
        return r"$$\begin{aligned}" + r" \\ ".join(lines) + r"\end{aligned}$$"


def necklaces(colours: int) -> Expr:
    """The orbits of the rotations on n beads, by Burnside's lemma.

    Orbits in two colours count the invariant states, and in four the commutant's dimension.
    """
    k = Symbol("k")
    fixed = Piecewise((totient(k) * colours ** (N / k), Eq(Mod(N, k), 0)), (0, True))
    return Sum(fixed, (k, 1, N)) / N
