"""Whether one sortie can be flown: its ends, speeds, figures, battery and mission."""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

from wrsn_planner.airspace import Airspace, airspace_of
from wrsn_planner.checking.replayed import CLOSE_J, CLOSE_KG, CLOSE_M, CLOSE_S, Replayed
from wrsn_planner.checking.violation import Violation
from wrsn_planner.missions import autopilot_objections
from wrsn_planner.missions.returns.px4 import MOST_RALLY_POINTS
from wrsn_planner.model import BASE_ID, Mission, Place, Point, Waypoint


def same_point(a: Point, b: Point) -> bool:
    return a.distance_m(b) <= CLOSE_M and abs(a.elevation_m - b.elevation_m) <= CLOSE_M


def is_above(waypoint: Waypoint, point: Point) -> bool:
    off_m = math.hypot(waypoint.x_m - point.x_m, waypoint.y_m - point.y_m)
    return off_m <= CLOSE_M and waypoint.altitude_m > point.elevation_m - CLOSE_M


def check_ends(flight: Replayed) -> Iterator[Violation]:
    sortie = flight.sortie
    if sortie.destination.kind not in ("station", "sensor"):
        yield flight.broke("place", "It lands at neither a station nor a sensor.")
    for verb, place in (("starts", sortie.origin), ("lands", sortie.destination)):
        if why := _why_no_place(flight, place):
            yield flight.broke("place", f"It {verb} at {why}.")
    if sortie.origin.kind != "air" and not is_above(sortie.waypoints[0], sortie.origin.position):
        yield flight.broke("place", "Its first waypoint is not above where it takes off.")
    if not is_above(sortie.waypoints[-1], sortie.destination.position):
        yield flight.broke("place", "Its last waypoint is not above where it lands.")


def _why_no_place(flight: Replayed, place: Place) -> str | None:
    site, airspace = flight.site, airspace_of(flight.site)
    if place.kind != "air" and place.height_m != 0:
        return "a place on the ground that has a height"
    if place.kind == "sensor":
        sensor = site.sensor_by_id.get(place.id)
        if sensor is None or not same_point(sensor.position, place.position):
            return f"sensor '{place.id}', which the site does not have there"
    if place.kind == "station":
        spots = airspace.spots(place.id) if place.id in site.station_by_id else ()
        if not (0 <= place.spot < len(spots) and same_point(spots[place.spot], place.position)):
            return f"spot {place.spot} of '{place.id}', which the site does not have there"
        own = airspace.home(site.drone_by_id[flight.sortie.drone_id])
        if place.id == BASE_ID and place.spot != own.spot:
            return "another drone's spot at the base"
    return None


def check_speeds(flight: Replayed) -> Iterator[Violation]:
    if why := flight.physics.refusal():
        yield flight.broke("wind", f"It cannot fly: {why}.")
    for leg in flight.legs:
        if leg.phase == "cruise" and leg.waypoint >= 0:
            speed_mps = flight.sortie.waypoints[leg.waypoint].speed_mps
            if speed_mps <= flight.airframe.cruise_speed_mps and flight.site.wind.speed_mps == 0:
                continue
            east_m, north_m = leg.end[0] - leg.start[0], leg.end[1] - leg.start[1]
            most_mps = flight.physics.ground_speed_mps(east_m, north_m)
            # The limit comes in half-metre steps, and rounding can tip a leg into the next.
            if speed_mps > min(most_mps + 0.5, flight.airframe.cruise_speed_mps) + 1e-6:
                yield flight.broke(
                    "speed",
                    f"Waypoint {leg.waypoint} asks for {speed_mps:g} m/s, and the airframe's "
                    f"cruise speed and the wind allow {most_mps:g} m/s on that leg.",
                )
                return


