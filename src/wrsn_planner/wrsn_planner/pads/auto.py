"""What `pads: auto` does. The search is loaded only when a pad is needed, which is seldom."""

from dataclasses import replace

import numpy as np

from wrsn_planner.model import Budget, Site
from wrsn_planner.pads.needs import charge_share, refusals, request_after_a_wait
from wrsn_planner.travel import beyond_help, costs_of


def with_pads(site: Site, *, budget: Budget, seed: int = 0) -> Site:
    """The site with the pads that bring every sensor within reach, if it allows new ones.

    A sensor that no pad can help is passed over: the planner reports it as unserved.
    """
    if not site.auto_pads or not site.drones:
        return site
    requests = [request_after_a_wait(sensor) for sensor in site.sensors]
    share = charge_share(site)
    refused = [requests[index] for index in refusals(site, requests, share)]
    as_of_today = [site.sensor_by_id[request.sensor_id].request() for request in refused]
    if all(all(beyond_help(costs_of(site, drone), as_of_today, share)) for drone in site.drones):
        return site

    from wrsn_planner.pads.placement import PadOptions, place_pads

    remaining_s = budget.remaining_s()
    compile_kernels()
    if budget.clock is not None and remaining_s is not None:
        budget = replace(budget, end_s=budget.clock() + remaining_s)
    placement = place_pads(site, PadOptions(), budget=budget, seed=seed)
    hopeless = {entry.request_id for entry in placement.left_out}
    # The ranges are for the worst heading, so they may ask for pads that help nobody.
    helps = any(request.id not in hopeless for request in refused)
    return placement.site if helps else site


def compile_kernels() -> None:
    """Compiles the search, or loads it from numba's cache, so that no time limit pays for it."""
    from wrsn_planner.pads import rounds
    from wrsn_planner.pads.bound import disks
    from wrsn_planner.pads.problem import Problem
    from wrsn_planner.pads.search import penalty

    points = np.eye(2)
    problem = Problem(points, np.ones(2), 1.0, np.zeros((1, 2)))
    penalty.shake(penalty.frame_of(problem), points, np.zeros((0, 9)))
    penalty.settle(penalty.frame_of(problem), points)
    disks.best_points(points, problem.radius_m, problem.land)
    rounds.Rounds(problem, rounds.Rates(1.0, 0.0, np.zeros(2), 1.0))
