import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import wrsn_planner
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.dispatch import Operator
from wrsn_planner.flight import Controller, Journal, read_record, review
from wrsn_planner.flight.executor.checkpoint import Memory
from wrsn_planner.flight.journal import operator_queue
from wrsn_planner.model import FlightError, InputError

STORED = Path(__file__).parents[2] / "compatibility/stored/journal-1.sqlite"


def test_only_one_controller_has_a_journal_and_others_may_read(tmp_path):
    path = tmp_path / "j"
    with Journal(path) as journal:
        journal.put("facts", "k", 1)
        with pytest.raises(FlightError, match="Two cannot use one journal"):
            Journal(path)
        with Journal(path, control=False) as reader:
            assert reader.get("facts", "k", int) == 1
            assert reader.is_controlled()
    with Journal(path, control=False) as reader:
        assert not reader.is_controlled()


def test_a_transaction_that_fails_leaves_nothing():
    journal = Journal(None)
    with pytest.raises(ZeroDivisionError), journal.transaction():
        journal.put("facts", "k", 1)
        raise ZeroDivisionError
    assert journal.get("facts", "k", int) is None


@pytest.mark.parametrize(
    ("change", "said"),
    [("PRAGMA user_version = 99", "version 99"), ("PRAGMA application_id = 0", "not a journal")],
)
def test_a_file_of_another_version_or_program_is_refused(tmp_path, change, said):
    Journal(path := tmp_path / "j").close()
    with closing(sqlite3.connect(path)) as db:
        db.execute(change)
    with pytest.raises(InputError, match=said):
        Journal(path)


def test_an_order_that_waits_outlives_a_fresh_start():
    with Journal(None) as journal:
        number = operator_queue.send(journal, Operator("pause"))
        journal.start_again()
        assert operator_queue.unread(journal) == [(number, Operator("pause"))]


def test_a_damaged_file_is_refused_and_left_as_it_is(tmp_path):
    (path := tmp_path / "j").write_bytes(junk := b"not a database" * 100)
    with pytest.raises(InputError, match="cannot be read as a journal"):
        Journal(path)
    assert path.read_bytes() == junk


def test_a_journal_resumes_only_its_own_site_and_plan():
    journal, site = Journal(None), quick_site()
    Controller(site, journal, plan=plan_of(site))
    with pytest.raises(InputError, match="another site or plan"):
        Controller(site, journal)


def test_the_stored_journal_opens_whole_and_resumes(tmp_path):
    """It was left in the middle of a flight, with a row in every table."""
    with Journal(path := shutil.copy(STORED, tmp_path), control=False) as journal:
        tables = journal.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    with Journal(path) as journal:
        assert all(journal.execute(f"SELECT 1 FROM {table}") for (table,) in tables)
        record = read_record(journal)
        assert [s.outcome for s in record.flown] == ["diverted", "completed", "not seen to end"]
        assert all(sortie.track for sortie in record.flown)
        assert review(record).served == ["s0"]
        assert len(operator_queue.unread(journal)) == 1
        assert journal.get("executors", "d1", Memory).job.lifted
        controller = Controller(record.site, journal, plan=record.plan)
        assert controller.now_s > record.flown[-1].start_s
        assert controller.drones()[0].mode == "flying"
        assert [request.id for request in controller.open_requests()] == ["s1"]


def test_all_sql_is_in_the_journal_package():
    source = Path(wrsn_planner.__file__).parent
    sql = re.compile(r"import sqlite3|\.execute(_many)?\(|\b(SELECT|INSERT|PRAGMA) ")
    # A GeoPackage is an SQLite file too, and its reader must look at the schema.
    paths = set(source.rglob("*.py")) - {source / "formats/geo/gis.py"}
    folders = {path.parent for path in paths if sql.search(path.read_text())}
    assert folders == {source / "flight/journal"}
