"""A list of waypoints turned into timed legs."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Literal, NamedTuple

import numpy as np

from wrsn_planner.model import Floats, Place, Point, Sortie, Waypoint
from wrsn_planner.physics.physics import Physics

Xyz = tuple[float, float, float]
Phase = Literal[
    "takeoff", "cruise", "climb", "descend", "hold", "charge", "land", "ground", "ground-charge"
]
SAME_PLACE_M = 0.01
_KEPT_SORTIES, _KEPT_WAYPOINTS = 4096, 12
"""A plan may have thousands of short sorties, which the checker and each report replay."""


class Leg(NamedTuple):
    """A straight move or a stay. Positions are x, y and altitude."""

    phase: Phase
    start: Xyz
    end: Xyz
    time_s: float
    energy_j: float
    request_id: str | None = None
    waypoint: int = -1
    """The index of the waypoint at its end, if there is one."""


def parked(point: Point, seconds: float) -> Leg:
    """A stay on the ground, which may last for ever."""
    place = (point.x_m, point.y_m, point.elevation_m)
    return Leg("ground", place, place, seconds, 0.0)


def camera_stays_on(
    physics: Physics, waypoints: Sequence[Waypoint], photo_spacing_m: float
) -> bool:
    """No mission item cuts a real camera's power. Only the papers' flight pays by the photo."""
    real = physics.airframe.autopilot is not None
    return photo_spacing_m > 0 or (real and any(waypoint.photo for waypoint in waypoints))


def fly(
    physics: Physics,
    origin: Place,
    waypoints: Sequence[Waypoint],
    destination: Point | None,
    filming: bool = False,
    unloaded_kg: Mapping[str, float] | None = None,
) -> tuple[Leg, ...]:
    """From arming (or from the air) to disarming. Without a destination it ends in the air.

    The camera draws power throughout when `filming`, and otherwise while it holds for a photo.
    It starts with the payload of `physics`, and leaves `unloaded_kg` after each request's hover.
    """
    sensing_w = physics.airframe.sensing_w
    ground = origin.position
    here: Xyz = (ground.x_m, ground.y_m, ground.elevation_m + origin.height_m)
    legs: list[Leg] = []
    if origin.kind != "air" and waypoints:
        top = (ground.x_m, ground.y_m, waypoints[0].altitude_m)
        legs.append(Leg("takeoff", here, top, *physics.takeoff(top[2] - here[2]), waypoint=0))
        here = top

    loaded = _loaded(physics, waypoints, unloaded_kg or {})
    times_s, energies_j = _moves(loaded, here, waypoints)
    for index, waypoint in enumerate(waypoints):
        physics = loaded[index]
        there = (waypoint.x_m, waypoint.y_m, waypoint.altitude_m)
        if there != here:
            phase = _phase(here, there)
            legs.append(Leg(phase, here, there, times_s[index], energies_j[index], None, index))
        here = there
        if waypoint.request_id is not None:
            energy_j = waypoint.hold_s * (physics.hover_w + physics.airframe.charger_w)
            request_id = waypoint.request_id
            legs.append(Leg("charge", here, here, waypoint.hold_s, energy_j, request_id, index))
        elif waypoint.hold_s > 0:
            hold_w = physics.hover_w + (sensing_w if waypoint.photo and not filming else 0.0)
            energy_j = waypoint.hold_s * hold_w
            legs.append(Leg("hold", here, here, waypoint.hold_s, energy_j, None, index))

    if destination is not None:
        physics = loaded[-1]
        above = (destination.x_m, destination.y_m, here[2])
        if _phase(here, above) == "cruise":
            cost = physics.leg(above[0] - here[0], above[1] - here[1])
            legs.append(Leg("cruise", here, above, *cost))
        down = (destination.x_m, destination.y_m, destination.elevation_m)
        cost = physics.landing(above[2] - down[2], ground.elevation_m - down[2])
        legs.append(Leg("land", above, down, *cost))
    if filming:
        legs = [leg._replace(energy_j=leg.energy_j + leg.time_s * sensing_w) for leg in legs]
    return tuple(legs)


def replay(physics: Physics, sortie: Sortie) -> tuple[Leg, ...]:
    """A sortie's legs, worked out from its waypoints, and then its charging on the ground."""
    short = len(sortie.waypoints) <= _KEPT_WAYPOINTS
    return (_remembered if short else _replay)(physics, sortie)


