"""What every structured gate shares: protocols, inverse, and a versioned JSON form."""

import abc
import dataclasses
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import cirq
import numpy as np
from numpy.typing import ArrayLike, NDArray

from symdisc_devices.errors import InputError

Qubits = Sequence[cirq.Qid]
Operations = list[cirq.Operation]
Integers = NDArray[np.int64]
Amplitudes = NDArray[np.complexfloating[Any, Any]]

NAMESPACE = "symdisc_compile.gates"
FORMAT = 1


class StructuredGate(cirq.Gate):
    """A gate that stays whole until the compiler knows the device.

    Subclasses are frozen dataclasses, whose fields give equality, `repr` and JSON. Registers are
    big-endian. Ancillas are the gate's last qubits, and start and end in zeros.
    """

    @property
    def num_ancillas(self) -> int:
        """How many of the last qubits are ancillas."""
        return 0

    def constructions(self, qubits: Qubits) -> Sequence[Sequence[cirq.Operation]]:
        """Circuits with this gate's unitary, among which the compiler picks by routed cost."""
        return [self._decompose_(qubits)]

    @abc.abstractmethod
    def _decompose_(self, qubits: Qubits) -> Operations:
        """The construction for qubits that are all coupled."""

    @abc.abstractmethod
    def _wire_symbols(self) -> list[str]:
        """A diagram's label for each qubit before the ancillas, which also counts them."""

    def _transform(self, amplitudes: Amplitudes, *, inverse: bool) -> Amplitudes | None:
        """The unitary or its inverse times a matrix, if that has a short cut."""
        return None

    def _num_qubits_(self) -> int:
        return len(self._wire_symbols()) + self.num_ancillas

    def _has_unitary_(self) -> bool:
        return True

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> Any:
        if type(self)._transform is StructuredGate._transform:
            return NotImplemented
        front = range(len(args.axes))
        tensor = np.moveaxis(args.target_tensor, args.axes, front)
        result = self._transform(tensor.reshape(2 ** len(front), -1), inverse=False)
        if result is None:
            return NotImplemented
        np.moveaxis(args.available_buffer, args.axes, front)[...] = result.reshape(tensor.shape)
        return args.available_buffer

    def __pow__(self, exponent: Any) -> "StructuredGate":
        if exponent == 1:
            return self
        return Inverse(self) if exponent == -1 else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> cirq.CircuitDiagramInfo:
        return cirq.CircuitDiagramInfo([*self._wire_symbols(), *["ancilla"] * self.num_ancillas])

    def __str__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self._fields().items())
        return f"{type(self).__name__}({fields})"

    def __repr__(self) -> str:
        return f"{NAMESPACE}.{StructuredGate.__str__(self)}"

    @classmethod
    def _json_namespace_(cls) -> str:
        return NAMESPACE

    def _json_dict_(self) -> dict[str, Any]:
        return {"format": FORMAT, **self._fields()}

    @classmethod
    def _from_json_dict_(cls, **fields: Any) -> Self:
        fields.pop("cirq_type", None)
        if (version := fields.pop("format", None)) != FORMAT:
            raise InputError(
                f"This {cls.__name__} is stored in format {version}, but this version of symdisc "
                f"reads format {FORMAT}. Upgrade symdisc."
            )
        try:
            return cls(**fields)
        except TypeError as error:
            raise InputError(f"This stored {cls.__name__} is damaged: {error}.") from None

    def _fields(self) -> dict[str, Any]:
        assert dataclasses.is_dataclass(self)
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def _set(self, field: str, value: object) -> None:
        """Put a field in its canonical form, so that equal gates compare and hash alike."""
        object.__setattr__(self, field, value)

    def _require_at_least(self, field: str, least: int) -> None:
        self._set(field, whole_number(getattr(self, field), field, least=least))

    def _require_flag(self, field: str) -> None:
        if (value := getattr(self, field)) not in (False, True):
            raise InputError(f"`{field}` must be True or False, not {value!r}.")
        self._set(field, bool(value))


