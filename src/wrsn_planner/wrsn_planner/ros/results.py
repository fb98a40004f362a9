"""Joins a drone's two topics into its reports: the state, and the results of its charges.

DDS does not keep the order between topics, so a state waits for the results that belong to it.
"""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from wrsn_planner.flight.messages import Report
from wrsn_planner.model import Charge

_WAIT_S = 2.0
_RESULTS_KEPT = 2000


class Joiner:
    def __init__(self) -> None:
        self._results: dict[tuple[str, float], Charge] = {}
        self._waiting: deque[Report] = deque()
        self._since_s = math.inf

    def hear_result(self, charge: Charge) -> None:
        self._results[charge.request_id, charge.start_s] = charge
        if len(self._results) > _RESULTS_KEPT:
            del self._results[next(iter(self._results))]

    def hear_state(self, report: Report) -> None:
        self._waiting.append(report)

    @property
    def lacks_results(self) -> bool:
        return bool(self._waiting) and any(
            (c.request_id, c.start_s) not in self._results for c in self._waiting[0].charges
        )

    def take(self, wall_s: float, *, patient: bool) -> Iterator[Report]:
        """The reports that are complete, or have waited for long enough, in their order."""
        while self._waiting:
            if patient and self.lacks_results:
                self._since_s = min(self._since_s, wall_s)
                if wall_s < self._since_s + _WAIT_S:
                    return
            report, self._since_s = self._waiting.popleft(), math.inf
            progress = (
                replace(
                    entry,
                    charges=tuple(map(self._result, entry.charges)),
                    cut_short=tuple(
                        self._result(replace(c, ending="interrupted")) for c in entry.cut_short
                    ),
                )
                for entry in report.progress
            )
            yield replace(report, progress=tuple(progress))

    def _result(self, charge: Charge) -> Charge:
        """A charge whose result never came stands as the state has it."""
        key = charge.request_id, charge.start_s
        if key not in self._results:
            self.hear_result(charge)
        return self._results[key]
