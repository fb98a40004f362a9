"""The charge that pads are placed for, and whether the planners' own costs allow it."""

from collections.abc import Sequence
from dataclasses import replace

from wrsn_planner.model import Request, Sensor, Site
from wrsn_planner.travel import Costs, costs_of

_WAIT_S = 24 * 3600.0
"""Pads are placed for the charge that a sensor needs this long after it has asked."""


def request_after_a_wait(sensor: Sensor) -> Request:
    asks_at_j = min(sensor.energy_j, sensor.request_below * sensor.capacity_j)
    return replace(sensor.request(), energy_j=max(0.0, asks_at_j - sensor.drain_w * _WAIT_S))


def refusals(site: Site, requests: Sequence[Request]) -> dict[int, str]:
    """By index, the requests that no drone can serve, each with the first drone's reason."""
    refused = dict.fromkeys(range(len(requests)), "")
    for drone in site.drones:
        reasons = costs_of(site, drone).refusals([requests[index] for index in refused])
        refused = {i: refused[i] or why for i, why in zip(refused, reasons, strict=True) if why}
    return refused


def beyond_help(costs: Costs, requests: Sequence[Request]) -> list[str | None]:
    """The refusals that remain with an endless battery, or with the sensor beside the base."""
    endless = replace(costs.drone, airframe=replace(costs.airframe, battery_j=1e18))
    anywhere = costs_of(costs.site, endless).refusals(requests)
    home = costs.airspace.home(costs.drone).position
    beside = costs.refusals([replace(request, position=home) for request in requests])
    return [a or b for a, b in zip(anywhere, beside, strict=True)]
