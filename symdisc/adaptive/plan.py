"""What each candidate would cost and save, worked out without a single shot."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from symdisc.adaptive.costs import Forecast, device_cost
from symdisc.adaptive.estimation.strategies.registry import strategy_for
from symdisc.adaptive.estimation.strategies.strategy import Strategy
from symdisc.backends.runner import Runner
from symdisc.estimation.targets import ChargesTarget, ObservableTarget, Target
from symdisc.groups.families.trivial import Trivial
from symdisc.groups.group import Group, Sector
from symdisc.groups.parsing import parse_group
from symdisc.groups.selection import Selection
from symdisc.groups.space import Space
from symdisc.options import Options
from symdisc_devices.errors import InputError

MAX_BREAK_EVEN_QUBITS = 10
_LISTED_SECTORS = 4096
# A family that pays at this many sizes in a row is taken to pay at all larger ones.
_LASTING_SIZES = 3


@dataclass(frozen=True, kw_only=True)
class PlanRow:
    """The predicted cost if the state turns out to carry one group in one mode.

    Attributes:
        sector: In strong mode, the largest sector of a one-dimensional irrep: the costliest case.
        exploitation_shots: None where it is out of reach, as are the figures that depend on it.
        ratio: Blind shots over the total.
        device_seconds: Of exploitation alone. None without a device.
        two_qubit_gates: The mean in one shot of exploitation. None without a device.
        break_even_qubits: The fewest qubits from which this family's total stays below blind.
            None if there is no such size, or the group or the target exists at one size only.
    """

    group: str
    mode: str
    sector: str | None
    method: str
    discovery_shots: int | None
    exploitation_shots: int | None
    total_shots: int | None
    ratio: float | None
    device_seconds: float | None
    two_qubit_gates: float | None = None
    break_even_qubits: int | None = None


def plan(
    hardware: Runner,
    target: Target,
    groups: Sequence[Group],
    options: Options,
    discovery_shots: Callable[[Selection], float],
    purity: float | None = None,
) -> list[PlanRow]:
    """Predict the cost of blind readout, then of each candidate.

    Args:
        discovery_shots: The predicted cost of certifying a selection, on a space of any size.
        purity: The state's, if it is known. By default the state is taken to be pure.
    """
    strategy = strategy_for(target, hardware.space, options)
    selections = [
        selection
        for group in groups
        if not isinstance(group, Trivial)
        for selection in _selections(group, purity)
    ]
    rows = [
        replace(
            _row(hardware, strategy, each, _price(hardware, strategy, each), discovery_shots(each)),
            break_even_qubits=_break_even(hardware, target, each, options, discovery_shots),
        )
        for each in selections
    ]
    blind = Selection(Trivial(hardware.space), purity=purity)
    return [_row(hardware, strategy, blind, _blind(hardware, strategy, blind), 0), *rows]


def _price(hardware: Runner, strategy: Strategy, selection: Selection) -> Forecast:
    return strategy.planned(hardware, selection, strategy.price(selection))


def _blind(hardware: Runner, strategy: Strategy, selection: Selection) -> Forecast:
    blind = strategy.blind_selection(selection)
    return strategy.planned(hardware, blind, strategy.blind_forecast(selection))


def _selections(group: Group, purity: float | None) -> list[Selection]:
    weak = Selection(group, weak_bias=0.0, purity=purity)
    sector = _costliest_sector(group)
    # Any leakage that is not zero makes the forecast include the check for it.
    return [weak] if sector is None else [weak, replace(weak, sector=sector, leakage=1.0)]


def _costliest_sector(group: Group) -> Sector | None:
    try:
        sectors = [each for each in group.sectors[:_LISTED_SECTORS] if each.irrep_dimension == 1]
    except InputError:
        return None
    return max(sectors, key=lambda sector: sector.multiplicity, default=None)


def _row(
    hardware: Runner, strategy: Strategy, selection: Selection, forecast: Forecast, discovery: float
) -> PlanRow:
    total = discovery + forecast.shots
    reachable = math.isfinite(total)
    cost = device_cost(hardware, forecast, strategy.accuracy, 0.0) if reachable else None
    return PlanRow(
        group=selection.group.name,
        mode=selection.mode,
        sector=selection.sector.label if selection.sector else None,
        method=forecast.description,
        discovery_shots=_whole(discovery),
        exploitation_shots=_whole(forecast.shots),
        total_shots=_whole(total),
        ratio=max(_blind(hardware, strategy, selection).shots, 1) / max(total, 1)
        if reachable
        else None,
        device_seconds=cost.seconds if cost else None,
        two_qubit_gates=cost.two_qubit_gates if cost else None,
    )


def _break_even(
    hardware: Runner,
    target: Target,
    selection: Selection,
    options: Options,
    discovery_shots: Callable[[Selection], float],
) -> int | None:
    fixed_size = isinstance(target, ObservableTarget) or (
        isinstance(target, ChargesTarget) and (target.group or target.observable)
    )
    if fixed_size or ":" in selection.group.name:
        return None
    registers = selection.group.space.registers
    paying: list[int] = []
    # On one qubit most families are trivial, or fix the state.
    for width in range(2 if registers == 1 else 1, MAX_BREAK_EVEN_QUBITS // registers + 1):
        space = Space(2**width, registers)
        try:
            strategy = strategy_for(target, space, options)
            group = parse_group(selection.group.name, space)
        except InputError:
            continue
        for sized in _selections(group, selection.purity):
            shots = (
                _price(hardware, strategy, sized).shots
                if sized.mode == selection.mode
                else math.inf
            )
            if math.isfinite(shots):
                pays = discovery_shots(sized) + shots < _blind(hardware, strategy, sized).shots
                paying = [*paying, space.num_qubits] if pays else []
        if len(paying) == _LASTING_SIZES:
            break
    return min(paying, default=None)


def _whole(shots: float) -> int | None:
    return math.ceil(shots) if math.isfinite(shots) else None
