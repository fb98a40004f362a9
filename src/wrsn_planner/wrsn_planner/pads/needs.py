"""The charge that pads are placed for, and whether the planners' own costs allow it."""

from collections.abc import Sequence
from dataclasses import replace

from wrsn_planner.model import Request, Sensor, Site
from wrsn_planner.travel import fleet_refusals

_WAIT_S = 24 * 3600.0
"""Pads are placed for the charge that a sensor needs this long after it has asked."""


def request_after_a_wait(sensor: Sensor) -> Request:
    asks_at_j = min(sensor.energy_j, sensor.request_below * sensor.capacity_j)
    return replace(sensor.request(), energy_j=max(0.0, asks_at_j - sensor.drain_w * _WAIT_S))


def refusals(site: Site, requests: Sequence[Request]) -> dict[int, str]:
    """By index, the requests that no drone can serve, each with the reason."""
    return {index: why for index, why in enumerate(fleet_refusals(site, requests)) if why}
