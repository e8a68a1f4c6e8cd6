"""The journal: commands, arrivals and faults in SQLite, and the state that outlives a restart."""

import contextlib
import sqlite3
import threading
from collections.abc import Iterator, Mapping
from dataclasses import astuple, dataclass, fields
from datetime import UTC, datetime
from pathlib import Path

from mis import InputError, MisError
from mis._clock import SYSTEM_CLOCK, Clock
from mis._documents import check_format
from mis._output import csv_text, write_file
from mis._text import StrPath

JOURNAL_FORMAT = 1
MAX_ENTRIES = 100_000
_FLUSH_S = 60.0
_MAX_DETAIL = 500
_RESERVE_BYTES = 1 << 18
_SCHEMA = f"""
BEGIN;
CREATE TABLE entries (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, kind TEXT NOT NULL, design_id TEXT NOT NULL,
    detail TEXT NOT NULL, user TEXT, x_mm REAL, y_mm REAL
);
CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL);
PRAGMA user_version = {JOURNAL_FORMAT};
COMMIT;
"""


class JournalError(MisError):
    """The journal cannot be written."""


@dataclass(frozen=True)
class Entry:
    """`kind` is command, arrival, fault or daemon. `time` is the wall clock, in UTC."""

    time: str
    kind: str
    design_id: str
    detail: str
    user: str | None = None
    x_mm: float | None = None
    y_mm: float | None = None


class Journal:
    """Keeps the latest `max_entries`. Arrivals are written once a minute, to spare an SD card."""

    def __init__(
        self,
        path: StrPath,
        design_id: str,
        *,
        clock: Clock = SYSTEM_CLOCK,
        max_entries: int = MAX_ENTRIES,
    ) -> None:
        self._path, self._design_id, self._clock, self._max_entries = (
            Path(path),
            design_id,
            clock,
            max_entries,
        )
        self._lock = threading.Lock()
        self._waiting: list[Entry] = []
        self._unsaved: dict[str, str] = {}
        self._flushed_at = clock.monotonic()
        self._reserve = self._path.with_suffix(".reserve")
        with _opening(self._path) as database:
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            database.execute("PRAGMA wal_autocheckpoint = 64")
            if not database.execute("PRAGMA user_version").fetchone()[0]:
                database.executescript(_SCHEMA)
            self.state: dict[str, str] = dict(database.execute("SELECT key, value FROM state"))
        self._database = database
        if not self._reserve.exists():
            with contextlib.suppress(InputError):
                write_file(self._reserve, b"\xff" * _RESERVE_BYTES)

    def note(
        self,
        kind: str,
        detail: str,
        user: str | None = None,
        at_mm: tuple[float, float] | None = None,
    ) -> None:
        """Add an entry that may wait for the next write."""
        entry = self._entry(kind, detail, user, at_mm)
        with self._lock:
            self._waiting = [*self._waiting[-10_000:], entry]

    def record(
        self,
        kind: str,
        detail: str,
        user: str | None = None,
        state: Mapping[str, str] | None = None,
    ) -> None:
        """Write an entry and the state, and sync. If that fails, neither is kept."""
        with self._lock:
            self._write([self._entry(kind, detail, user, None)], state or {})

    def insist(self, kind: str, detail: str, state: Mapping[str, str] | None = None) -> bool:
        """`record` for what has already happened. Says whether it is on disk; if not, it waits.

        On a full disk it gives up a reserve of space, so that a latch still outlives a restart.
        """
        with self._lock:
            self._waiting = [*self._waiting[-10_000:], self._entry(kind, detail, None, None)]
            self._unsaved |= state or {}
            for _ in range(2):
                with contextlib.suppress(JournalError):
                    self._write([], {})
                    return True
                with contextlib.suppress(OSError):
                    self._reserve.unlink()
            return False

    def flush(self, *, if_due: bool = False) -> None:
        """Write what is waiting, if the disk allows."""
        with self._lock, contextlib.suppress(JournalError):
            due = self._clock.monotonic() > self._flushed_at + _FLUSH_S
            if self._waiting and (due or not if_due):
                self._write([], {})

    def close(self) -> None:
        """Flush and close."""
        self.flush()
        self._database.close()

    def _entry(
        self, kind: str, detail: str, user: str | None, at_mm: tuple[float, float] | None
    ) -> Entry:
        time = datetime.fromtimestamp(max(0, self._clock.time()), UTC).isoformat(
            timespec="milliseconds"
        )
        x, y = (round(at_mm[0], 4), round(at_mm[1], 4)) if at_mm else (None, None)
        return Entry(time, kind, self._design_id, detail[:_MAX_DETAIL], user, x, y)

    def _write(self, entries: list[Entry], state: Mapping[str, str]) -> None:
        self._flushed_at = self._clock.monotonic()
        try:
            with self._database as database:
                rows = map(astuple, [*self._waiting, *entries])
                database.executemany("INSERT INTO entries VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", rows)
                database.executemany(
                    "REPLACE INTO state VALUES (?, ?)", {**self._unsaved, **state}.items()
                )
                database.execute(
                    "DELETE FROM entries WHERE id <= (SELECT max(id) FROM entries) - ?",
                    (self._max_entries,),
                )
        except sqlite3.Error as error:
            raise JournalError(
                f"{self._path}: cannot be written ({error}). Free some disk space."
            ) from None
        self._waiting, self._unsaved = [], {}


@contextlib.contextmanager
def _opening(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection to a journal that this release can read. It is closed if the block fails."""
    with contextlib.ExitStack() as cleanup:
        try:
            database = sqlite3.connect(path, timeout=1, check_same_thread=False)
            cleanup.callback(database.close)
            (found,) = database.execute("PRAGMA user_version").fetchone()
            check_format(path, "journal", found, JOURNAL_FORMAT)
            if not found and database.execute("SELECT 1 FROM sqlite_master").fetchone():
                raise sqlite3.DatabaseError("it is another program's database")
            yield database
        except sqlite3.Error as error:
            raise InputError(
                f"{path}: not usable as a journal ({error}). Check the disk, or move the file away."
            ) from None
        cleanup.pop_all()


def read_journal(path: StrPath) -> list[Entry]:
    """All entries, oldest first. The daemon may be running."""
    if not Path(path).is_file():
        raise InputError(f"{path}: no such journal. Give the daemon's --state-dir.")
    with _opening(Path(path)) as database:
        rows = database.execute("SELECT * FROM entries ORDER BY id").fetchall()
    database.close()
    return [Entry(*row[1:]) for row in rows]


def journal_csv(entries: list[Entry]) -> str:
    """Entries as CSV."""
    return csv_text([field.name for field in fields(Entry)], map(astuple, entries))
