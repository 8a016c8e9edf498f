"""Counts on disk, so that no shot is paid for twice. docs/execution.md describes the format."""

import io
import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from symdisc.data import storage
from symdisc.data.counts import Counts
from symdisc.data.dataset import Dataset
from symdisc.data.setting import Setting
from symdisc.data.shots import ProductShots, SettingShots
from symdisc.groups.space import Space
from symdisc_devices.errors import InputError

FORMAT = 2
_APPLICATION_ID = int.from_bytes(b"symd")
_FORMAT_1 = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    """CREATE TABLE run (
        state TEXT NOT NULL, device TEXT, device_name TEXT, gate TEXT, noise INTEGER NOT NULL,
        seed TEXT NOT NULL, source TEXT NOT NULL, checksum INTEGER NOT NULL)""",
    """CREATE TABLE counts (
        experiment TEXT NOT NULL, start INTEGER NOT NULL, name TEXT NOT NULL,
        width INTEGER NOT NULL, outcomes BLOB NOT NULL, tallies BLOB NOT NULL,
        checksum INTEGER NOT NULL, PRIMARY KEY (experiment, start))""",
)
# Format 2 adds tables and changes none, so the migration cannot lose a shot.
_FORMAT_2 = (
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL, checksum INTEGER NOT NULL)",
    "CREATE TABLE settings (key TEXT PRIMARY KEY, fields TEXT NOT NULL, checksum INTEGER NOT NULL)",
    """CREATE TABLE requests (
        experiment TEXT PRIMARY KEY, setting TEXT NOT NULL, stage TEXT NOT NULL,
        checksum INTEGER NOT NULL)""",
    """CREATE TABLE bases (
        experiment TEXT NOT NULL, part INTEGER NOT NULL, stage TEXT NOT NULL, arrays BLOB NOT NULL,
        checksum INTEGER NOT NULL, PRIMARY KEY (experiment, part))""",
)
_TABLES = {1: ("run", "counts"), 2: ("run", "counts", "notes", "settings", "requests", "bases")}
_BUSY_SECONDS = 1.0
_SMALLEST_PAGE = 512


@dataclass(frozen=True)
class Origin:
    """Where a journal's counts come from.

    Attributes:
        state: The state's digest.
        device: The device's fingerprint.
        seed: In decimal, since it may not fit SQLite's integers.
        source: "simulator" for our own, or "sampler" for a user's.
    """

    state: str
    device: str | None
    device_name: str | None
    gate: str | None
    noise: int
    seed: str
    source: str


class Entry(NamedTuple):
    """Shots that arrived together: those of a request from its repetition `start` on.

    Attributes:
        stage: The column of the ledger. None in format 1, where the setting has only its name.
    """

    request: str
    start: int
    stage: str | None
    shots: SettingShots | ProductShots


