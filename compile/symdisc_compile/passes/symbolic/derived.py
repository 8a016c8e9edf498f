"""A one-qubit gate whose angles are functions of symbols that no sum or product can express."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any, Self

import cirq
import sympy

from symdisc_compile.passes.rotations import about_z
from symdisc_compile.passes.symbolic.affine import Affine, Angle, resolved, symbols_of
from symdisc_compile.passes.symbolic.gates import Core
from symdisc_compile.passes.symbolic.points import AnyFactor, Points, SynthesisFactor
from symdisc_compile.synthesis.one_qubit import phased_xz_angles
from symdisc_devices.errors import InputError

FORMAT = 1


class DerivedGate(cirq.PhasedXZGate):
    """The product of some factors, earliest first, or its inverse.

    To a device it is a `PhasedXZGate` with three symbols of its own. Its parameters are the
    user's symbols, and once they are resolved it is a plain `PhasedXZGate` of numbers.
    """

    def __init__(self, factors: Iterable[AnyFactor], *, inverted: bool = False) -> None:
        self.factors, self.inverted = tuple(factors), inverted
        name = hashlib.sha256(repr((self.factors, inverted)).encode()).hexdigest()[:12]
        x, z, axis = (sympy.Symbol(f"{letter}_{name}") for letter in "xza")
        super().__init__(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)

    def _parameter_names_(self) -> set[str]:
        return {name for angle in _angles(self.factors) for name in symbols_of(angle)}

    def _resolve_parameters_(
        self, resolver: cirq.ParamResolver, recursive: bool
    ) -> cirq.PhasedXZGate:
        value_of = partial(resolved, resolver=resolver, recursive=recursive)
        factors = tuple(_resolved(factor, value_of) for factor in self.factors)
        if any(_angles(factors)):
            return DerivedGate(factors, inverted=self.inverted)
        x, z, axis = phased_xz_angles(Points({}, 1).unitaries(factors)[0]).tolist()
        gate = cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)
        return gate**-1 if self.inverted else gate

    def __pow__(self, exponent: float) -> cirq.PhasedXZGate:
        if exponent not in (1, -1):
            return NotImplemented
        return DerivedGate(self.factors, inverted=self.inverted != (exponent == -1))

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Any:
        """Its parts would have symbols that nothing resolves."""
        return NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> str:
        return f"PhXZ({', '.join(sorted(self._parameter_names_()))})"

    @classmethod
    def _json_namespace_(cls) -> str:
        return "symdisc_compile"

    def _json_dict_(self) -> dict[str, Any]:
        return {"format": FORMAT, "factors": _stored(self.factors), "inverted": self.inverted}

    @classmethod
    def _from_json_dict_(cls, **stored: Any) -> Self:
        if (version := stored.get("format")) != FORMAT:
            raise InputError(
                f"This gate is stored in format {version}, but this version of symdisc reads "
                f"format {FORMAT}. Upgrade symdisc."
            )
        return cls(_restored(stored["factors"]), inverted=stored["inverted"])


def _angles(value: object) -> Iterator[Affine]:
    """Every angle with symbols in some factors, however deep."""
    if isinstance(value, Affine):
        yield value
    elif isinstance(value, SynthesisFactor | Core):
        yield from _angles(tuple(vars(value).values()))
    elif isinstance(value, tuple):
        for part in value:
            yield from _angles(part)


def _resolved(factor: Any, value_of: Callable[[Angle], Angle]) -> Any:
    if isinstance(factor, Affine):
        return angle if isinstance(angle := value_of(factor), Affine) else about_z(angle)
    if not isinstance(factor, SynthesisFactor):
        return factor
    cores = (
        Core(
            tuple(map(value_of, core.angles)),
            tuple(tuple(_resolved(each, value_of) for each in side) for side in core.after),
        )
        for core in factor.cores
    )
    return replace(factor, cores=tuple(cores))


_KINDS: dict[str, type] = {"affine": Affine, "core": Core, "synthesis": SynthesisFactor}


def _stored(value: Any) -> Any:
    """Every digit is kept, since the layers of one synthesis fit only at the very same angles."""
    for name, kind in _KINDS.items():
        if isinstance(value, kind):
            return {name: [_stored(getattr(value, field.name)) for field in fields(kind)]}
    return list(map(_stored, value)) if isinstance(value, tuple) else value


def _restored(value: Any) -> Any:
    if isinstance(value, dict):
        ((name, parts),) = value.items()
        return _KINDS[name](*map(_restored, parts))
    return tuple(map(_restored, value)) if isinstance(value, list) else value
