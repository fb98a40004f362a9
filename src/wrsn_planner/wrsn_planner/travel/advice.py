"""What to do about a sensor that is out of range. Each remedy that is named is enough by itself."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from wrsn_planner.model import Place, Point, Request
from wrsn_planner.travel.costs import Costs

_SPARE = 1.02
"""An advised battery or hop leaves room for the drain until the drone comes, and for a pad that
stands a little aside."""
_SPACINGS_M = (20_000, 10_000, 5000, 3000, 2000, 1500, 1000, 700, 500, 300, 200, 100, 50)
_PAD_BESIDE_M = 30.0
_MOST_HOPS = 25
_SLOPE_SAMPLES = 200


def range_refusal(costs: Costs, request: Request, flying_j: float, charge_j: float) -> str:
    airframe, on_the_spot_j = costs.airframe, costs.least_visit_j + charge_j
    spending = f"the drone can spend {airframe.usable_j / 1000:.1f} kJ"
    # The battery has room for the whole charge, or else for as much charging as flying.
    whole_j = costs.charge(request, request.time_s).energy_j
    share = _SPARE * (flying_j + max(charge_j, min(whole_j, flying_j))) / airframe.usable_j
    battery = f"use a larger battery, of {math.ceil(share * airframe.battery_j / 3600)} Wh"
    if on_the_spot_j > airframe.usable_j:
        return (
            f"one visit takes {on_the_spot_j / 1000:.1f} kJ even from beside it, and {spending}; "
            f"{battery}"
        )
    return (
        "it is out of range: from the nearest usable station it takes "
        f"{(flying_j + charge_j) / 1000:.1f} kJ, and {spending}; "
        + ", or ".join([*_pad_remedies(costs, request, charge_j), battery])
    )


def _pad_remedies(costs: Costs, request: Request, charge_j: float) -> Iterator[str]:
    """None where pads may not stand everywhere: only their search can say if they would help."""
    site, goal, usable_j = costs.site, request.position, costs.airframe.usable_j
    beside_j = (costs.least_visit_j + _across_j(costs)) * costs.physics.carrying(
        request.payload_kg
    ).dearer
    if site.no_pad or site.pad_places or _SPARE * (beside_j + charge_j) > usable_j:
        return
    station = min(costs.stations, key=lambda place: place.position.distance_m(goal))
    away_m = station.position.distance_m(goal)
    spacing_m = _spacing_m(costs, _steepest(costs, station.position, goal))
    in_one_hop = away_m <= spacing_m
    if not costs.legs.exact and costs.legs.least_j(station.position, goal) <= usable_j:
        hops = costs.hop(station, goal), costs.hop(Place("ground", goal), station.position)
        in_one_hop = _SPARE * max(hop.energy_j for hop in hops) <= usable_j
    if in_one_hop:
        yield "add a pad beside it"
    elif spacing_m:
        yield f"add a pad beside it and one every {spacing_m} m on the way"
    # The ranges by which pads are placed know nothing of the hills between two points.
    if not site.auto_pads and costs.legs.level and away_m <= _MOST_HOPS * spacing_m:
        yield "set add_pads: true" if site.pads else "set pads: auto"


def _steepest(costs: Costs, a: Point, b: Point) -> float:
    """The slope of the ground between two points, rounded up to a tenth."""
    if costs.airspace.ground.flat:
        return 0.0
    x_m, y_m = np.linspace((a.x_m, a.y_m), (b.x_m, b.y_m), _SLOPE_SAMPLES + 1).T
    rises_m = np.nan_to_num(np.abs(np.diff(costs.airspace.ground.elevation_m(x_m, y_m))))
    return math.ceil(10 * float(rises_m.max()) * _SLOPE_SAMPLES / max(1.0, a.distance_m(b))) / 10


@lru_cache(maxsize=16)
def _across_j(costs: Costs) -> float:
    """From a pad beside a sensor to it, and back."""
    return 2 * _dearest_leg_j(costs, _PAD_BESIDE_M, 0.0)


@lru_cache(maxsize=64)
def _spacing_m(costs: Costs, slope: float) -> int:
    """A round length of hop that the drone can fly on any heading, up or down; 0 if none."""
    for spacing_m in _SPACINGS_M:
        rise_m = slope * spacing_m
        ends = costs.takeoff + costs.physics.landing(costs.height_m, rise_m)
        hop_j = ends.energy_j + _dearest_leg_j(costs, spacing_m, rise_m)
        if _SPARE * hop_j <= costs.airframe.usable_j:
            return spacing_m
    return 0


def _dearest_leg_j(costs: Costs, length_m: float, rise_m: float) -> float:
    angles = np.radians(np.arange(0, 360, 15))
    east_m, north_m = length_m * np.cos(angles), length_m * np.sin(angles)
    return float(costs.physics.legs(east_m, north_m, [[rise_m], [-rise_m]])[1].max())
