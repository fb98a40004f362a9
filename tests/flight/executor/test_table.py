"""The transition table, and that only its owner changes an executor's state."""

import ast
import re
from pathlib import Path

import pytest

import wrsn_planner
from wrsn_planner.flight.executor import phases
from wrsn_planner.flight.executor.phases import RULES, TRANSITIONS, Phase, Trigger

SOURCE = Path(wrsn_planner.__file__).parent
WRITERS = {
    "machine": set(),
    "memory": {"machine.py"},
    "job": {"machine.py", "progress.py"},
    "exchange": set(),
    "seen": {"observer.py", "progress.py"},
}


def edges():
    ruled = {(p, end) for p, rule in RULES.items() for end in (rule.then, rule.otherwise)}
    return ruled | {(p, end) for sources, end in TRANSITIONS.values() for p in sources}


def test_a_trigger_out_of_place_is_an_error():
    assert phases.after(Phase.READY, Trigger.CLEARED) is Phase.ARMING
    with pytest.raises(ValueError, match="CLEARED cannot happen in the phase released"):
        phases.after(Phase.RELEASED, Trigger.CLEARED)


def test_the_only_way_to_arming_is_through_the_preflight_and_the_read_back():
    way = [Phase.CHECKING, Phase.HOLDING, Phase.UPLOADING, Phase.VERIFYING, Phase.READY]
    for before, phase in zip(way, [*way[1:], Phase.ARMING], strict=True):
        assert {a for a, b in edges() if b is phase} == {before}


def test_the_manual_draws_every_phase_and_only_moves_of_the_table():
    text = (Path(__file__).parents[3] / "docs/operations.md").read_text()
    drawn = {(Phase(a), Phase(b)) for a, b in re.findall(r"^ +(\w+) --> (\w+)", text, re.M)}
    assert drawn <= edges()
    assert {p for edge in drawn for p in edge} == set(Phase) - {Phase.IDENTIFYING, Phase.ATTACHING}


def test_nothing_but_its_owner_assigns_to_an_executors_state():
    strays = []
    for path in (*SOURCE.glob("flight/**/*.py"), *SOURCE.glob("ros/*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                holder = ast.unparse(node.value).rpartition(".")[2].lstrip("_")
                if holder in WRITERS and path.name not in WRITERS[holder]:
                    strays.append(f"{path.name}:{node.lineno}")
    assert strays == []