def check_figures(flight: Replayed) -> Iterator[Violation]:
    sortie = flight.sortie
    if abs(sortie.duration_s - flight.flight_s) > CLOSE_S:
        yield flight.broke(
            "figures", f"It claims {sortie.duration_s:.1f} s and takes {flight.flight_s:.1f} s."
        )
    unloaded_kg = sum(charge.unloaded_kg for charge in sortie.charges)
    if unloaded_kg > sortie.carried_kg + CLOSE_KG:
        yield flight.broke(
            "payload", f"It unloads {unloaded_kg:g} kg and starts with {sortie.carried_kg:g} kg."
        )
    spent_j = sortie.start_energy_j - flight.end_energy_j
    if abs(sortie.energy_j - spent_j) > CLOSE_J:
        yield flight.broke(
            "figures", f"It claims {sortie.energy_j:.0f} J and spends {spent_j:.0f} J."
        )


def check_battery(flight: Replayed) -> Iterator[Violation]:
    airframe = flight.airframe
    if flight.sortie.start_energy_j > airframe.battery_j + CLOSE_J:
        yield flight.broke("battery", "It starts with more energy than the battery holds.")
    if flight.end_energy_j < airframe.reserve_j - CLOSE_J:
        yield flight.broke(
            "reserve",
            f"It ends with {flight.end_energy_j / airframe.battery_j:.1%} of the battery, and the "
            f"reserve is {airframe.reserve:.1%}.",
        )


def check_reach(flight: Replayed) -> Iterator[Violation]:
    """A sortie that ends at a station shows that one was within reach from its every point.
    One that ends elsewhere must be able to go on to a station."""
    sortie, physics, airspace = flight.sortie, flight.physics, airspace_of(flight.site)
    if sortie.destination.kind == "station":
        return
    physics = physics.carrying(sortie.end_carried_kg)
    drone = flight.site.drone_by_id[sortie.drone_id]
    height_m, here = airspace.height_m(drone), sortie.destination.position
    spare_j = flight.end_energy_j - flight.airframe.reserve_j
    spare_j -= (physics.takeoff(height_m) + physics.landing(height_m)).energy_j
    stations = [airspace.home(drone).position, *(pad.position for pad in flight.site.pads)]
    for station in sorted(stations, key=here.distance_m):
        if (path := airspace.detours.path(here, station)) is not None:
            way_j = sum(
                physics.leg(b.x_m - a.x_m, b.y_m - a.y_m, b.elevation_m - a.elevation_m).energy_j
                for a, b in pairwise(airspace.point(*xy) for xy in path)
            )
            if way_j <= spare_j + CLOSE_J:
                return
    yield flight.broke("reach", "No station is within reach of where it lands, reserve kept.")


def check_mission(flight: Replayed, mission: Mission) -> Iterator[Violation]:
    airframe, airborne = flight.airframe, flight.sortie.origin.kind == "air"
    limits = airframe.max_mission_items, airframe.max_fence_entries
    for objection in autopilot_objections(mission, *limits, airborne=airborne):
        yield flight.broke("mission", objection)


def check_rally_points(flight: Replayed) -> Iterator[Violation]:
    """Those that a sortie names must be places where its drone may land."""
    sortie, airspace = flight.sortie, airspace_of(flight.site)
    if isinstance(sortie.rally_points, str):
        return
    if (count := len(sortie.rally_points)) > MOST_RALLY_POINTS:
        yield flight.broke("mission", f"It has {count} rally points, and {MOST_RALLY_POINTS} fit.")
    own = airspace.home(flight.site.drone_by_id[sortie.drone_id]).position
    places = _pad_spots(airspace) | {own, sortie.destination.position}
    for number, point in enumerate(sortie.rally_points, start=1):
        if point not in places and not any(same_point(point, place) for place in places):
            yield flight.broke("place", f"Its rally point {number} is no place for it to land.")


@lru_cache(maxsize=4)
def _pad_spots(airspace: Airspace) -> frozenset[Point]:
    return frozenset(airspace.pad_spots)
