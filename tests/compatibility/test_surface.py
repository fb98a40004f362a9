"""To release more, run: python -m tests.compatibility"""

import pytest

from tests.compatibility.runs import GROUPS
from tests.compatibility.surface import commands, released, surface


def command_of(line):
    """The command whose run gives this line of released.txt, if any does."""
    kind, case, *_ = line.split()
    name = case.partition(":")[0]
    return name if kind in ("json", "status") and name != "interrupted" else None


def assert_same(found, command_names):
    pinned = {line for line in released() if command_of(line) in command_names}
    assert sorted(pinned - found) == [], "released, and gone"
    assert sorted(found - pinned) == [], "public, and not pinned"


def test_names_flags_choices_and_messages_are_those_released():
    assert_same(surface(), [None])


@pytest.mark.parametrize("group", GROUPS, ids=lambda group: group.__name__)
def test_json_keys_and_exit_statuses_are_those_released(group, tmp_path):
    assert_same(set(group(tmp_path)), GROUPS[group])


def test_every_command_is_run():
    assert sorted(name for names in GROUPS.values() for name in names) == sorted(commands())