class Journal:
    """An open journal. Nothing is written to a file until it is known to be a sound one of ours.

    Args:
        read_only: The file must exist, and others may read it at the same time.

    Attributes:
        notes: Plain JSON: the state's size, the kind of sampler, and what a finished run found.
        is_new: Whether it held no shot when it was opened.
    """

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path, self.version = path, 0
        self.notes: dict[str, Any] = {}
        if read_only and not path.exists():
            raise InputError(f"{path}: no such journal.")
        with self._explained():
            # Opening for writing lets SQLite undo a transaction that a kill left half done.
            self._database = sqlite3.connect(path.absolute(), _BUSY_SECONDS, isolation_level=None)
        try:
            with self._explained():
                self._database.execute("PRAGMA locking_mode = EXCLUSIVE")
                self._database.execute("BEGIN" if read_only else "BEGIN EXCLUSIVE")
                self.origin = self._verify()
                self._database.execute("COMMIT")
            self.is_new = not self.has_counts()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def claim(self, origin: Origin, space: Space) -> None:
        """Record the origin in a new journal, or check it against an old one's.

        The two may differ in their source.
        """
        self._space = {"levels": hex(space.levels), "registers": space.registers}
        if self.origin is not None and (difference := _difference(self.origin, origin)):
            raise InputError(
                f"{self.path}: this journal was recorded {difference}, and counts are never mixed. "
                "Run with the same settings, or name a new journal."
            )
        if self.origin != origin and self.is_new:
            with self._transaction():
                for statement in ("DELETE FROM run",) if self.origin else (*_FORMAT_1, *_FORMAT_2):
                    self._database.execute(statement)
                self._insert("run", *astuple(origin))
            self.origin, self.version = origin, self.version or FORMAT

    def has_counts(self) -> bool:
        tables = {"counts", "bases"}.intersection(_TABLES.get(self.version, ()))
        return any(self._rows(f"SELECT 1 FROM {table} LIMIT 1") for table in tables)

    def entries(self) -> list[Entry]:
        """All that is stored, in the order of arrival."""
        try:
            return list(self._entries()) if self.version else []
        except InputError:
            raise
        except storage.DAMAGE as error:
            raise InputError(f"{self.path}: {_explanation(error)}") from None

    def dataset(self) -> Dataset:
        """Its shots, for an analysis that has no state to run."""
        entries = self.entries()
        if not entries:
            raise InputError(f"{self.path}: the journal holds no counts.")
        if "space" not in self.notes:
            raise InputError(
                f"{self.path}: this journal has format 1, which does not say what was measured. "
                "Repeat its command with --replay, and analyse that result's data; or without "
                "--replay and with its sampler, which upgrades it and pays for nothing it holds."
            )
        parts = tuple(entry.shots for entry in entries if entry.stage is not None)
        return Dataset(self._stored_space(), parts, (self.path.name,), self.notes.get("findings"))

    def store(
        self, entries: Sequence[Entry], identified: Iterable[Entry], notes: Mapping[str, Any]
    ) -> None:
        """Add entries and notes. They are on disk when this returns.

        Args:
            identified: An entry of each request of format 1 whose setting is now known.
        """
        notes = {**notes, "space": self._space}
        with self._transaction():
            for statement in _FORMAT_2 if self.version < FORMAT else ():
                self._database.execute(statement)
            for name, value in notes.items():
                if self.notes.get(name, ...) != value:
                    self._insert("notes", name, json.dumps(value), conflict="REPLACE")
            for request, _, stage, part in (*identified, *entries):
                if isinstance(part, SettingShots):
                    key, described = part.setting.key, json.dumps(storage.setting_fields(part))
                    self._insert("settings", key, described, conflict="IGNORE")
                    self._insert("requests", request, key, stage, conflict="IGNORE")
            for request, start, stage, part in entries:
                if isinstance(part, ProductShots):
                    arrays = storage.zipped(storage.product_arrays(part))
                    self._insert("bases", request, start, stage, arrays)
                else:
                    counts = part.counts
                    blobs = (a.astype("<i8").tobytes() for a in (counts.outcomes, counts.tallies))
                    self._insert("counts", request, start, part.setting.name, counts.width, *blobs)
        self.version, self.notes = FORMAT, self.notes | notes

    def _entries(self) -> Iterator[Entry]:
        query = "SELECT experiment, stage, fields FROM requests JOIN settings ON setting = key"
        known = {row[0]: row[1:] for row in (self._rows(query) if self.version > 1 else ())}
        for request, start, name, width, *blobs, _ in self._rows(
            "SELECT * FROM counts ORDER BY rowid"
        ):
            outcomes, tallies = map(_integers, blobs)
            stage, described = known.get(request, (None, None))
            if described is None:
                part = SettingShots(Setting(name, ()), Counts(width, outcomes, tallies))
            else:
                part = storage.setting_shots(json.loads(described), outcomes, tallies)
            yield Entry(request, start, stage, part)
        query = "SELECT * FROM bases ORDER BY rowid"
        for request, start, stage, content, _ in self._rows(query) if self.version > 1 else ():
            with storage.unzipped(io.BytesIO(content), self.path) as arrays:
                rows = storage.product_shots(arrays, self._stored_space().num_qubits)
            yield Entry(request, start, stage, rows)

    def _stored_space(self) -> Space:
        return Space(int(self.notes["space"]["levels"], 16), self.notes["space"]["registers"])

    def _rows(self, query: str) -> list[Any]:
        with self._explained():
            return self._database.execute(query).fetchall()

    def _insert(self, table: str, *row: object, conflict: str = "ABORT") -> None:
        statement = f"INSERT OR {conflict} INTO {table} VALUES ({'?, ' * len(row)}?)"
        self._database.execute(statement, (*row, _checksum(row)))

    def _verify(self) -> Origin | None:
        """The origin, or None if the file is new."""
        (application,) = self._database.execute("PRAGMA application_id").fetchone()
        (version,) = self._database.execute("PRAGMA user_version").fetchone()
        (tables,) = self._database.execute("SELECT count(*) FROM sqlite_master").fetchone()
        # SQLite takes a file of one byte for an empty one.
        if not (application or version or tables or self.path.stat().st_size % _SMALLEST_PAGE):
            return None
        if application != _APPLICATION_ID:
            raise InputError(f"{self.path}: this is not a symdisc journal. It was left as it is.")
        if version not in _TABLES:
            raise InputError(
                f"{self.path}: the journal has format {version}, and this version of symdisc "
                f"reads formats up to {FORMAT}. Upgrade symdisc."
            )
        if self._database.execute("PRAGMA integrity_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("its tables are inconsistent")
        origins = self._database.execute("SELECT * FROM run").fetchall()
        if len(origins) != 1 or len(origins[0]) != len(fields(Origin)) + 1:
            raise sqlite3.DatabaseError("it does not say where its counts came from")
        for table in _TABLES[version]:
            for *row, checksum in self._database.execute(f"SELECT * FROM {table}"):
                if _checksum(row) != checksum:
                    raise sqlite3.DatabaseError("an entry does not match its checksum")
        notes = self._database.execute("SELECT name, value FROM notes") if version > 1 else ()
        self.version, self.notes = version, {name: json.loads(value) for name, value in notes}
        return Origin(*origins[0][:-1])

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._explained(), self._database:
            self._database.execute("BEGIN")
            yield

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, UnicodeDecodeError, json.JSONDecodeError) as error:
            raise InputError(f"{self.path}: {_explanation(error)}") from None


