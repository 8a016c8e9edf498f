"""The different ways of writing one circuit, among which routing decides."""

from collections.abc import Collection
from dataclasses import dataclass

from symdisc_compile.passes.approximation import round_angles
from symdisc_compile.passes.boundaries import drop_final_phases, propagate_zeros
from symdisc_compile.passes.dependencies import Dependencies, find_dependencies
from symdisc_compile.passes.parity import share_parities
from symdisc_compile.passes.program import Program, count_couplings
from symdisc_compile.passes.simplification import simplify


@dataclass(frozen=True)
class Freedoms:
    """How far a form may differ from the circuit's unitary.

    Attributes:
        from_zeros: It need agree only on the input of all zeros.
        measured: These qubits are measured at the end, so their last phases do not matter.
        approximation: The error allowed, in operator norm.
    """

    from_zeros: bool = False
    measured: Collection[int] = ()
    approximation: float = 0.0


def equivalent_forms(
    program: Program, gate: str, freedoms: Freedoms
) -> tuple[list[Dependencies], float]:
    """Simplified forms of a program, priced in `gate`, and a bound on the error of any of them."""
    plain, error = _reduced(program, freedoms, relabel=True)
    forms = [find_dependencies(plain, gate)]
    # A CNOT is no cheaper than a controlled phase in the other gates.
    if gate == "cz" and (network := share_parities(forms[0])) is not None:
        form = find_dependencies(simplify(network, relabel=True), gate)
        if form.cost < forms[0].cost:
            forms.append(form)
    if plain.outputs != program.outputs:
        # SWAPs that the author placed with a line or grid in mind may be better than any we find.
        with_swaps, other_error = _reduced(program, freedoms, relabel=False)
        forms.append(find_dependencies(with_swaps, gate))
        error = max(error, other_error)
    return forms, error


def _reduced(program: Program, freedoms: Freedoms, *, relabel: bool) -> tuple[Program, float]:
    program = simplify(program, relabel=relabel)
    trimmed, error = program, 0.0
    if freedoms.from_zeros:
        trimmed = propagate_zeros(trimmed)
    if freedoms.measured:
        trimmed = drop_final_phases(trimmed, freedoms.measured)
    if freedoms.approximation:
        trimmed, error = round_angles(trimmed, freedoms.approximation)
    if error or count_couplings(trimmed) < count_couplings(program):
        trimmed = simplify(trimmed, relabel=relabel)
    return trimmed, error
