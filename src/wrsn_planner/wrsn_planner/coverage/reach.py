"""Pads for ground that lies beyond the fleet's range."""

from dataclasses import replace

import numpy as np

from wrsn_planner.airspace.geometry import thinned
from wrsn_planner.coverage.stops import PIECES_PER_SORTIE
from wrsn_planner.coverage.survey import survey_of
from wrsn_planner.coverage.viewpoints import viewpoints
from wrsn_planner.model import Budget, Sensor, Site
from wrsn_planner.pads import with_pads


def with_coverage_pads(site: Site, *, budget: Budget, seed: int = 0) -> Site:
    """The site with the pads that `pads: auto` needs, for its area as well as its sensors.

    Viewpoints stand in as sensors whose charge takes as much as a few pieces of a sweep.
    """
    if not site.auto_pads:
        return site
    survey = survey_of(site, len(site.sensors))
    costs = survey.costs
    work_j = 2 * costs.airframe.usable_j / PIECES_PER_SORTIE
    step_m = 1000 * work_j / costs.physics.leg(1000.0, 0.0).energy_j / 4
    hull = survey.ground.buffer(0).simplify(survey.radius_m / 4)
    places = [place for place, _ in viewpoints(hull, survey.flyable, survey.radius_m)]
    need_j = work_j * costs.airframe.delivered_w / costs.physics.charging_w
    stand_ins = tuple(
        Sensor(f"view\n{number}", costs.airspace.point(x_m, y_m), capacity_j=need_j, energy_j=0.0)
        for number, (x_m, y_m) in enumerate(thinned(np.reshape(places, (-1, 2)), step_m).tolist())
    )
    # A drone that cannot observe is not flown, so its range must not count. Its spot stays.
    drones = tuple(
        drone if drone in survey.drones else replace(drone, airframe=costs.airframe)
        for drone in survey.site.drones
    )
    to_reach = replace(survey.site, sensors=site.sensors + stand_ins, drones=drones)
    return replace(site, pads=with_pads(to_reach, budget=budget, seed=seed).pads)
