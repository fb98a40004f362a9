"""How far the fleet can hop, and how far from a station it can charge each sensor."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import Airframe, Drone, Floats, Request, Site
from wrsn_planner.pads.needs import charge_share, request_after_a_wait
from wrsn_planner.pads.rounds import Rates
from wrsn_planner.travel import Costs, beyond_help, costs_of

_LENGTHS_M = np.concatenate([[0.0], np.geomspace(1.0, 2e6, 160)])
_STEEPEST = 0.5
_LEAST_RANGE_M = 0.5


@dataclass(frozen=True, eq=False)
class Ranges:
    """Each holds for the worst heading in the site's wind, and for a climb through its relief."""

    hop_m: float
    radius_m: Floats
    corner_m: float
    """The straight flight that costs as much as stopping at a detour's corner."""
    requests: list[Request]
    """The charge that each radius leaves energy for."""
    obstacles: list[str | None]
    """Why no pad would help a sensor."""
    rates: Rates
    share: float
    """Of a battery: the most that a radius leaves for a charge."""


def fleet_ranges(site: Site) -> Ranges:
    """A mixed fleet is judged by the kind that hops farthest, and by the next only as far as the
    first cannot charge some sensor."""
    share = charge_share(site)
    kinds = [_kind_ranges(site, drone, share) for drone in _highest_of_each_kind(site)]
    return reduce(_backed_by, sorted(kinds, key=lambda kind: (all(kind.obstacles), -kind.hop_m)))


def _backed_by(first: Ranges, second: Ranges) -> Ranges:
    helps = [bool(a and not b) for a, b in zip(first.obstacles, second.obstacles, strict=True)]
    if not any(helps):
        return first
    sources = [second if helped else first for helped in helps]
    visit_j = np.where(helps, second.rates.visit_j, first.rates.visit_j)
    return Ranges(
        second.hop_m,
        np.where(helps, second.radius_m, first.radius_m),
        max(first.corner_m, second.corner_m),
        [source.requests[i] for i, source in enumerate(sources)],
        [source.obstacles[i] for i, source in enumerate(sources)],
        replace(first.rates, visit_j=visit_j),
        first.share,
    )


def _highest_of_each_kind(site: Site) -> list[Drone]:
    """The drone on the highest layer has the least range of its kind."""
    by_height = sorted(site.drones, key=airspace_of(site).height_m)
    kinds: dict[Airframe, Drone] = {drone.airframe: drone for drone in by_height}
    return list(kinds.values())


def _kind_ranges(site: Site, drone: Drone, share: float) -> Ranges:
    costs = costs_of(site, drone)
    requests = [request_after_a_wait(sensor) for sensor in site.sensors]
    obstacles = beyond_help(costs, requests, share)
    # A charge that is too large after the wait may still be possible today.
    today = {i: site.sensors[i].request() for i, why in enumerate(obstacles) if why}
    for index, why in zip(today, beyond_help(costs, list(today.values()), share), strict=True):
        requests[index], obstacles[index] = today[index], why

    sortie_j = (costs.takeoff + costs.landing).energy_j
    ways = [costs.serving(request) for request in requests]
    visit_j = np.array([(way.down + way.up).energy_j for way in ways]) + np.array(
        [
            0.0 if why else min(costs.charge(r, 0.0).energy_j, share * drone.airframe.usable_j)
            for r, why in zip(requests, obstacles, strict=True)
        ]
    )
    out_j, back_j = _leg_energies_j(costs)
    spare_j = drone.airframe.usable_j - sortie_j
    hop_m = np.interp(spare_j, out_j.max(axis=0), _LENGTHS_M)
    dearer = np.array([costs.physics.carrying(request.payload_kg).dearer for request in requests])
    visit_j += (dearer - 1) * (costs.takeoff + costs.down).energy_j
    radius_m = np.zeros(len(requests))
    for factor in np.unique(dearer):
        alike, both_j = dearer == factor, (factor * out_j + back_j).max(axis=0)
        radius_m[alike] = np.interp(spare_j - visit_j[alike], both_j, _LENGTHS_M)
    off_centre_m = _off_centre_m(site)

    angles = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    near_j, far_j = (
        costs.physics.legs(m * np.cos(angles), m * np.sin(angles))[1].mean() for m in (1e3, 2e3)
    )
    stop_j, flight_jpm = float(2 * near_j - far_j), float(far_j - near_j) / 1e3
    return Ranges(
        max(_LEAST_RANGE_M, float(hop_m) - off_centre_m),
        np.maximum(_LEAST_RANGE_M, radius_m - off_centre_m),
        max(0.0, stop_j / flight_jpm),
        requests,
        obstacles,
        Rates(flight_jpm, sortie_j + stop_j, visit_j + stop_j, drone.airframe.usable_j),
        share,
    )


def _leg_energies_j(costs: Costs) -> tuple[Floats, Floats]:
    """Out and uphill, then back and downhill: by heading, and by `_LENGTHS_M`."""
    site = costs.site
    relief_m = np.ptp([point.elevation_m for point in site.positions])
    rise_m = np.minimum(relief_m, _STEEPEST * _LENGTHS_M)
    angles = np.radians(site.wind.from_deg + np.arange(0, 360, 5))[:, None]
    dx_m, dy_m = _LENGTHS_M * np.sin(angles), _LENGTHS_M * np.cos(angles)
    legs = costs.physics.legs
    return legs(dx_m, dy_m, rise_m)[1], legs(-dx_m, -dy_m, -rise_m)[1]


def _off_centre_m(site: Site) -> float:
    """How far from its station's position a drone may stand."""
    airspace = airspace_of(site)
    return max(s.position.distance_m(spot) for s in site.stations for spot in airspace.spots(s.id))
