"""What a user should know before trusting a discovery."""

from collections.abc import Iterator, Sequence

from symdisc.discovery.inquiry import Inquiry
from symdisc.discovery.prediction import is_trivial
from symdisc.discovery.record import DEFAULT_MAX_SHOTS
from symdisc.groups.group import Group
from symdisc.groups.selection import Selection

# No group scores below 1 / (d * purity). Above this, the state is mostly the identity.
_MEANINGLESS_FLOOR = 0.7
_NOISY_PURITY = 0.5


def cautions(inquiry: Inquiry, selection: Selection, *, asked: Sequence[Group]) -> Iterator[str]:
    """Warnings on tests that could not run, budgets that ended, and very mixed states."""
    undecided = [trial for trial in inquiry.family.trials if trial.ruling == "undecided"]
    for trial in undecided:
        if trial.obstacle is not None:
            yield f"{trial.group.name} is undecided. {trial.obstacle}"
    cut_short = [
        trial.group.name
        for trial in undecided
        if trial.obstacle is None and (not inquiry.worthwhile or trial.group in asked)
    ]
    if cut_short:
        yield f"Undecided: {', '.join(cut_short)}. {_why_cut_short(inquiry)}"
    weak_pass = inquiry.options.mode != "strong" and any(
        not is_trivial(trial.group) for trial in inquiry.family.passed
    )
    if weak_pass and selection.purity is not None:
        yield from mixedness(selection.purity, selection.group, noisy=inquiry.record.lab.noisy)


def mixedness(purity: float, group: Group, *, noisy: bool) -> Iterator[str]:
    """A warning if the state is so mixed that passing a weak test means little."""
    dimension = group.space.dimension
    if 1 / (dimension * purity) > _MEANINGLESS_FLOOR:
        yield (
            f"The purity, about {purity:.2g}, is near the {1 / dimension:.2g} of the maximally "
            "mixed state, which carries every group. Passing means little here."
        )
    elif noisy and purity < _NOISY_PURITY:
        yield (
            f"The purity is only about {purity:.2g}. Noise that mixes a state also raises its "
            "scores, so a pass may say little of the noiseless state."
        )


def _why_cut_short(inquiry: Inquiry) -> str:
    if inquiry.options.max_shots is not None and not inquiry.worthwhile:
        return "Raise --max-shots or --tolerance."
    if inquiry.worthwhile:
        return (
            "A verdict would have cost more shots than it could save, or than the budget allows. "
            "`symdisc discover` judges every candidate."
        )
    return (
        f"The score is too near the threshold for this test, or for {DEFAULT_MAX_SHOTS:,} shots. "
        "Change --tolerance or --test, or set --max-shots."
    )