def _replay(physics: Physics, sortie: Sortie) -> tuple[Leg, ...]:
    landing = sortie.destination.position
    filming = camera_stays_on(physics, sortie.waypoints, sortie.photo_spacing_m)
    physics = physics.carrying(sortie.carried_kg)
    unloaded_kg = {charge.request_id: charge.unloaded_kg for charge in sortie.charges}
    legs = list(fly(physics, sortie.origin, sortie.waypoints, landing, filming, unloaded_kg))
    time_s = sortie.start_s + sum(leg.time_s for leg in legs)
    for charge in sortie.charges:
        if charge.on_ground:
            if charge.start_s > time_s + 1e-6:
                legs.append(parked(landing, charge.start_s - time_s))
            legs.append(
                parked(landing, charge.duration_s)._replace(
                    phase="ground-charge",
                    energy_j=charge.duration_s * physics.airframe.charger_w,
                    request_id=charge.request_id,
                )
            )
            time_s = max(time_s, charge.start_s) + charge.duration_s
    return tuple(legs)


_remembered = lru_cache(_KEPT_SORTIES)(_replay)
forget_replays = _remembered.cache_clear


def _phase(start: Xyz, end: Xyz) -> Phase:
    if abs(end[0] - start[0]) > SAME_PLACE_M or abs(end[1] - start[1]) > SAME_PLACE_M:
        return "cruise"
    return "climb" if end[2] > start[2] else "descend"


def _loaded(
    physics: Physics, waypoints: Sequence[Waypoint], unloaded_kg: Mapping[str, float]
) -> list[Physics]:
    """The drone with its payload at each waypoint, and then after the last."""
    if not physics.payload_kg:
        return [physics] * (len(waypoints) + 1)
    loaded = [physics]
    for waypoint in waypoints:
        left_kg = unloaded_kg.get(waypoint.request_id or "", 0.0)
        loaded.append(loaded[-1].carrying(loaded[-1].payload_kg - left_kg))
    return loaded


def _moves(
    loaded: Sequence[Physics], start: Xyz, waypoints: Sequence[Waypoint]
) -> tuple[list[float], list[float]]:
    """The time and energy of the move to each waypoint."""
    if not waypoints:
        return [], []
    steps = np.diff([start, *((w.x_m, w.y_m, w.altitude_m) for w in waypoints)], axis=0)
    speeds = np.array([waypoint.speed_mps for waypoint in waypoints], dtype=float)
    passing = _passing_speeds_mps(loaded[0], steps, speeds, waypoints)
    times_s: list[float] = []
    energies_j: list[float] = []
    for physics, alike in groupby(loaded[:-1]):
        run = slice(len(times_s), len(times_s) + len(list(alike)))
        dx_m, dy_m, dz_m = steps[run].T
        time_s, energy_j = physics.legs(
            dx_m, dy_m, dz_m, speeds[run], passing[run], passing[1:][run]
        )
        times_s += time_s.tolist()
        energies_j += energy_j.tolist()
    return times_s, energies_j


def _passing_speeds_mps(
    physics: Physics, steps: Floats, speeds_mps: Floats, waypoints: Sequence[Waypoint]
) -> Floats:
    """The speed at the start and at each waypoint."""
    passing = np.zeros(len(steps) + 1)
    autopilot = physics.airframe.autopilot
    if autopilot is None:
        return passing
    lengths_m = np.hypot(steps[:, 0], steps[:, 1])
    shorter_m = np.minimum(lengths_m[:-1], lengths_m[1:])
    through = (shorter_m > autopilot.acceptance_radius_m) & np.array(
        [waypoint.hold_s == 0 for waypoint in waypoints[:-1]], dtype=bool
    )
    if through.any():
        headings = steps[:, :2] / np.maximum(lengths_m, 1e-9)[:, None]
        turn_cosines = (headings[:-1] * headings[1:]).sum(axis=1)
        corner_mps = physics.timing.corner_speed_mps(autopilot, turn_cosines)
        # An autopilot looks one waypoint ahead, and stays slow enough to stop there.
        stoppable_mps = np.sqrt(autopilot.acceleration_mps2 * shorter_m)
        limit_mps = np.minimum(np.minimum(speeds_mps[:-1], speeds_mps[1:]), stoppable_mps)
        passing[1:-1] = np.where(through, np.minimum(corner_mps, limit_mps), 0.0)
    return passing
