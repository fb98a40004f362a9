"""What is to be observed, by which drones, from what height and how widely."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from shapely import Geometry

from wrsn_planner.airspace import airspace_of, polygon
from wrsn_planner.checking import coverage as seen
from wrsn_planner.model import Drone, InputError, Site
from wrsn_planner.physics import Physics
from wrsn_planner.travel import Costs, costs_of

_PHOTO_SPACING = 0.5
"""In sensing radii. Photos this far apart cover a strip 97% as wide as one of them."""
_INSCRIBED = 0.994
"""The checker's footprints are polygons that reach at least this share of the radius."""
_ROUNDING_M = 0.02
"""Missions give positions to about a centimetre."""
_SAG = 0.9
"""Over uneven ground, a camera may sink to this share of its height."""
_MOST_FOOTPRINTS = 20_000  # Vacant ground of more photos than this is refused.


@dataclass(frozen=True, eq=False)
class Survey:
    site: Site
    """The user's site, with the heights that its cameras need. Its plans suit the original."""
    drones: tuple[Drone, ...]
    """Those that can observe."""
    radius_m: float
    """What is seen round a viewpoint."""
    spacing_m: float
    """Between the photos that are taken on the move."""
    reach_m: float
    """What those photos show to each side of a leg."""
    flyable: Geometry
    ground: Geometry
    """The vacant ground that is in sight."""
    notes: tuple[str, ...]

    @cached_property
    def costs(self) -> Costs:
        return costs_of(self.site, self.drones[0])


def survey_of(site: Site, requests: int) -> Survey:
    """`requests` is how many descents to sensors will weigh against flying high."""
    if not site.area:
        raise InputError(
            "The site has no area to observe. Give `area:` a boundary file or a polygon."
        )
    area, _, vacant = seen.split_area(site)
    if area.is_empty:
        raise InputError("The site's area encloses no ground. Give it at least three corners.")
    notes = _repairs(site)
    site = _at_camera_height(site, float(vacant.area), requests, notes)
    airspace = airspace_of(site)
    drones = _observers(site)
    if blind := [drone.id for drone in site.drones if drone not in drones]:
        notes.append(f"Without a sensing radius or a camera, so not flown: {', '.join(blind)}.")

    def least_radius_m(sag: float) -> float:
        radii_m = (seen.sure_radius_m(d.airframe, sag * airspace.height_m(d)) for d in drones)
        return _INSCRIBED * float(min(map(float, radii_m))) - _ROUNDING_M

    radius_m, moving_m = least_radius_m(1.0), least_radius_m(1.0 if site.ground == "flat" else _SAG)
    _require_size(float(vacant.area), moving_m)
    spacing_m = math.floor(100 * _PHOTO_SPACING * moving_m) / 100
    flyable = seen.flyable(site)
    shapely.prepare(flyable)
    ground = vacant.intersection(seen.in_sight(site, (moving_m + _ROUNDING_M) / _INSCRIBED))
    reach_m = math.sqrt(moving_m**2 - (spacing_m / 2) ** 2)
    return Survey(
        site, drones, radius_m, spacing_m, reach_m, flyable, seen.polygons(ground), tuple(notes)
    )


def within_range(survey: Survey) -> Survey:
    """Without the ground that no drone could see and get back from, even in a straight line."""
    centres, ranges_m = [], []
    for costs in (costs_of(survey.site, drone) for drone in survey.drones):
        spare_j = costs.airframe.usable_j - (costs.takeoff + costs.landing).energy_j
        legs_j = costs.physics.legs([1e5, 0, -1e5, 0], [0, 1e5, 0, -1e5])[1]
        range_m = 1e5 * max(0.0, spare_j) / float((legs_j[:2] + legs_j[2:]).min())
        centres += [(place.position.x_m, place.position.y_m) for place in costs.stations]
        ranges_m += [1.05 * range_m + survey.radius_m] * len(costs.stations)
    in_range = seen.disks(centres, ranges_m)
    if in_range.covers(survey.ground):
        return survey
    return replace(survey, ground=seen.polygons(survey.ground.intersection(in_range)))


def default_time_limit_s(site: Site) -> float:
    """In proportion to the sensors, and to the photos that the whole area would take."""
    area_m2 = sum(polygon(zone).area for zone in site.area)
    photos = area_m2 / (math.pi * max(1.0, seen.usual_radius_m(site)) ** 2)
    return min(40.0, 1.0 + (len(site.sensors) + photos) / 60)


