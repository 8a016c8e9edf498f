"""Choosing how to read one state in many one-qubit bases."""

from collections.abc import Callable, Sequence

import numpy as np

from symdisc.backends.simulation.engine import (
    EXACT_NOISE_QUBITS,
    MAX_DENSITY_QUBITS,
    Engine,
    Piece,
    density_ns,
)
from symdisc.backends.simulation.readout.conditional import (
    ConditionalSampler,
    DensityChain,
    VectorChain,
)
from symdisc.backends.simulation.readout.sampler import BasisSampler
from symdisc.backends.simulation.states.evolution import MAX_MIXED_QUBITS
from symdisc.backends.simulation.states.memory import memory_refusal
from symdisc.backends.simulation.translation.steps import Wires, has_channels
from symdisc.backends.simulation.wide import NoMethodError
from symdisc.data.design import ProductDesign
from symdisc_devices.errors import InputError

# Up to this size a vector is read sooner than another method is tried.
_SMALL_QUBITS = 18
_NS_AN_ENTRY_READ = 5
# A vector that takes longer to read gives way to a truncated state.
_NS_WORTH_EXACTNESS = 60 * 10**9


def plan_bases(
    engine: Engine, pieces: Sequence[Piece], wires: Wires, design: ProductDesign
) -> Callable[[], BasisSampler]:
    """What makes the sampler. The choice depends on the arguments alone.

    Raises:
        InputError: No method holds the state.
    """
    if engine.noisy:
        return _plan_noisy(engine, pieces, wires, design)

    def vectors() -> BasisSampler:
        return ConditionalSampler(list(map(VectorChain, engine.state(pieces))))

    qubits = engine.state_qubits(pieces)
    if qubits <= _SMALL_QUBITS:
        return vectors
    refusal = memory_refusal(2**qubits)
    is_too_mixed = qubits > MAX_MIXED_QUBITS and any(has_channels(each.steps) for each in pieces)
    fits = not refusal and not is_too_mixed
    try:
        wide = engine.wide(pieces, wires)
        exact = fits and _reading_ns(design, qubits, 2) < _NS_WORTH_EXACTNESS
        if exact and wide.has_channels:
            return vectors
        sampler = wide.sampler(wires, design.bases, int(design.shots.sum()), exact=exact)
    except NoMethodError as error:
        if fits:
            return vectors
        raise InputError(f"{refusal or 'The state is too mixed to hold.'} {error}") from None
    return lambda: sampler


def _plan_noisy(
    engine: Engine, pieces: Sequence[Piece], wires: Wires, design: ProductDesign
) -> Callable[[], BasisSampler]:
    width, shots = len({wire for piece in pieces for wire in piece.wires}), int(design.shots.sum())
    sampler: BasisSampler
    try:
        wide = engine.wide(pieces, wires)
        if width <= MAX_DENSITY_QUBITS and not memory_refusal(4**width):
            cost = density_ns(sum(len(piece.steps) for piece in pieces), width)
            if cost + _reading_ns(design, width, 4) <= shots * wide.histories.shot_ns:
                return lambda: ConditionalSampler([DensityChain(engine.density(pieces))])
        if width <= EXACT_NOISE_QUBITS:
            sampler = wide.histories
        else:
            sampler = wide.sampler(wires, design.bases, shots, exact=False)
    except NoMethodError as error:
        raise InputError(f"No method simulates these {width} qubits with noise. {error}") from None
    return lambda: sampler


def _reading_ns(design: ProductDesign, width: int, levels: int) -> float:
    """The time to read levels^width entries: those after each site, once for each history."""
    # The axes are Pauli's three, and those past the table's first eight.
    sites, axes = np.arange(width, dtype=np.float64), 3 + len(design.bases.axes) - 8
    bases = np.minimum(len(design.bases), axes**sites)
    histories = np.minimum(design.shots.sum(), bases * 2**sites)
    return float(_NS_AN_ENTRY_READ * histories @ levels ** (width - sites))
