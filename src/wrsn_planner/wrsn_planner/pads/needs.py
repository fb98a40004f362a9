"""The charge that pads are placed for, and whether the planners' own costs allow it."""

import math
from collections.abc import Sequence
from dataclasses import replace

from wrsn_planner.model import Request, Sensor, Site
from wrsn_planner.travel import beyond_help, costs_of, fleet_refusals

_WAIT_S = 24 * 3600.0
"""Pads are placed for the charge that a sensor needs this long after it has asked."""
_VISIT_SHARE = 0.5


def request_after_a_wait(sensor: Sensor) -> Request:
    asks_at_j = min(sensor.energy_j, sensor.request_below * sensor.capacity_j)
    return replace(sensor.request(), energy_j=max(0.0, asks_at_j - sensor.drain_w * _WAIT_S))


def charge_share(site: Site) -> float:
    """The most of a battery that a range must leave for a charge.

    Pads let one visit fill each sensor. Where some sensor takes several visits even from beside
    it, that would put a pad at nearly every one, so they let each visit give half a battery.
    """
    requests = [sensor.request() for sensor in site.sensors]
    whole, divided = [False] * len(requests), [False] * len(requests)
    for drone in {drone.airframe: drone for drone in site.drones}.values():
        for fits, share in ((whole, math.inf), (divided, _VISIT_SHARE)):
            for index, why in enumerate(beyond_help(costs_of(site, drone), requests, share)):
                fits[index] |= not why
    return math.inf if whole == divided else _VISIT_SHARE


def refusals(site: Site, requests: Sequence[Request], share: float) -> dict[int, str]:
    """By index, the requests that no drone can serve, each with the reason."""
    return {i: why for i, why in enumerate(fleet_refusals(site, requests, share)) if why}
