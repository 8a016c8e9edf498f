"""The shots of a journal that a run has not used yet, found by their setting.

Format 1 knows no settings: only the name of each request, a digest of its gates and repetitions.
This file is all that reads it. It names a setting's requests as that format did, for each number
of shots that the journal holds, and so finds them however many the run now asks for.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace

from symdisc.backends.programs.assembly import Assembled
from symdisc.data.digest import circuit_digest, digest_of
from symdisc.data.journal import Entry, Journal
from symdisc.data.setting import Setting
from symdisc.data.shots import ProductShots, SettingShots


def request_digest(setting: Setting, repetitions: int) -> str:
    """Seeds a request's simulation, and begins its name in a journal. It can never change."""
    circuits = map(circuit_digest, (setting.body, setting.tail))
    measured = tuple(map(int, setting.measured))
    return digest_of(setting.name, *circuits, measured, int(setting.copies), int(repetitions))


class StoredShots:
    """Hands out each entry once, a whole request at a time and in the order of arrival."""

    def __init__(self, journal: Journal | None) -> None:
        self._requests: dict[str, list[Entry]] = defaultdict(list)
        for entry in journal.entries() if journal is not None else ():
            self._requests[entry.request].append(entry)
        self.names = frozenset(self._requests)
        self._places = {name: place for place, name in enumerate(self._requests)}
        self._by_setting: dict[str, list[str]] = defaultdict(list)
        self._unidentified: dict[str, list[str]] = defaultdict(list)
        self._totals: dict[str, Counter[int]] = defaultdict(Counter)
        for name, (first, *_) in self._requests.items():
            if not isinstance(first.shots, SettingShots):
                continue
            if first.stage is not None:
                self._by_setting[first.shots.setting.key].append(name)
            else:
                self._unidentified[name.partition("/")[0]].append(name)
                self._totals[first.shots.setting.name][self._total(name)] += 1
        self.identified: list[Entry] = []

    def __bool__(self) -> bool:
        return bool(self._requests)

    def identify(self, assembled: Assembled, like: SettingShots, asked: int, stage: str) -> None:
        """Give a setting its requests of format 1. A cut-off one is known by what was `asked`."""
        key, concrete = like.setting.key, assembled.setting
        for repetitions in {asked, *self._totals.get(concrete.name, ())} if self._totals else ():
            for name in self._unidentified.pop(request_digest(concrete, repetitions), ()):
                self._requests[name] = [
                    entry._replace(stage=stage, shots=replace(like, counts=entry.shots.counts))
                    for entry in self._requests[name]
                    if isinstance(entry.shots, SettingShots)
                ]
                self.identified.append(self._requests[name][0])
                self._by_setting[key] = sorted(
                    [*self._by_setting[key], name], key=self._places.__getitem__
                )

    def count(self, setting: Setting) -> int:
        """The repetitions that are left of a setting."""
        return sum(map(self._total, self._by_setting.get(setting.key, ())))

    def take_request(self, setting: Setting, name: str) -> list[Entry]:
        """What is stored of this very request."""
        names = self._by_setting.get(setting.key, [])
        if name not in names:
            return []
        names.remove(name)
        return self._requests.pop(name)

    def take(self, setting: Setting, repetitions: float) -> list[Entry]:
        """The next requests of a setting, until they hold so many repetitions."""
        names, taken = self._by_setting.get(setting.key, []), []
        while names and repetitions > 0:
            repetitions -= self._total(names[0])
            taken += self._requests.pop(names.pop(0))
        return taken

    def take_all(self) -> Iterator[Entry]:
        """All whose settings are known."""
        self._by_setting.clear()
        for name in [name for name, each in self._requests.items() if each[0].stage is not None]:
            yield from self._requests.pop(name)

    @property
    def unidentified(self) -> int:
        """The repetitions of format 1 whose settings the run has not asked for."""
        return sum(self._total(name) for names in self._unidentified.values() for name in names)

    def _total(self, name: str) -> int:
        parts = (entry.shots for entry in self._requests[name])
        return sum(p.shots if isinstance(p, ProductShots) else p.counts.total for p in parts)
