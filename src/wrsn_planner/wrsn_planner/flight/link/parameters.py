"""Reading an autopilot's parameters over a link that loses messages.

ArduPilot, and PX4 before 1.17, are as silent about a parameter that they lack as about a request
that was lost. So each batch of requests ends with one for a parameter that is always there. Its
answer shows that the batch has been dealt with, and its absence how much the link loses.
"""

import threading
from collections import Counter
from collections.abc import Callable, Iterable

_BATCH = 8
"""Requests under way at once. Their answers fit a radio's buffer."""
_DOUBT = 1e-6
"""The accepted chance of taking a parameter for absent when only its messages were lost."""
_LEAST_TRIES = 4
_MOST_SILENT_BATCHES = 8


class ParameterReader:
    def __init__(self, request: Callable[[str], None], always_there: str = "SYS_AUTOSTART") -> None:
        self._request, self._always_there = request, always_there
        self._reading = threading.Lock()
        self._changed = threading.Condition()
        self._answers: dict[str, float | None] = {}
        self._asked = self._lost = 0
        """Requests for parameters that exist, and those of them that had no answer."""

    def hear(self, name: str, value: float | None) -> None:
        """None is the autopilot's own word that it has no such parameter."""
        with self._changed:
            self._answers[name] = value
            self._changed.notify_all()

    def read(self, names: Iterable[str], timeout_s: float) -> dict[str, float] | None:
        """Absent names are left out. None if the vehicle does not answer."""
        wanted = list(dict.fromkeys(names))
        found: dict[str, float | None] = {}
        misses: Counter[str] = Counter()
        silent = 0
        with self._reading:
            self._answers = {}
            while pending := [n for n in wanted if n not in found and not self._absent(misses[n])]:
                batch = sorted(pending, key=misses.__getitem__)[:_BATCH]
                answers = self._ask(batch, timeout_s)
                found |= answers
                silent = 0 if answers else silent + 1
                if silent == _MOST_SILENT_BATCHES:
                    return None
                self._asked += 1 + sum(name in answers for name in batch)
                self._lost += sum(misses.pop(name, 0) for name in answers)
                if self._always_there in answers:
                    misses.update(name for name in batch if name not in answers)
                else:
                    self._lost += 1
        return {name: value for name in wanted if (value := found.get(name)) is not None}

    def _ask(self, batch: list[str], timeout_s: float) -> dict[str, float | None]:
        for name in dict.fromkeys([*batch, self._always_there]):
            self._request(name)
        with self._changed:
            self._changed.wait_for(lambda: self._always_there in self._answers, timeout_s)
            answers, self._answers = self._answers, {}
        return answers

    def _absent(self, misses: int) -> bool:
        loss = (self._lost + 1) / (self._asked + self._lost + 2)
        return misses >= _LEAST_TRIES and loss**misses < _DOUBT
