"""The values of gates with symbols at all the points of a sweep at once."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import cirq
import numpy as np
import sympy
from numpy.typing import NDArray

from symdisc_compile.passes.rotations import Rotation, from_matrices, product
from symdisc_compile.passes.symbolic.affine import Affine, Angle
from symdisc_compile.passes.symbolic.gates import Core
from symdisc_compile.synthesis import weyl
from symdisc_compile.synthesis.fixed_count import synthesize_with
from symdisc_compile.synthesis.one_qubit import Matrices, Reals
from symdisc_devices.errors import InputError


@dataclass(frozen=True)
class SynthesisFactor:
    """One qubit's gate in one layer of the circuit of `count` gates for some cores.

    It is known only once the angles are numbers.
    """

    cores: tuple[Core, ...]
    gate: str
    count: int
    layer: int
    side: int


AnyFactor = Rotation | Affine | SynthesisFactor


class Points:
    """A column of `size` values for each symbol, by name."""

    def __init__(self, columns: Mapping[str, Reals], size: int) -> None:
        self.columns, self.size = columns, size
        self._terms: dict[sympy.Expr, Reals] = {}
        self._circuits: dict[tuple[tuple[Core, ...], str, int], Matrices] = {}

    @classmethod
    def of(cls, params: cirq.Sweepable) -> "Points":
        """The points of whatever Cirq takes for a sweep."""
        try:
            rows = [
                {str(name): value for name, value in row}
                for sweep in cirq.to_sweeps(params)
                for row in sweep.param_tuples()
            ]
        except (TypeError, ValueError) as error:
            raise InputError(f"The parameters must be a Cirq sweep: {error}") from None
        if not rows:
            raise InputError("The sweep has no points.")
        names = dict.fromkeys(name for row in rows for name in row)
        return cls({name: _column(name, rows) for name in names}, len(rows))

    def require(self, names: Iterable[str]) -> None:
        """Refuse unless each of these symbols has values."""
        if missing := sorted(set(names).difference(self.columns)):
            raise InputError(f"The sweep gives no values for {', '.join(missing)}.")

    def angle(self, angle: Angle) -> Reals:
        """An angle at each point."""
        if not isinstance(angle, Affine):
            return np.full(self.size, angle, dtype=np.float64)
        terms = (coefficient * self._term(term) for term, coefficient in angle.terms)
        return sum(terms, np.full(self.size, angle.constant))

    def pair_unitaries(self, cores: Iterable[Core]) -> Matrices:
        """The matrices [size, 4, 4] of some cores in turn."""
        total: Matrices = np.eye(4, dtype=complex)
        for core in cores:
            total = weyl.interaction(np.stack(list(map(self.angle, core.angles)), axis=1)) @ total
            if any(core.after):
                total = weyl.tensor(weyl.layer(*map(self.unitaries, core.after))) @ total
        return total

    def unitaries(self, factors: Iterable[AnyFactor]) -> Matrices:
        """The matrices [size, 2, 2] of some factors in turn, up to phase."""
        total: tuple[NDArray[np.complex128], ...] = (
            np.ones(self.size, complex),
            np.zeros(self.size, complex),
        )
        for factor in factors:
            total = product(self._pair(factor), total)  # type: ignore[arg-type, assignment]
        alpha, beta = total
        return np.stack([alpha, -beta.conj(), beta, alpha.conj()], axis=1).reshape(-1, 2, 2)

    def _pair(self, factor: AnyFactor) -> object:
        if isinstance(factor, Affine):
            return np.exp(1j * self.angle(factor)), 0j
        if not isinstance(factor, SynthesisFactor):
            return factor
        key = factor.cores, factor.gate, factor.count
        if key not in self._circuits:
            self._circuits[key] = self._synthesized(*key) if self.columns else _for_numbers(*key)
        return self._circuits[key][:, factor.layer, factor.side].T

    def _synthesized(self, cores: tuple[Core, ...], gate: str, count: int) -> Matrices:
        return from_matrices(synthesize_with(self.pair_unitaries(cores), gate, count))

    def _term(self, term: sympy.Expr) -> Reals:
        if isinstance(term, sympy.Symbol):
            return self.columns[term.name]
        if term not in self._terms:
            symbols = list(term.free_symbols)
            function = sympy.lambdify(symbols, term, ["scipy", "numpy"], dummify=True)
            with np.errstate(all="ignore"):
                values = np.asarray(function(*map(self._term, symbols)), dtype=complex)
            if not (np.isfinite(values) & (np.abs(values.imag) < 1e-12)).all():
                raise InputError(f"The angle {term} is not a real number at every point.")
            self._terms[term] = values.real
        return self._terms[term]


@lru_cache(maxsize=1024)
def _for_numbers(cores: tuple[Core, ...], gate: str, count: int) -> Matrices:
    """Cirq resolves a circuit gate by gate, and many gates come from one synthesis."""
    return Points({}, 1)._synthesized(cores, gate, count)


def _column(name: str, rows: list[dict[str, cirq.TParamVal]]) -> Reals:
    try:
        column = np.array([float(row[name]) for row in rows])
    except (KeyError, TypeError, ValueError):
        column = np.array([np.nan])
    if not np.isfinite(column).all():
        raise InputError(f"The sweep must give {name} a finite real number at every point.")
    return column