@dataclass(frozen=True, repr=False)
class Inverse(StructuredGate):
    """`gate**-1`, which keeps the gate's choice of constructions."""

    gate: StructuredGate

    def __post_init__(self) -> None:
        if not isinstance(self.gate, StructuredGate):
            raise InputError(f"{self.gate} is no structured gate. Invert it with cirq.inverse.")

    @property
    def num_ancillas(self) -> int:
        return self.gate.num_ancillas

    def constructions(self, qubits: Qubits) -> Sequence[Sequence[cirq.Operation]]:
        return [inverted(option) for option in self.gate.constructions(qubits)]

    def _decompose_(self, qubits: Qubits) -> Operations:
        return inverted(self.gate._decompose_(qubits))

    def _wire_symbols(self) -> list[str]:
        return self.gate._wire_symbols()

    def _transform(self, amplitudes: Amplitudes, *, inverse: bool) -> Amplitudes | None:
        return self.gate._transform(amplitudes, inverse=not inverse)

    def __pow__(self, exponent: Any) -> StructuredGate:
        return self.gate**-exponent if exponent in (1, -1) else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> cirq.CircuitDiagramInfo:
        symbols = self.gate._circuit_diagram_info_(args).wire_symbols
        return cirq.CircuitDiagramInfo(symbols, exponent=-1, exponent_qubit_index=0)

    def __str__(self) -> str:
        return f"{self.gate}**-1"


def inverted(operations: Sequence[cirq.Operation]) -> Operations:
    """The operations that undo these."""
    return [operation**-1 for operation in reversed(operations)]


def placed(operations: Sequence[cirq.Operation], qubits: Qubits) -> Operations:
    """Operations on the first line qubits, moved to these qubits."""
    lines: Qubits = cirq.LineQubit.range(len(qubits))
    return [op.with_qubits(*(qubits[lines.index(q)] for q in op.qubits)) for op in operations]


def register_symbols(name: str, width: int) -> list[str]:
    """A diagram's labels for a register: its name, then the numbers of its other qubits."""
    return [f"#{index + 1}" if index else name for index in range(width)]


def register_width(size: int) -> int:
    """The qubits that hold this many values."""
    return (size - 1).bit_length()


def whole_number(value: Any, name: str, *, least: int | None = None) -> int:
    """The value as a Python integer, which it must equal."""
    try:
        number = operator.index(value)
    except TypeError:
        raise InputError(f"`{name}` must be a whole number, not {value!r}.") from None
    if least is not None and number < least:
        raise InputError(f"`{name}` must be at least {least}, not {number}.")
    return number


def whole_numbers(values: Any, name: str, *, least: int | None = None) -> tuple[int, ...]:
    """Each of a collection of values as a `whole_number`."""
    if not isinstance(values, Iterable):
        raise InputError(f"`{name}` must be a list of whole numbers, not {values!r}.")
    return tuple(whole_number(value, name, least=least) for value in values)


def permutation_image(image: Iterable[int]) -> tuple[int, ...]:
    """The image as a tuple, once it is known to be a permutation."""
    values = whole_numbers(image, "image")
    if missing := set(range(len(values))).difference(values):
        raise InputError(
            f"An image must hold each of 0 to {len(values) - 1} once, but lacks {min(missing)}."
        )
    return values


def checked_outcomes(outcomes: ArrayLike, width: int) -> Integers:
    """The outcomes as an array, once they are known to fit the qubits."""
    _check_outcome_width(width)
    given = np.asarray(outcomes)
    if given.size and given.dtype.kind not in "biu":
        raise InputError(f"Outcomes must be whole numbers, not of the type {given.dtype}.")
    values = given.astype(np.int64, copy=False)
    if np.any(values >> width):
        raise InputError(f"An outcome of {width} qubits lies between 0 and {2**width - 1}.")
    return values


def outcome_bits(outcomes: ArrayLike, width: int) -> Integers:
    """The bits of outcomes along a new last axis, the most significant first."""
    return checked_outcomes(outcomes, width)[..., None] >> np.arange(width)[::-1] & 1


def register_value(bits: Integers) -> Integers:
    """The inverse of `outcome_bits`."""
    _check_outcome_width(bits.shape[-1])
    return bits @ (1 << np.arange(bits.shape[-1])[::-1])


def permuted(amplitudes: Amplitudes, image: Integers, *, inverse: bool) -> Amplitudes:
    """The rows after each basis state x has moved to image[x], or back."""
    return amplitudes[image if inverse else np.argsort(image)]


def _check_outcome_width(width: int) -> None:
    if width > 63:
        raise InputError(f"An outcome holds at most 63 qubits, not {width}.")
