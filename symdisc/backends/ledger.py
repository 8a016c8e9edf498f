"""Every shot of a command: how many each stage spent, and the shots themselves."""

from collections import Counter
from collections.abc import Callable, Iterable

from symdisc.data.shots import ProductShots, SettingShots


class Ledger:
    """Counts state preparations, those found in a journal included.

    Args:
        progress: Called with the stage and the shots of each entry.
    """

    def __init__(self, progress: Callable[[str, int], None] | None) -> None:
        self.by_stage: Counter[str] = Counter()
        self.parts: list[SettingShots | ProductShots] = []
        self.progress = progress

    def report_to(self, progress: Callable[[str, int], None] | None) -> None:
        """Call this from now on, and first for all that has been entered."""
        self.progress = progress
        if progress is not None:
            for stage, shots in self.by_stage.items():
                progress(stage, shots)

    def enter(self, stage: str, parts: Iterable[SettingShots | ProductShots]) -> None:
        parts = list(parts)
        self.parts += parts
        if shots := sum(part.shots for part in parts):
            self.by_stage[stage] += shots
            if self.progress is not None:
                self.progress(stage, shots)
