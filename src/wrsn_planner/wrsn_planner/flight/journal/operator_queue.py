"""An operator's orders, passed to the controller through its journal. No port is opened."""

import time
from dataclasses import dataclass
from typing import Literal

from wrsn_planner.dispatch.events import Instruction
from wrsn_planner.flight.journal.store import Journal, encode
from wrsn_planner.model import FlightError, InputError

_UNREAD = "unread"


@dataclass(frozen=True, slots=True)
class _Queued:
    instruction: Instruction
    by: str = ""


@dataclass(frozen=True, slots=True)
class StoredOrder:
    """ "sent" is once each vehicle has taken a command that carries it out, and "done" once
    telemetry shows the effect. "overtaken" is by a later order, a pilot or a loss."""

    number: int
    instruction: Instruction
    by: str
    stored_s: float
    stage: Literal["stored", "sent", "done", "refused", "overtaken"] = "stored"
    reason: str = ""
    sent_s: float | None = None
    done_s: float | None = None
    waits_for: tuple[str, ...] = ()
    """The drones that have yet to show the effect."""


def send(journal: Journal, instruction: Instruction, by: str = "") -> int:
    with journal.transaction():
        # The release that flies from a journal of version 1 refuses a key that it does not know.
        is_first = journal.execute("PRAGMA user_version") == [(1,)]
        queued = {"instruction": instruction} if is_first else _Queued(instruction, by)
        journal.execute("INSERT INTO mail (json) VALUES (?)", encode(queued))
        return int(journal.execute("SELECT last_insert_rowid()")[0][0])


def await_answer(journal: Journal, number: int, timeout_s: float) -> None:
    """An order that nobody reads is taken back, so that it cannot take effect much later."""
    deadline_s = time.monotonic() + timeout_s
    while (answer := journal.execute("SELECT answer FROM mail WHERE id = ?", number)[0][0]) is None:
        if time.monotonic() > deadline_s or not journal.is_controlled():
            journal.execute(
                "UPDATE mail SET answer = ? WHERE id = ? AND answer IS NULL", _UNREAD, number
            )
        time.sleep(0.05)
    if answer == _UNREAD:
        raise FlightError("The flight has ended or hangs, and did not read the order.")
    if answer:
        raise InputError(answer)


def unread(journal: Journal) -> list[tuple[int, Instruction]]:
    rows = journal.execute("SELECT id, json FROM mail WHERE answer IS NULL ORDER BY id")
    return [(number, journal.decode(_Queued, text).instruction) for number, text in rows]


def sender(journal: Journal, number: int) -> str:
    ((text,),) = journal.execute("SELECT json FROM mail WHERE id = ?", number)
    return journal.decode(_Queued, text).by
