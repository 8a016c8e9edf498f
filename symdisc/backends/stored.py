"""The shots of a journal that a run has not used yet, found by their setting.

Format 1 knows no settings: only the name of each request, a digest of its gates and repetitions.
This file is all that reads it. It names a setting's requests as that format did, for each number
of shots that the journal holds, and so finds them however many the run now asks for.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from symdisc.backends.programs.assembly import Assembled
from symdisc.data.digest import circuit_digest, digest_of
from symdisc.data.journal import Entry, Journal
from symdisc.data.setting import Setting, StoredSetting
from symdisc.data.shots import ProductShots, SettingShots

# Format 1's names of the settings of estimates, and how many copies those of a name prepare.
_ESTIMATES = {"tomography", "blind_tomography", "observable", "charge_readout", "schur_sampling"}
_COPIES = {"bell_test": 2, "paper_test": 2, "purity": 2, "schur_sampling": 4}


def request_digest(setting: Setting, repetitions: int) -> str:
    """Seeds a request's simulation, and begins its name in a journal. It can never change."""
    circuits = map(circuit_digest, (setting.body, setting.tail))
    measured = tuple(map(int, setting.measured))
    return digest_of(setting.name, *circuits, measured, int(setting.copies), int(repetitions))


class StoredShots:
    """Hands out each entry once, a whole request at a time and in the order of arrival."""

    def __init__(self, entries: Iterable[Entry], names: frozenset[str]) -> None:
        """`names` are those of all the journal's requests, which no new one may take."""
        self._requests: dict[str, list[Entry]] = defaultdict(list)
        for entry in entries:
            self._requests[entry.request].append(entry)
        self.names = names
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

    def has_held(self, setting: Setting) -> bool:
        return setting.key in self._by_setting

    def has_unidentified(self, *, with_estimate: bool) -> bool:
        return bool(self._unidentified and (not with_estimate or _ESTIMATES & self._totals.keys()))

    def take_all(self, num_qubits: int) -> Iterator[tuple[str, SettingShots | ProductShots]]:
        """Each part with its stage. One whose setting is unknown was paid for all the same."""
        for names in self._by_setting.values():
            names.clear()
        self._unidentified.clear()
        for name in list(self._requests):
            for _, _, stage, part in self._requests.pop(name):
                if stage is None and isinstance(part, SettingShots):
                    stage = "exploitation" if part.setting.name in _ESTIMATES else "discovery"
                    part = replace(part, setting=_opaque(name, part, num_qubits))
                yield str(stage), part

    def _total(self, name: str) -> int:
        parts = (entry.shots for entry in self._requests[name])
        return sum(p.shots if isinstance(p, ProductShots) else p.counts.total for p in parts)


def run_and_baseline(journal: Journal | None) -> tuple[StoredShots, StoredShots]:
    """The run's shots and a measured baseline's, which may share a setting but never a shot.

    Format 1 does not tell them apart, so there both are one.
    """
    entries = journal.entries() if journal is not None else []
    names = frozenset(entry.request for entry in entries)
    if any(entry.stage is None for entry in entries):
        return (together := StoredShots(entries, names)), together
    return (
        StoredShots((entry for entry in entries if entry.stage != "blind"), names),
        StoredShots((entry for entry in entries if entry.stage == "blind"), names),
    )


def _opaque(request: str, part: SettingShots, num_qubits: int) -> Setting:
    """A setting of format 1 of which only the name and the price are known."""
    name, width = part.setting.name, part.counts.width
    is_paired = width == 2 * num_qubits if name == "pauli_search" else width != num_qubits
    copies = 1 + is_paired if name in ("purity_pilot", "pauli_search") else _COPIES.get(name, 1)
    return StoredSetting(name, tuple(range(width)), copies=copies, key=request)
