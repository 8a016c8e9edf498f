"""Counts on disk, so that no shot is paid for twice. docs/execution.md describes the format."""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from symdisc.backends.programs.program import Reply
from symdisc.data.counts import Counts
from symdisc_devices.errors import InputError

FORMAT = 1
_APPLICATION_ID = int.from_bytes(b"symd")
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT}",
    """CREATE TABLE run (
        state TEXT NOT NULL, device TEXT, device_name TEXT, gate TEXT, noise INTEGER NOT NULL,
        seed TEXT NOT NULL, source TEXT NOT NULL, checksum INTEGER NOT NULL)""",
    """CREATE TABLE counts (
        experiment TEXT NOT NULL, start INTEGER NOT NULL, name TEXT NOT NULL,
        width INTEGER NOT NULL, outcomes BLOB NOT NULL, tallies BLOB NOT NULL,
        checksum INTEGER NOT NULL, PRIMARY KEY (experiment, start))""",
)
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


class Journal:
    """An open journal. Nothing is written to a file until it is known to be a sound one of ours.

    Args:
        read_only: The file must exist, and others may read it at the same time.
    """

    def __init__(self, path: Path, *, read_only: bool = False) -> None:
        self.path = path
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
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    def claim(self, origin: Origin) -> Origin:
        """Record the origin in a new journal, or check it against an old one's and return that.

        The two may differ in their source.
        """
        if self.origin is None:
            row = astuple(origin)
            with self._transaction():
                for statement in _SCHEMA:
                    self._database.execute(statement)
                self._database.execute(_insertion("run", len(row)), (*row, _checksum(row)))
            self.origin = origin
        elif difference := _difference(self.origin, origin):
            raise InputError(
                f"{self.path}: this journal was recorded {difference}, and counts are never mixed. "
                "Run with the same settings, or name a new journal."
            )
        elif self.origin.source != origin.source and not self.has_counts():
            self.origin = replace(self.origin, source=origin.source)
            with self._transaction():
                values = origin.source, _checksum(astuple(self.origin))
                self._database.execute("UPDATE run SET source = ?, checksum = ?", values)
        return self.origin

    def has_counts(self) -> bool:
        with self._explained():
            query = "SELECT 1 FROM counts LIMIT 1"
            return self.origin is not None and bool(self._database.execute(query).fetchall())

    def replies(self, key: str) -> list[Reply]:
        """What has been stored of an experiment."""
        query = "SELECT start, width, outcomes, tallies FROM counts WHERE experiment = ?"
        with self._explained():
            rows = self._database.execute(query, (key,)).fetchall()
        return [
            Reply(key, start, Counts(width, _integers(outcomes), _integers(tallies)))
            for start, width, outcomes, tallies in rows
        ]

    def store(self, replies: Iterable[tuple[str, Reply]]) -> None:
        """Add replies, each with its experiment's name. They are on disk when this returns."""
        with self._transaction():
            for name, (key, start, counts) in replies:
                blobs = (
                    array.astype("<i8").tobytes() for array in (counts.outcomes, counts.tallies)
                )
                row = key, start, name, counts.width, *blobs
                self._database.execute(_insertion("counts", len(row)), (*row, _checksum(row)))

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
        if version != FORMAT:
            raise InputError(
                f"{self.path}: the journal has format {version}, and this version of symdisc "
                f"reads format {FORMAT}. Upgrade symdisc."
            )
        if self._database.execute("PRAGMA integrity_check").fetchone() != ("ok",):
            raise sqlite3.DatabaseError("its tables are inconsistent")
        origins = self._database.execute("SELECT * FROM run").fetchall()
        if len(origins) != 1 or len(origins[0]) != len(fields(Origin)) + 1:
            raise sqlite3.DatabaseError("it does not say where its counts came from")
        for table in ("run", "counts"):
            for *row, checksum in self._database.execute(f"SELECT * FROM {table}"):
                if _checksum(row) != checksum:
                    raise sqlite3.DatabaseError("an entry does not match its checksum")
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
        except (sqlite3.Error, UnicodeDecodeError) as error:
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


def _insertion(table: str, columns: int) -> str:
    return f"INSERT INTO {table} VALUES ({'?, ' * columns}?)"


def _checksum(row: Iterable[object]) -> int:
    checksum = 0
    for value in row:
        checksum = zlib.crc32(value if isinstance(value, bytes) else f"{value};".encode(), checksum)
    return checksum


def _integers(blob: bytes) -> NDArray[np.int64]:
    return np.frombuffer(blob, dtype="<i8").astype(np.int64)
