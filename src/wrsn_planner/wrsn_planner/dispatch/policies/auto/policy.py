"""The default policy: each tour is optimised when it starts, with the whole field in view."""

import math

from wrsn_planner.dispatch.assignment.situation import AvailableDrone, Decision, Situation
from wrsn_planner.dispatch.policies.auto.hurrying import hurry
from wrsn_planner.dispatch.policies.auto.outlook import BUSY, Outlook, cycle_s
from wrsn_planner.dispatch.policies.auto.selection import Selector
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.model import Site

TOURS_AT_ONCE = 2
"""Further drones leave a second later, so that no decision takes long."""
LOOK_AGAIN_S = 600.0
CUSHION = 0.5
"""The slack kept for bursts of drain, in cycles of flight and recharge."""


class Auto:
    def __init__(self, site: Site, seed: int) -> None:
        self._selector = Selector(site, seed)
        self._busy = False
        self._rest_until_s = -math.inf

    def decide(self, situation: Situation) -> Decision:
        decision = Decision(alarm_s=-math.inf)
        if situation.drones:
            hurry(situation, decision, busy=self._busy)
        ready = [drone for drone in situation.drones if drone.ready]
        if ready and situation.waiting:
            self._launch(situation, ready, decision)
        return decision

    def _launch(
        self, situation: Situation, ready: list[AvailableDrone], decision: Decision
    ) -> None:
        """Rest while the fleet can afford to: emptier sensors make for fewer visits."""
        now_s = situation.now_s
        overdue = now_s >= situation.wait_ends_s
        decision.alarm_s = self._rest_until_s + 2 * cycle_s(ready[0])
        calm = min(map(due_s, situation.waiting)) > now_s + 2 * cycle_s(ready[0])
        if calm and not overdue and now_s < self._rest_until_s:
            decision.wake_s = min(decision.wake_s, self._rest_until_s)
            return
        outlook = Outlook(situation, self._selector.overhead_j)
        self._busy = outlook.load >= BUSY or outlook.is_behind()
        decision.alarm_s = math.inf
        for drone in ready:
            slack_s = outlook.slack_s() - CUSHION * outlook.cycle_s
            # Where nothing drains, the slack has no end, and resting gains nothing.
            if not overdue and outlook.load < 1 and 0 < slack_s < math.inf:
                self._rest_until_s = now_s + min(slack_s + 1, LOOK_AGAIN_S)
                decision.wake_s = min(decision.wake_s, self._rest_until_s)
                return
            if len(decision.tours) >= TOURS_AT_ONCE:
                decision.wake_s = now_s + 1.0
                return
            if tour := self._selector.tour(situation, outlook, drone, overdue=overdue):
                decision.tours[drone.id] = tour
