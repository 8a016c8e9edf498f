"""The different ways of writing one circuit, among which routing decides."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from symdisc_compile.passes.dependencies import Dependencies, find_dependencies
from symdisc_compile.passes.program import Program, count_couplings
from symdisc_compile.passes.rewriting.approximation import round_angles
from symdisc_compile.passes.rewriting.boundaries import drop_final_phases, propagate_zeros
from symdisc_compile.passes.rewriting.clifford_stretches import shorten_cliffords
from symdisc_compile.passes.rewriting.linear import shorten_cnots
from symdisc_compile.passes.rewriting.parity import share_parities
from symdisc_compile.passes.rewriting.pauli_network import pauli_network
from symdisc_compile.passes.rewriting.relabelling import absorb_swaps
from symdisc_compile.passes.rewriting.resynthesis import FEWEST_RESYNTHESIZED, resynthesize
from symdisc_compile.passes.simplification import simplify

# With fewer gates than this for each wire, a Pauli network has nothing to save.
_SPARSE = 1.2
_MOST_GATES_FOR_NETWORK = 50_000


@dataclass(frozen=True)
class Freedoms:
    """How far a form may differ from the circuit's unitary.

    Attributes:
        from_zeros: It need agree only on the input of all zeros.
        measured: These qubits are measured at the end, so their last phases do not matter.
        approximation: The error allowed, in operator norm.
        relabel: A SWAP may become a change of names.
    """

    from_zeros: bool = False
    measured: Collection[int] = ()
    approximation: float = 0.0
    relabel: bool = True


def equivalent_forms(
    programs: Sequence[Program], gate: str, freedoms: Freedoms
) -> list[Dependencies]:
    """Simplified forms of equivalent programs, priced in `gate`."""

    def reduced(program: Program, *, relabel: bool = freedoms.relabel) -> Dependencies:
        return find_dependencies(_reduced(program, freedoms, relabel=relabel), gate)

    forms = [reduced(program) for program in programs]
    plain, first = forms[0], programs[0]
    relabelled = absorb_swaps(first) if freedoms.relabel else first
    if (linear := shorten_cnots(relabelled)) is not None:
        shorter = reduced(linear)
        if shorter.cost < plain.cost:
            forms.append(shorter)
    if gate != "syc" and (network := share_parities(plain)) is not None:
        shared = find_dependencies(simplify(network, relabel=freedoms.relabel), gate)
        # In sqrt-iSWAP the gain shows only with SWAPs, which a CNOT absorbs for nothing.
        if shared.cost < plain.cost or shared.cost_with_swaps < plain.cost_with_swaps:
            forms.append(shared)
    fewest = min(form.cost for form in forms) // (1 if gate == "cz" else 2)
    if fewest > _SPARSE * first.width:
        is_short = fewest < _MOST_GATES_FOR_NETWORK
        network = pauli_network(relabelled, int(0.95 * fewest)) if is_short else None
        if (network := network or shorten_cliffords(relabelled)) is not None:
            forms.append(reduced(network))
    # Last, because fitting a matrix is slow, and of no use once another form is much shorter.
    # A fit needs no routing, which may double the other's gates.
    is_long = 2 * min(form.cost for form in forms) > FEWEST_RESYNTHESIZED
    if is_long and (dense := resynthesize(plain.program)) is not None:
        forms.append(find_dependencies(simplify(dense, relabel=freedoms.relabel), gate))
    if plain.program.outputs != first.outputs:
        # SWAPs that the author placed with a line or grid in mind may be better than any we find.
        forms.append(reduced(first, relabel=False))
    if plain.program.error:
        # Dropping gates can spoil a regular pattern that routes better as it is.
        forms += equivalent_forms([first], gate, replace(freedoms, approximation=0.0))
    return forms


def _reduced(program: Program, freedoms: Freedoms, *, relabel: bool) -> Program:
    trimmed = program = simplify(program, relabel=relabel)
    if freedoms.from_zeros:
        trimmed = propagate_zeros(trimmed)
    if freedoms.measured:
        trimmed = drop_final_phases(trimmed, freedoms.measured)
    if freedoms.approximation:
        trimmed = round_angles(trimmed, freedoms.approximation)
    if trimmed.error or count_couplings(trimmed) < count_couplings(program):
        trimmed = simplify(trimmed, relabel=relabel)
    return trimmed
