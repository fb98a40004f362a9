"""Which sensors ask for charge in a period, and how one battery is shared among them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import shapely

from wrsn_planner.airspace import polygon
from wrsn_planner.coverage.survey import Survey
from wrsn_planner.model import BASE_ID, Floats, Request, Site
from wrsn_planner.scheduling import NoWayError, Serve, Work
from wrsn_planner.scheduling.tour import Tour
from wrsn_planner.travel import costs_of

_LEAST_TOP_UP = 0.01
"""Of a sensor's capacity: a visit never delivers less."""
_SPARE_J = 0.5  # Sharing a battery aims this far short of it, because it only converges.


@dataclass(frozen=True, slots=True)
class Allocation:
    case: Literal["full", "shared", "infeasible"]
    """Whether one sortie can fill the sensors, only keep them working, or not even that."""
    stops: tuple[Work, ...]
    least_j: float
    """What the sortie takes with the least charging that its case was judged by."""


def requests_for(site: Site, horizon_s: float) -> tuple[Request, ...]:
    """Lin's equation 10: those that would not last the horizon. Also those that ask anyway."""
    return tuple(
        sensor.request()
        for sensor in site.sensors
        if sensor.energy_j < sensor.target_j
        and (sensor.asks or sensor.energy_j - sensor.drain_w * horizon_s <= sensor.minimum_j)
    )


def round_s(site: Site) -> float:
    """A generous guess at how long the fleet takes to get round every sensor.

    A sensor that is passed over now must last until its turn in the next period, not only until
    that period begins. The distance is the bound of Lin's equation 6.
    """
    costs = costs_of(site, site.drones[0])
    places = [site.base.position, *(sensor.position for sensor in site.sensors)]
    points = shapely.multipoints([(place.x_m, place.y_m) for place in places])
    west, south, east, north = shapely.total_bounds([points, *map(polygon, site.area)])
    side_m = max(east - west, north - south)
    total = costs.physics.leg(side_m * (2 + math.sqrt(2 * len(site.sensors))), 0.0)
    for sensor in site.sensors:
        empty = replace(sensor.request(), energy_j=sensor.minimum_j)
        way = costs.serving(empty)
        if (charge := way.charge(empty, 0.0)).time_s < math.inf:
            total += way.down + charge + way.up
    return total.time_s + costs.physics.recharge_s(costs.airframe.usable_j, total.energy_j)


def allocate(
    survey: Survey, stops: Sequence[Work], spacing_m: float, horizon_s: float
) -> Allocation:
    """Lin's algorithm 3, on the first drone's flight through `stops`."""
    costs = survey.costs
    home = costs.place(BASE_ID)
    requests = [stop.request for stop in stops if isinstance(stop, Serve)]

    def flight(targets_j: Floats) -> tuple[tuple[Work, ...], float]:
        targets = iter(targets_j.tolist())
        trimmed = tuple(
            Serve(replace(stop.request, target_j=next(targets)))
            if isinstance(stop, Serve)
            else stop
            for stop in stops
        )
        try:
            return trimmed, Tour(costs, home, trimmed, home, spacing_m).timed(0.0).energy_j
        except NoWayError:
            return trimmed, math.inf

    usable_j = costs.airframe.usable_j - _SPARE_J
    full_j = np.array([request.target_j for request in requests])
    filling, most_j = flight(full_j)
    if most_j <= usable_j:
        return Allocation("full", filling, most_j)
    floors_j = np.minimum(full_j, [_floor_j(survey.site, r, horizon_s) for r in requests])
    best, least_j = flight(floors_j)
    if least_j > usable_j:
        return Allocation("infeasible", filling, least_j)
    # The flight's energy is all but linear in what is delivered, so a few secant steps settle it.
    drains_w = np.array([request.drain_w for request in requests])
    room_j = float((full_j - floors_j).sum())
    extra_j, spent_j = 0.0, least_j
    for _ in range(4):
        extra_j += (usable_j - spent_j) * room_j / (most_j - least_j)
        trimmed, spent_j = flight(floors_j + share_out(extra_j, full_j - floors_j, drains_w))
        best = trimmed if spent_j <= usable_j + _SPARE_J else best
    return Allocation("shared", best, least_j)


def share_out(total_j: float, room_j: Floats, drains_w: Floats) -> Floats:
    """In proportion to drain; what a full sensor cannot take goes to the others."""
    shares_j = np.zeros(len(room_j))
    open_ = room_j > 0
    while total_j > 1e-9 and open_.any():
        weights = np.where(open_, drains_w, 0.0) if drains_w[open_].any() else open_ * 1.0
        offers_j = shares_j + total_j * weights / weights.sum()
        shares_j = np.minimum(offers_j, room_j)
        total_j, open_ = float((offers_j - shares_j).sum()), shares_j < room_j
    return shares_j


def _floor_j(site: Site, request: Request, horizon_s: float) -> float:
    """What keeps the sensor working through the horizon, as in Lin's equation 12."""
    sensor = site.sensor_by_id[request.sensor_id]
    lasting_j = sensor.minimum_j + sensor.drain_w * horizon_s
    return max(lasting_j, sensor.energy_j + _LEAST_TOP_UP * sensor.capacity_j)
