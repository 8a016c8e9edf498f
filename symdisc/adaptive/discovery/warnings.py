"""What a user should know before trusting a discovery."""

from collections.abc import Iterator

from symdisc.adaptive.discovery.multiple_testing import MultipleTesting
from symdisc.adaptive.discovery.sequential_test import Ending
from symdisc.adaptive.policy import MAX_DISCOVERY_SHOTS
from symdisc.data.hardware import Hardware
from symdisc.groups.selection import Selection

# No group scores below 1 / (d * purity). Above this, the state is mostly the identity.
_MEANINGLESS_FLOOR = 0.7
_NOISY_PURITY = 0.5

_ADVICE = {
    Ending.BUDGET: "The budget ended. Raise --max-shots or --tolerance.",
    Ending.ROUNDS: "The round trips ended. Raise --rounds or --tolerance.",
    Ending.NOT_WORTHWHILE: (
        "A verdict would have cost more shots than it could save. "
        "`symdisc discover` judges every candidate."
    ),
    Ending.TESTS_EXHAUSTED: (
        "The test cannot place the score on either side of the threshold. "
        "Change --tolerance or --test."
    ),
}
_FOLLOWED = (
    "The journal's shots end before this release reaches a verdict. The estimate is under the "
    "group that they were taken for, with the bias bound that they allow."
)
_NO_BUDGET_ADVICE = (
    f"A verdict would take more than {MAX_DISCOVERY_SHOTS:,} shots. "
    "Use --test auto, raise --tolerance, or set a larger --max-shots."
)


def discovery_warnings(testing: MultipleTesting, selection: Selection) -> Iterator[str]:
    """Warnings on tests that could not run, budgets that ended, and very mixed states."""
    names: dict[str, list[str]] = {}
    for test in testing.family.tests:
        passed_over = test.ending == Ending.NOT_WORTHWHILE and test.group not in testing.asked
        if test.ruling == "undecided" and not passed_over:
            reason = test.obstacle or advice(test.ending, testing.options.max_shots)
            if testing.sample.hardware.follows_journal:
                reason = _FOLLOWED
            names.setdefault(reason, []).append(test.group.name)
    for reason, undecided in names.items():
        yield f"Undecided: {', '.join(undecided)}. {reason}"
    if testing.options.mode != "strong" and testing.usable() and selection.purity is not None:
        yield from mixedness(testing.sample.hardware, selection.purity)


def advice(ending: Ending, max_shots: int | None) -> str:
    """Why there is no verdict, and the way out."""
    return _NO_BUDGET_ADVICE if ending == Ending.BUDGET and max_shots is None else _ADVICE[ending]


def mixedness(hardware: Hardware, purity: float) -> Iterator[str]:
    """A warning if the state is so mixed that passing a weak test means little."""
    dimension = hardware.space.dimension
    if 1 / (dimension * purity) > _MEANINGLESS_FLOOR:
        yield (
            f"The purity, about {purity:.2g}, is near the {1 / dimension:.2g} of the maximally "
            "mixed state, which carries every group. Passing means little here."
        )
    elif hardware.noisy and purity < _NOISY_PURITY:
        yield (
            f"The purity is only about {purity:.2g}. Noise that mixes a state also raises its "
            "scores, so a pass may say little of the noiseless state."
        )
