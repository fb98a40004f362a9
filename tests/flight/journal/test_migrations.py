"""Journals of each version open whole, and resume."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.flight.live import fly_process
from wrsn_planner.dispatch import Operator
from wrsn_planner.flight import Controller, Journal, read_record
from wrsn_planner.flight.journal import migrations, operator_queue
from wrsn_planner.model import InputError

STORED = Path(__file__).parents[2] / "compatibility/stored"
KILLED = {1: "killed-flight-1/journal.sqlite", 2: "journal-2.sqlite"}
"""By version, a flight of one plan that was ended with SIGKILL."""


def contents(path):
    with closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA user_version").fetchone()[0], list(db.iterdump())


def old_journal(folder, **changes):
    """Version 1, with these changes to the row of d1, which flies."""
    path = shutil.copy(STORED / "journal-1.sqlite", folder)
    with closing(sqlite3.connect(path)) as db, db:
        (text,) = db.execute("SELECT json FROM dispatcher WHERE key = 'drone/d1'").fetchone()
        db.execute("DELETE FROM dispatcher WHERE key = 'drone/d1'")
        row = json.dumps(json.loads(text) | changes)
        db.execute("INSERT INTO dispatcher VALUES ('drone/d1', ?)", (row,))
    return path


def resumed(journal):
    record = read_record(journal)
    return Controller(record.site, journal, plan=record.plan)


@pytest.mark.parametrize("version", range(1, migrations.VERSION + 1))
def test_a_flight_that_was_killed_in_the_air_resumes_to_its_end(tmp_path, version):
    folder = shutil.copytree(STORED / "killed-flight-1", tmp_path / "plan")
    shutil.copy(STORED / KILLED[version], folder / "journal.sqlite")
    assert contents(folder / "journal.sqlite")[0] == version
    with Journal(folder / "journal.sqlite", control=False) as journal:
        before = read_record(journal)
    assert 0 < len(before.charges) < 4 and before.reports["d1"].airborne
    with fly_process(folder) as process:
        stdout, stderr = process.communicate()
    assert process.returncode == 0 and "Resuming" in stderr, stderr
    assert sorted(json.loads(stdout)["served"]) == ["s0", "s1", "s2", "s3"]
    with Journal(folder / "journal.sqlite", control=False) as journal:
        charges = read_record(journal).charges
    assert len(charges) == 4 and charges[: len(before.charges)] == before.charges
    assert contents(folder / "journal.sqlite")[0] == migrations.VERSION


def test_reading_an_old_journal_and_sending_it_an_order_do_not_migrate_it(tmp_path):
    before = contents(path := old_journal(tmp_path))
    with Journal(path, control=False) as journal:
        record = read_record(journal)
        assert contents(path) == before
        operator_queue.send(journal, Operator("return"))
    assert contents(path)[0] == 1
    with Journal(path) as journal:
        assert read_record(journal) == record
        assert operator_queue.unread(journal)[-1][1] == Operator("return")


def test_a_migration_that_fails_at_its_last_row_changes_nothing(tmp_path):
    before = contents(path := old_journal(tmp_path, mode="juggling"))
    with pytest.raises(InputError, match="juggling"):
        Journal(path)
    assert contents(path) == before


NO_WORK = {"flight": None, "replaced": None, "queue": [], "requests": [], "on_plan": False}
LAND = {"drone_id": "d1", "command_id": 9, "reason": "told"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"mode": "starting"}, ("starting", False, True, "")),
        ({"mode": "landing", "land": LAND, "kept_down": True}, ("landing", True, True, "")),
        ({"mode": "landing", "land": None}, ("flying", False, True, "")),
        (NO_WORK | {"mode": "landing", "land": LAND}, ("landing", False, False, "")),
        (NO_WORK | {"mode": "idle", "paused": True}, ("idle", True, False, "")),
        (NO_WORK | {"mode": "adrift", "returning": True}, ("adrift", True, False, "")),
        *(
            (NO_WORK | {"mode": mode, "why": "a cause"}, (mode, False, False, "a cause"))
            for mode in ("piloted", "grounded", "lost")
        ),
    ],
)
def test_every_mode_of_version_1_is_carried_over(tmp_path, changes, expected):
    with Journal(old_journal(tmp_path, **{"paused": False} | changes)) as journal:
        status = resumed(journal).drones()[0]
    assert (status.mode, status.paused, status.command is not None, status.note) == expected


@pytest.mark.parametrize(
    ("key", "text", "said"), [("drone/d1", "{", "damaged"), ("kite/k1", "1", "unknown row")]
)
def test_a_damaged_row_is_named(tmp_path, key, text, said):
    with Journal(old_journal(tmp_path)) as journal:
        journal.execute("REPLACE INTO dispatcher VALUES (?, ?)", key, text)
        with pytest.raises(InputError, match=said):
            resumed(journal)