def _explanation(error: Exception) -> str:
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            return "the journal is busy: another run is using it. Wait for that, or name another."
        case sqlite3.SQLITE_NOTADB:
            return "this is not a symdisc journal, or it is damaged. It was left as it is."
        case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
            return (
                f"the journal cannot be written ({error}). What it holds is safe: free some disk "
                "space, and run the same command to resume."
            )
        case sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_READONLY | sqlite3.SQLITE_PERM:
            return "the journal cannot be opened for writing. Check the folder and its permissions."
    return f"the journal is damaged ({error}). It was left as it is; restore it or name another."


def _difference(stored: Origin, wanted: Origin) -> str | None:
    if stored.state != wanted.state:
        return "for another state"
    if stored.device != wanted.device:
        if stored.device_name == wanted.device_name:
            return f"with another calibration of the device {stored.device_name}"
        return f"on the device {stored.device_name}" if stored.device else "with no device"
    if stored.gate != wanted.gate:
        return f"with the gate {stored.gate}"
    if stored.noise != wanted.noise:
        return "with noise" if stored.noise else "without noise"
    return f"with the seed {stored.seed}" if stored.seed != wanted.seed else None


def _checksum(row: Iterable[object]) -> int:
    checksum = 0
    for value in row:
        checksum = zlib.crc32(value if isinstance(value, bytes) else f"{value};".encode(), checksum)
    return checksum


def _integers(blob: bytes) -> NDArray[np.int64]:
    return np.frombuffer(blob, dtype="<i8").astype(np.int64)
