"""Rows that know which of them the journal has yet to see."""

from collections.abc import Iterator
from typing import Generic, TypeVar

Row = TypeVar("Row")


class IllegalTransition(RuntimeError):
    """A change that a drone's or a request's transition table forbids. It is always a bug."""


class Table(Generic[Row]):
    """Read `rows` freely; write through `put` and `drop`.

    A row that comes and goes between two calls of `take_changes` leaves no trace, so a driver
    that keeps no journal pays nothing that grows.
    """

    def __init__(self) -> None:
        self.rows: dict[str, Row] = {}
        self._stored: set[str] = set()
        self._changed: dict[str, None] = {}

    def load(self, key: str, row: Row) -> None:
        self.rows[key] = row
        self._stored.add(key)

    def put(self, key: str, row: Row) -> None:
        self.rows[key] = row
        self._changed[key] = None

    def drop(self, key: str) -> None:
        self.rows.pop(key, None)
        if key in self._stored:
            self._changed[key] = None
        else:
            self._changed.pop(key, None)

    def take_changes(self) -> Iterator[tuple[str, Row | None]]:
        """Each changed key with its row, or None where it was dropped."""
        changed, self._changed = self._changed, {}
        for key in changed:
            row = self.rows.get(key)
            if row is None:
                self._stored.discard(key)
            else:
                self._stored.add(key)
            yield key, row
