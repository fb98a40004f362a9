"""mTS (Lin and others, 2018), reconstructed: a region for each drone, ranked by place and time."""

import math
from random import Random

from wrsn_planner.dispatch.assignment.situation import Decision, Situation
from wrsn_planner.dispatch.policies.baselines import spkm
from wrsn_planner.dispatch.policies.greedy import alarm_s, fill, without, xy
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.model import Request, Site
from wrsn_planner.travel import TourBudget


def best_ranked(budget: TourBudget, requests: list[Request]) -> Request:
    by_distance = {r.id: rank for rank, r in enumerate(sorted(requests, key=budget.flight_s))}
    by_life = {r.id: rank for rank, r in enumerate(sorted(requests, key=due_s))}

    def score(request: Request) -> float:
        distance, life = by_distance[request.id], by_life[request.id]
        return distance + life + math.log10(distance * life + 1)

    return min(requests, key=score)


class Mts:
    """In fairness, a drone with nothing to do in its own region helps in the others."""

    def __init__(self, site: Site, seed: int) -> None:
        points = [xy(sensor.position) for sensor in site.sensors]
        centres = spkm.random_centres(points, len(site.drones), Random(seed))
        regions = spkm.partition(points, [0.0] * len(points), centres, 1.0) if centres else []
        self._owners = {
            site.sensors[index].id: drone.id
            for drone, region in zip(site.drones, regions, strict=False)
            for index in region.members
        }

    def decide(self, situation: Situation) -> Decision:
        decision, waiting = Decision(alarm_s=alarm_s(situation)), situation.waiting
        ready = [drone for drone in situation.drones if drone.ready]
        present = {drone.id for drone in situation.drones}
        for helping in (False, True):
            for drone in ready:
                if drone.id in decision.tours:
                    continue
                others = set() if helping else present - {drone.id}
                own = [r for r in waiting if self._owners[r.sensor_id] not in others]
                if own and (tour := fill(drone.tour_budget(), own, best_ranked)):
                    decision.tours[drone.id] = tour
                    waiting = without(waiting, tour)
        return decision