def _observers(site: Site) -> tuple[Drone, ...]:
    drones = tuple(d for d in site.drones if d.airframe.sensing_radius_m or d.airframe.camera)
    if not drones:
        raise InputError(
            "No drone can observe the ground. Give the fleet a `sensing_radius_m`, or a `camera` "
            "with `field_of_view_deg`, `pixels` and `resolution_m`."
        )
    # Those that the wind grounds go last, since one drone's flight is the first drone's.
    return tuple(sorted(drones, key=lambda d: Physics(d.airframe, site.wind).refusal() is not None))


def _require_size(vacant_m2: float, radius_m: float) -> None:
    if radius_m < 0.25:
        raise InputError(
            "The drones' sensing radius is no larger than the distance by which the autopilot may "
            "cut a corner (acceptance_radius_m), so no ground is sure to be seen. Give a larger "
            "sensing_radius_m, or a camera with a wider view or a coarser resolution."
        )
    footprints = vacant_m2 / (math.pi * radius_m**2)
    if footprints > _MOST_FOOTPRINTS:
        raise InputError(
            f"The vacant ground is {footprints:,.0f} times what one photo shows (a radius of "
            f"{radius_m:.1f} m), and the limit is {_MOST_FOOTPRINTS:,}. Split the area, or give "
            "a larger sensing radius."
        )


def _repairs(site: Site) -> list[str]:
    notes = []
    for zone in site.area:
        reason = shapely.is_valid_reason(polygon(zone))
        if "[" in reason:
            x_m, y_m = map(float, reason[reason.index("[") + 1 : -1].split()[:2])
            lat, lon = airspace_of(site).projection.to_geo(x_m, y_m)
            notes.append(
                f"The boundary '{zone.name}' crosses itself at {lat:.6f}, {lon:.6f}. "
                "All the ground that it encloses is taken as the area."
            )
    return notes


def _at_camera_height(site: Site, vacant_m2: float, requests: int, notes: list[str]) -> Site:
    """Flying higher widens a camera's view but lengthens each descent to a sensor."""
    cameras = [drone for drone in _observers(site) if drone.airframe.camera]
    if not cameras:
        return site
    airspace, limits = airspace_of(site), site.limits
    sharp_m = min(seen.sharp_below_m(drone.airframe) for drone in cameras)
    ceiling_m = min(limits.ceiling_m, sharp_m)
    low_m, high_m = airspace.band_m[0], airspace.band_m[1] - (limits.ceiling_m - ceiling_m)
    # Under a floor a camera sees less, so the whole area is planned for the height there.
    area = shapely.GeometryCollection([polygon(zone) for zone in site.area]).convex_hull
    high_m = min(high_m, max(low_m, airspace.floors.height_under_m(area)))
    if high_m < low_m:
        raise InputError(
            f"The camera gives its resolution only up to {sharp_m:.1f} m above the ground, which "
            f"leaves no room above the clearance of {limits.clearance_m:g} m. Ask for a coarser "
            "resolution_m, or lower the clearance."
        )
    layers_m = [airspace.height_m(drone) for drone in site.drones]
    usual_m = min(min(layers_m), high_m)
    heights_m = np.linspace(usual_m, max(usual_m, high_m - (max(layers_m) - min(layers_m))), 12)
    height_m = min(
        heights_m.tolist(), key=lambda h: _estimate_j(site, cameras[0], h, vacant_m2, requests)
    )
    radius_m = float(seen.sure_radius_m(cameras[0].airframe, height_m))
    notes.append(
        f"The camera gives its resolution up to {sharp_m:.1f} m. The lowest drone cruises at "
        f"{height_m:.1f} m, where a photo surely shows {radius_m:.1f} m all round."
    )
    drones = tuple(
        replace(drone, airframe=replace(drone.airframe, cruise_height_m=height_m))
        for drone in site.drones
    )
    clearance_m = limits.clearance_m
    if site.ground != "flat":
        clearance_m = max(clearance_m, min(_SAG * height_m, height_m - 2 * (low_m - clearance_m)))
    limits = replace(limits, ceiling_m=ceiling_m, clearance_m=clearance_m)
    return replace(site, drones=drones, limits=limits)


def _estimate_j(site: Site, drone: Drone, height_m: float, vacant_m2: float, stops: int) -> float:
    physics = Physics(drone.airframe, site.wind)
    sweep_m = vacant_m2 / max(1e-6, 2 * float(seen.sure_radius_m(drone.airframe, height_m)))
    up_and_down = physics.climb(height_m) + physics.descent(height_m)
    return physics.leg(sweep_m, 0.0).energy_j + (stops + 1) * up_and_down.energy_j
