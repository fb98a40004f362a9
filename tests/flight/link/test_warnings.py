"""From status texts and events to what the operator reads."""

import pytest

from wrsn_planner.flight.link import warnings
from wrsn_planner.flight.link.warnings import Warnings


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now_s = 100.0

        def monotonic(self):
            return self.now_s

    monkeypatch.setattr(warnings, "time", clock := Clock())
    return clock


def event(number, level=2, arguments=()):
    return {"id": number, "log_levels": 0x40 | level, "arguments": [*arguments, *[0] * 40]}


def test_a_text_in_parts_is_put_together_and_chatter_is_left_out(clock):
    heard = Warnings()
    heard.hear_text({"severity": 6, "text": "Takeoff detected", "id": 0})
    heard.hear_text({"severity": 2, "text": "a" * 50, "id": 7})
    assert heard.take(9) == []
    heard.hear_text({"severity": 2, "text": "b\x1b\t", "id": 7})
    heard.hear_text({"severity": 3, "text": "c" * 50, "id": 8})
    clock.now_s += 2
    assert heard.take(9) == ["a" * 50 + "b", "c" * 50]


def test_an_unknown_event_is_passed_on_only_if_no_text_came_with_it(clock):
    heard = Warnings()
    heard.hear_event(event(0x1000001))
    heard.hear_text({"severity": 2, "text": "Compass failure", "id": 0})
    clock.now_s += 5
    heard.hear_event(event(0x1000002))
    heard.hear_event(event(0x1000003, level=6))
    clock.now_s += 5
    text, wordless = heard.take(9)
    assert text == "Compass failure" and "0x1000002" in wordless
