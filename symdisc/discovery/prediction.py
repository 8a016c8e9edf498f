"""What discovery would run for a group, and at what cost, without running anything."""

import numpy as np

from symdisc.circuits.dense_gates import synthesis_cost
from symdisc.circuits.readout import ChargeReadout, circuit_width
from symdisc.circuits.registry import circuits_for
from symdisc.data.setting import Setting
from symdisc.discovery.measurements.charge import ChargeTest
from symdisc.discovery.measurements.overlap import (
    PURE_REFERENCE_SHARE,
    acts_locally,
    bell_setting,
    listed_order,
)
from symdisc.discovery.measurements.single_copy import Cells, basis_count, has_one_arm
from symdisc.discovery.measurements.weights import charge_setting, shots_to_exclude
from symdisc.discovery.statistics.overlap_bounds import planned_pairs
from symdisc.groups.elements import IDENTITY
from symdisc.groups.group import Group
from symdisc.options import Options
from symdisc_devices.errors import InputError

# Past this many two-qubit gates of dense synthesis, a charge readout is no cheap shortcut.
MAX_SHORTCUT_GATES = 20_000
# Nor is one whose ancillas take it past this width, since each doubles a simulation.
MAX_SHORTCUT_QUBITS = 16

# The share of a group's alpha that goes to the charge test, where one is tried first.
CHARGE_SHARE = 1 / 3

# A test that must estimate the purity passes at its planned size only half of the time.
_OVERSHOOT = 1.5
_PILOT_SHOTS = 100


def is_trivial(group: Group) -> bool:
    return group.order_up_to(1) is not None


def cheap_readout(group: Group) -> ChargeReadout | None:
    """The group's charge readout, unless it is out of reach, too wide or too dense."""
    try:
        readout = circuits_for(group).charge_readout()
    except InputError:
        return None
    narrow = circuit_width(readout.circuit) <= max(group.space.num_qubits, MAX_SHORTCUT_QUBITS)
    return readout if narrow and synthesis_cost(readout.circuit) <= MAX_SHORTCUT_GATES else None


def pure_state_readout(group: Group) -> ChargeReadout | None:
    """The charge readout, if it judges a pure state in fewer gates than the Bell test does."""
    if not acts_locally(group):
        return cheap_readout(group)
    readout = cheap_readout(group) if group.is_abelian else None
    if readout is None:
        return None
    size = group.space.num_qubits
    widths = [len(gate.qubits) for gate in readout.circuit.all_operations()]
    shallow = max(widths, default=0) <= 2 and widths.count(2) <= size
    return readout if shallow and circuit_width(readout.circuit) <= size else None


def two_copy_shots(
    group: Group, *, coherent: bool, purity: float, tolerance: float, alpha: float
) -> float:
    """The predicted shots for the Bell test, or if `coherent` the SWAP test, to pass the group."""
    order = None if coherent else listed_order(group)
    pairs = planned_pairs(order, coherent=coherent, purity=purity, tolerance=tolerance, alpha=alpha)
    return 2 * pairs * (1 + PURE_REFERENCE_SHARE if purity >= 1 else 2 * _OVERSHOOT)


def single_copy_shots(
    group: Group, options: Options, *, purity: float, tolerance: float, alpha: float
) -> float:
    """The predicted shots for the single-copy test to pass the group."""
    size = group.space.num_qubits
    cells = Cells(size, basis_count(size, options.alpha))
    if not has_one_arm(group):
        cells = Cells.two_arms(group, cells.bases, alpha)
    return _OVERSHOOT * cells.planned_shots(purity=purity, tolerance=tolerance, alpha=alpha)


def predict_discovery_shots(
    group: Group,
    options: Options,
    *,
    purity: float = 1.0,
    candidates: int = 1,
    two_copies: bool = True,
) -> float:
    """The predicted shots to pass a carried group, as one of a family of `candidates`.

    A mixed state is taken to spread over several sectors. One that does not costs far less.
    """
    if is_trivial(group):
        return 0.0
    alpha, tolerance = options.alpha / (2 * candidates), options.tolerance
    if options.mode == "strong":
        return shots_to_exclude(tolerance, alpha) * (2 if options.test == "swap" else 1)
    coherent = options.test == "swap"
    paired = two_copy_shots(
        group, coherent=coherent, purity=purity, tolerance=tolerance, alpha=alpha
    )
    if options.test in ("swap", "bell"):
        return _PILOT_SHOTS + paired
    single = single_copy_shots(group, options, purity=purity, tolerance=tolerance, alpha=alpha)
    if options.test == "single-copy" or not two_copies:
        return _PILOT_SHOTS + single
    if purity >= 1 and pure_state_readout(group) is not None:
        return _PILOT_SHOTS + 1.5 * ChargeTest.planned_shots(
            purity, tolerance, alpha * CHARGE_SHARE
        )
    return _PILOT_SHOTS + min(paired, single)


def default_test_settings(group: Group, *, draws: int = 8) -> list[Setting]:
    """The circuits by which `auto` judges the group on a pure state.

    Where elements are drawn at random, these are the first `draws` of a fixed seed.
    """
    settings = [bell_setting("purity", group.space)]
    if is_trivial(group):
        return settings
    readout = pure_state_readout(group)
    if readout is not None:
        return [*settings, charge_setting(readout)]
    rng = np.random.default_rng(0)
    elements = (
        group.elements()[1:] if listed_order(group) else [group.sample(rng) for _ in range(draws)]
    )
    return settings + [
        bell_setting("bell_test", group.space, IDENTITY, element) for element in elements
    ]
