"""Which sensors one tour should visit: each is given a worth, and the optimiser chooses."""

from dataclasses import replace

import numpy as np

from wrsn_planner.dispatch.assignment.situation import AvailableDrone, Situation
from wrsn_planner.dispatch.policies.auto.outlook import DEPTH, Outlook
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.model import Budget, DroneState, Floats, Request, Site
from wrsn_planner.routing import Router, compile_kernels
from wrsn_planner.scheduling import Serve
from wrsn_planner.travel import SPARE, TourBudget

ITERATIONS = 80
CANDIDATES = 24
URGENCY = 1.0
"""What serving a sensor that is due now is worth, in the overheads of a visit."""
URGENCY_CYCLES = 0.7
"""That worth fades as a sensor has more time, over this many cycles of flight and recharge."""
OVERDUE = 20.0
"""The same for a request that has waited as long as it may."""
SHALLOWEST = 0.25
"""No sensor is topped up by less than this share of its battery."""
PART = 0.5
"""The share of its need that a sensor gets in a rush."""
LEARNING = 0.1


class Selector:
    def __init__(self, site: Site, seed: int) -> None:
        # Compiling takes seconds, which a fleet in the air does not have.
        compile_kernels()
        self._router, self._seed = Router(site), seed
        self.overhead_j: float | None = None
        """The flying that one visit has lately cost, charging aside."""

    def tour(
        self, situation: Situation, outlook: Outlook, drone: AvailableDrone, *, overdue: bool
    ) -> list[Request]:
        """The most pressing request that the drone can serve, and all that is worth adding."""
        budget = drone.tour_budget()
        pressing = np.argsort(outlook.due_s[: outlook.asking], kind="stable").tolist()
        open_rows = (row for row in pressing if outlook.open[row])
        anchor = next((row for row in open_rows if budget.fits(outlook.request(row))), None)
        if anchor is None:
            return []
        bonus_j = _bonus_j(outlook, overdue=overdue)
        partly = not situation.plain and outlook.is_rush()
        rows, requests, worth_j = {}, [], {}
        for row in _candidates(outlook, budget, anchor, bonus_j):
            request = outlook.request(row)
            if row < outlook.asking and not overdue:
                request = _limited(
                    request, situation.now_s, (PART if partly else 1) * outlook.need_j[row]
                )
            if row == anchor or budget.fits_whole(request):
                rows[request.id] = row
                requests.append(request)
                charge = drone.costs.charge(request, situation.now_s + outlook.cycle_s / 4)
                worth_j[request.id] = charge.energy_j + bonus_j[row] * request.priority
        del worth_j[requests[0].id]
        if not budget.fits_whole(requests[0]):
            requests = requests[:1]
        for request in self._optimised(situation, drone, budget, requests, worth_j):
            budget.add(request)
        outlook.open[[rows[request.id] for request in budget.requests]] = False
        if budget.requests:
            overhead_j = budget.flying_j / len(budget.requests)
            self.overhead_j = outlook.overhead_j + LEARNING * (overhead_j - outlook.overhead_j)
        return budget.requests

    def _optimised(
        self,
        situation: Situation,
        drone: AvailableDrone,
        budget: TourBudget,
        requests: list[Request],
        worth_j: dict[str, float],
    ) -> list[Request]:
        if len(requests) == 1:
            return requests
        airframe, start, physics = drone.airframe, drone.now, drone.costs.physics
        energy_j = airframe.floor_j + drone.spendable_j(start.energy_j) - SPARE * airframe.battery_j
        longest_s = airframe.usable_j / min(physics.charging_w, 0.9 * physics.hover_w)
        # The optimiser makes an optional stop only on time, but the dead are worth waking.
        late = {r.id for r in requests[1:] if due_s(r) < budget.start_s(r)}
        routes = self._router.route(
            [Serve(replace(r, deadline_s=None) if r.id in late else r) for r in requests],
            budget=Budget(iterations=ITERATIONS),
            starts={drone.id: DroneState(start.place, energy_j, start.time_s, start.carried_kg)},
            optional=worth_j,
            seed=self._seed,
            return_home=False,
            finish_by_s=min(situation.flying_ends_s, start.time_s + longest_s),
        )
        by_id = {request.id: request for request in requests}
        tours: list[list[Request]] = [[]]
        for stop in routes.stops.get(drone.id, ()):
            if isinstance(stop, Serve):
                tours[-1].append(by_id[stop.request.id])
            else:
                tours.append([])
        return next((tour for tour in tours if requests[0] in tour), requests[:1])


def _bonus_j(outlook: Outlook, *, overdue: bool) -> Floats:
    """What serving each sensor in this tour is worth, beyond the charging itself.

    Filling a sensor by some share of the usual depth saves that share of a later visit.
    """
    depth = outlook.need_j / outlook.room_j
    cycles = np.maximum(outlook.spare_s, 0) / (URGENCY_CYCLES * outlook.cycle_s)
    visits: Floats = depth / DEPTH + URGENCY * np.exp(-cycles)
    if overdue:
        visits[: outlook.asking] += OVERDUE * visits[: outlook.asking] + OVERDUE
    visits[outlook.asking :] *= depth[outlook.asking :] >= SHALLOWEST
    return outlook.overhead_j * visits


def _candidates(outlook: Outlook, budget: TourBudget, anchor: int, bonus_j: Floats) -> list[int]:
    """The anchor, then the rows that are worth most for the least way round."""
    detour_j = budget.detours_j(outlook.request(anchor), outlook.sensor_ids)
    appeal_j = np.where(outlook.open & (bonus_j > 0), bonus_j - 0.5 * detour_j, -np.inf)
    best = np.argsort(-appeal_j)[:CANDIDATES].tolist()
    return [anchor, *(row for row in best if row != anchor and appeal_j[row] > -np.inf)]


def _limited(request: Request, now_s: float, most_j: float) -> Request:
    return replace(
        request, target_j=min(request.target_j, request.energy_at(now_s) + float(most_j))
    )
