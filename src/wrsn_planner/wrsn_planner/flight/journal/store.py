"""The SQLite file from which a flight is resumed and reported. Its tables are in schema.sql."""

import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from importlib import resources
from itertools import chain
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from wrsn_planner.flight.journal.migrations import VERSION, migrate
from wrsn_planner.formats import from_json, to_json
from wrsn_planner.model import FlightError, InputError

T = TypeVar("T")
Shelf = Literal["facts", "drones", "executors"]

_APPLICATION_ID = int.from_bytes(b"wrsn")
_BUSY_S = 30.0
_ROWS_PER_STATEMENT = (128, 64, 32, 16, 8, 4, 2, 1)
_CACHE_KIB = 256
"""Rows are appended and seldom read, so SQLite's usual 2 MB would fill with pages of no use."""


class Journal:
    """Any thread may use it. With no path it lives in memory."""

    def __init__(self, path: Path | str | None, *, control: bool = True) -> None:
        """Only one process at a time can `control` a journal; others may read it and send mail."""
        self.path = None if path is None else Path(path)
        self._lock = threading.RLock()
        self._control = None
        if self.path is not None and control:
            self._control = _take_control(self.path)
        elif self.path is not None and not self.path.is_file():
            raise InputError(f"{self.path}: no such file. Nothing has been flown from there.")
        try:
            self._db = _open(self.path, control=control)
        except BaseException:
            if self._control is not None:
                self._control.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        with self._lock:
            self._db.close()
            if self._control is not None:
                self._control.close()

    def is_controlled(self) -> bool:
        try:
            if self.path is not None:
                _take_control(self.path, wait_s=0.0).close()
        except FlightError:
            return True
        return False

    @contextmanager
    def transaction(self, *, durable: bool = True) -> Iterator[None]:
        """Every commit survives a killed process; a durable one survives a power cut too."""
        with self._lock:
            self.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            self.execute("BEGIN IMMEDIATE")
            try:
                yield
                self.execute("COMMIT")
            except BaseException:
                self._db.rollback()
                raise

    @contextmanager
    def snapshot(self) -> Iterator[None]:
        """All that is read inside is of one moment, whoever writes meanwhile."""
        with self._lock:
            self.execute("BEGIN")
            try:
                yield
            finally:
                self._db.rollback()

    def execute(self, statement: str, *values: object) -> list[Any]:
        with self._lock, self._explained():
            return self._db.execute(statement, values).fetchall()

    def execute_many(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        with self._lock, self._explained():
            self._db.executemany(statement, rows)

    def replace_rows(self, table: str, rows: Sequence[Sequence[object]]) -> None:
        """Many rows to a statement. Each statement gives up the interpreter's lock, and waits long
        for it while the policy computes. Few sizes are used, since SQLite keeps each one."""
        done = 0
        for size in _ROWS_PER_STATEMENT:
            while len(rows) - done >= size:
                marks = ",".join([f"({','.join('?' * len(rows[0]))})"] * size)
                values = chain.from_iterable(rows[done : (done := done + size)])
                self.execute(f"REPLACE INTO {table} VALUES {marks}", *values)

    def put(self, shelf: Shelf, key: str, value: object) -> None:
        self.execute(f"REPLACE INTO {shelf} VALUES (?, ?)", key, encode(value))

    def get(self, shelf: Shelf, key: str, kind: type[T]) -> T | None:
        rows = self.execute(f"SELECT json FROM {shelf} WHERE key = ?", key)
        return self.decode(kind, rows[0][0]) if rows else None

    def start_again(self, keep_as: Path | None = None) -> None:
        """Empties the journal of all but its mail, after making a copy of it."""
        if keep_as is not None:
            keep_as.parent.mkdir(parents=True, exist_ok=True)
            self.execute("VACUUM INTO ?", str(keep_as))
        with self.transaction():
            for (table,) in self.execute("SELECT name FROM sqlite_master WHERE type = 'table'"):
                if table != "mail":
                    self.execute(f"DELETE FROM {table}")

    def decode(self, kind: type[T], text: str) -> T:
        try:
            return from_json(kind, json.loads(text))
        except (InputError, ValueError) as error:
            raise InputError(f"{self.path} is damaged or from a newer wrsn: {error}.") from None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            raise FlightError(f"The journal {self.path} cannot be used: {error}.") from None


def encode(value: object) -> str:
    return json.dumps(to_json(value), separators=(",", ":"))


def _take_control(path: Path, wait_s: float = 0.5) -> sqlite3.Connection:
    """SQLite's lock on a file beside the journal: it is portable, and dies with its process."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(f"{path.resolve()}.lock", wait_s, check_same_thread=False)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"Cannot write the journal {path}: {error}.") from None
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error:
        lock.close()
        raise FlightError(
            f"Another wrsn is flying from {path}. Two cannot use one journal; stop that one first."
        ) from None
    return lock


def _open(path: Path | None, *, control: bool) -> sqlite3.Connection:
    db = sqlite3.connect(path or ":memory:", _BUSY_S, isolation_level=None, check_same_thread=False)
    try:
        db.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
        if control and not db.execute("SELECT 1 FROM sqlite_master").fetchone():
            schema = resources.files(__package__).joinpath("schema.sql").read_text()
            db.execute("PRAGMA journal_mode = WAL")
            db.executescript(
                f"BEGIN; {schema}; PRAGMA application_id = {_APPLICATION_ID};"
                f"PRAGMA user_version = {VERSION}; COMMIT"
            )
        owner, version = (
            db.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version")
        )
        if owner != _APPLICATION_ID:
            raise InputError(f"{path} is not a journal that wrsn wrote. Move it away.")
        if not 1 <= version <= VERSION:
            raise InputError(
                f"{path} is a journal of version {version}, and this wrsn reads up to version "
                f"{VERSION}. Install a newer wrsn."
            )
        if control and version < VERSION:
            migrate(db, version)
    except InputError:
        db.close()
        raise
    except (sqlite3.DatabaseError, KeyError, TypeError, ValueError) as error:
        db.close()
        raise InputError(f"{path} cannot be read as a journal ({error}). Move it away.") from None
    return db
