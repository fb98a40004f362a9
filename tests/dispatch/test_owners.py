"""A drone's mode and a request's status each change in one place, by a table."""

import ast
import re
from dataclasses import FrozenInstanceError, replace
from itertools import product
from pathlib import Path
from typing import get_args

import pytest

from tests.builders import make_site, plan_in_order
from wrsn_planner import dispatch as d
from wrsn_planner.dispatch.fleet import modes
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.requests import store
from wrsn_planner.dispatch.table import IllegalTransition

SOURCE = Path(d.__file__).parent
PAGE = Path(__file__).parents[2] / "docs/algorithms/dispatch.md"
SITE = make_site()
SORTIE = plan_in_order(SITE).sorties[0]
HOME = SORTIE.origin


def active(kind):
    sortie = replace(SORTIE, origin=replace(HOME, kind=kind))
    return modes.ActiveSortie(d.Fly("d1", 1, sortie, (), 0.0), 0.0, 0.0, 0.0, HOME, 1.0)


def record_in(mode):
    record = DroneRecord(SITE.drones[0], HOME, 1.0, 0.0)
    way = {"flying": ["starting"], "landing": ["starting"], "adrift": ["lost"]}.get(mode, [])
    for step in [*way, mode]:
        enter(record, step)
    return record


def enter(record, mode):
    match mode:
        case "idle":
            record.stand(HOME, 0.0)
        case "starting":
            record.start(active("station"))
        case "flying":
            record.take_off(0.0) if record.mode == "starting" else record.start(active("air"))
        case "landing":
            record.land(d.Land("d1", 2, "a test"), 0.0)
        case "adrift":
            record.drift()
        case "grounded":
            record.ground("a test", futile=False)
        case _:
            record.release(modes.Released(mode, "a test"), HOME, ())


def test_a_drone_makes_the_transitions_of_its_table_and_no_other():
    for before, after in product(get_args(modes.Mode), repeat=2):
        record = record_in(before)
        if after in modes.TRANSITIONS[before] or before == after == "idle":
            enter(record, after)
            assert record.mode == after
        else:
            with pytest.raises(IllegalTransition, match=before):
                enter(record, after)
            assert record.mode == before


def test_a_drone_that_is_out_of_service_has_no_work():
    busy = record_in("idle")
    busy.assign([SORTIE], ())
    with pytest.raises(IllegalTransition, match="while it has work"):
        enter(busy, "lost")
    with pytest.raises(IllegalTransition, match="cannot be given work"):
        record_in("grounded").assign([SORTIE], ())


def test_neither_a_mode_nor_its_data_can_be_assigned():
    record = record_in("flying")
    with pytest.raises(AttributeError):
        record.mode = "idle"
    with pytest.raises(FrozenInstanceError):
        record.mode_data.active = None


@pytest.mark.parametrize(
    ("final", "then"), list(product(sorted(store.FINAL), get_args(d.RequestStatus)))
)
def test_a_final_status_is_final(final, then):
    requests = store.RequestStore(told := [], 10)
    for status in ("waiting", "assigned", final):
        requests.record(d.RequestChanged("r", "s0", status))
    with pytest.raises(IllegalTransition, match=f"from {final} to {then}"):
        requests.record(d.RequestChanged("r", "s0", then))
    assert (sum(isinstance(c, d.RequestChanged) for c in told), requests.open_count) == (3, 0)


def test_nothing_in_the_dispatcher_assigns_to_another_objects_fields():
    """But a policy owns its answer and its clusters, and the drain estimator its beliefs."""
    allowed = {"policies": ("decision", "situation"), "drain.py": ("belief",)}
    allowed["spkm.py"] = ("best", "cluster")
    found = []
    for path in SOURCE.rglob("*.py"):
        owners = ["self", *(name for part in path.parts for name in allowed.get(part, ()))]
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in owners:
                private = re.match("_[a-z]", node.attr) and node.attr != "_replace"
                if private or not isinstance(node.ctx, ast.Load):
                    found.append(f"{path.name}: {ast.unparse(node)}")
    assert found == []


def test_the_manual_draws_the_transition_table():
    (diagram,) = re.findall(r"```mermaid\nstateDiagram-v2\n(.*?)```", PAGE.read_text(), re.S)
    (inside,) = re.findall(r"as service \{(.*?)\}", diagram, re.S)
    assert set(re.findall(r"--> (\w+)", inside)) == set(modes.IN_SERVICE)
    drawn = {mode: set() for mode in get_args(modes.Mode)}
    for before, after in re.findall(r"(\w+) --> (\w+)", diagram):
        for mode in modes.IN_SERVICE if before == "service" else [before]:
            drawn[mode].add(after)
    assert drawn == modes.TRANSITIONS
