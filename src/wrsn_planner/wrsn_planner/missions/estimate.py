"""The time and energy of any multicopter mission, as PX4 would fly it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from wrsn_planner.airspace import Projection
from wrsn_planner.missions.commands import (
    DELAYS,
    JUMP,
    JUMP_TO_TAG,
    POSITIONED,
    SPLINE,
    TAG,
    TERRAIN_FRAME,
    require_understood,
)
from wrsn_planner.model import (
    Airframe,
    Command,
    Frame,
    GeoPoint,
    InputError,
    Limits,
    Mission,
    MissionItem,
    Place,
    Point,
    Waypoint,
    Wind,
)
from wrsn_planner.physics import Physics, fly
from wrsn_planner.physics.power import mass_kg

DEFAULT_SPEED_MPS = 5.0  # MPC_XY_CRUISE

_RETURN_HEIGHT_M = 30.0  # RTL_RETURN_ALT of a multicopter
_RETURN_DESCENT_M = 10.0  # RTL_DESCEND_ALT
_RETURN_NEAR_M = 10.0  # RTL_MIN_DIST
_UNTIMED = {17: "a loiter without end", 18: "a loiter by turns"}
_MOST_STEPS = 200_000
_LEAST_LANDING_M = 5.0
_DEFAULT_SPEED = -2


@dataclass(frozen=True, slots=True)
class Estimate:
    duration_s: float
    """Arming to disarming."""
    energy_j: float
    distance_m: float
    endless: bool
    """Whether the mission jumps back for ever; the figures then count that loop once."""
    notes: tuple[str, ...]
    energy_high_j: float
    """What a planner would set aside for it."""


def estimate_mission(
    mission: Mission,
    airframe: Airframe,
    wind: Wind,
    payload_kg: float = 0.0,
    unloaded_kg: Sequence[float] = (),
) -> Estimate:
    """Its charging hovers, in turn, each leave `unloaded_kg` of the payload.

    Raises InputError for an item whose time cannot be known.
    """
    require_understood(mission, [airframe.charger_switch.command])
    weighed: list[str] = []
    if payload_kg and airframe.measured_mass_kg is None:
        airframe = replace(airframe, measured_mass_kg=mass_kg(airframe))
        weighed.append(
            f"Assumed that the powers hold for a drone of {airframe.measured_mass_kg:.3g} kg. "
            "Plans count a payload only with fleet.measured_mass_kg."
        )
    route = _Route(mission, airframe)
    endless: dict[int, None] = {}
    for number, item in _flying_order(mission):
        if _repeats(item) < 0:
            endless[number] = None
        route.follow(item, f"Item {number}")
        if route.returned:
            break
    landing = route.finish()
    physics = Physics(airframe, wind, payload_kg)
    hovers = (waypoint.request_id for waypoint in route.waypoints if waypoint.request_id)
    by_hover = dict(zip(hovers, unloaded_kg, strict=False))
    start = Place("ground", Point(0.0, 0.0))
    legs = fly(physics, start, route.waypoints, landing, unloaded_kg=by_hover)
    duration_s = sum(leg.time_s for leg in legs) + route.waited_s
    energy_j = sum(leg.energy_j for leg in legs)
    if any(i.command in (Command.CAMERA_DISTANCE, Command.IMAGE_CAPTURE) for i in mission.items):
        energy_j += duration_s * airframe.sensing_w
    notes = [
        f"Item {number} is a jump (DO_JUMP) that repeats for ever. Its loop is counted once; the "
        "vehicle would fly it until it is stopped."
        for number in endless
    ]
    distance_m = sum(math.dist(leg.start[:2], leg.end[:2]) for leg in legs)
    notes += [*route.notes, *weighed]
    high_j = energy_j * _high_factor(airframe)
    return Estimate(duration_s, energy_j, distance_m, bool(endless), tuple(notes), high_j)


def _high_factor(airframe: Airframe) -> float:
    """By the calibrated margin, or else by the flight's share of the battery's `margin`."""
    if airframe.energy_margin:
        return 1 + airframe.energy_margin
    return (airframe.battery_j - airframe.reserve_j) / airframe.usable_j


def _repeats(item: MissionItem) -> float:
    return (item.params[1] or 0.0) if item.command in (JUMP, JUMP_TO_TAG) else 0.0


def _targets(mission: Mission) -> dict[int, int]:
    """For the index of each jump, that of the item which it jumps to."""
    tagged: dict[float, list[int]] = {}
    for index, item in enumerate(mission.items):
        if item.command == TAG:
            tagged.setdefault(item.params[0] or 0.0, []).append(index)
    targets = {}
    for index, item in enumerate(mission.items):
        goal = item.params[0] or 0.0
        if item.command == JUMP:
            targets[index] = int(goal)
        elif item.command == JUMP_TO_TAG:
            if len(found := tagged.get(goal, [])) != 1:
                raise InputError(
                    f"Item {index + 1} is a jump (DO_JUMP_TAG) to tag {goal:g}, which "
                    f"{len(found)} items have. Give exactly one that tag."
                )
            targets[index] = found[0]
    return targets


def _flying_order(mission: Mission) -> Iterator[tuple[int, MissionItem]]:
    """Each item as often as it is flown, with its number from 1."""
    jumped: Counter[int] = Counter()
    index, targets = 0, _targets(mission)
    for _ in range(_MOST_STEPS):
        if index >= len(mission.items):
            return
        item = mission.items[index]
        # A jump forward that repeats for ever is no loop: it is always taken.
        if jumped[index] < _repeats(item) or (_repeats(item) < 0 and targets[index] > index):
            jumped[index] += 1
            index = targets[index]
            continue
        index += 1
        yield index, item
    raise InputError(f"The mission's jumps (DO_JUMP) repeat more than {_MOST_STEPS:,} items.")


class _Route:
    """A mission's items as waypoints, in metres from where it takes off."""

    def __init__(self, mission: Mission, airframe: Airframe) -> None:
        self.waypoints: list[Waypoint] = []
        self.notes: dict[str, None] = {}
        self.waited_s = 0.0
        """On the ground, before the take-off."""
        self.returned = False
        self._mission, self._switch = mission, airframe.charger_switch
        self._landing: Point | None = None
        self._speed_mps: float | None = None
        self._charging = False
        places = (item.params[4:6] for item in mission.items if item.command in POSITIONED)
        first = next((GeoPoint(lat or 0, lon or 0) for lat, lon in places if lat or lon), None)
        if mission.home is None:
            self._note("The file has no home position, so it is assumed at the first point.")
        self._projection = Projection(mission.home or first or GeoPoint(0.0, 0.0))

    def _note(self, text: str) -> None:
        self.notes[text] = None

    def follow(self, item: MissionItem, name: str) -> None:
        command, first, second = item.command, item.params[0] or 0.0, item.params[1] or 0.0
        if what := _UNTIMED.get(command):
            raise InputError(f"{name} is {what} (command {command}), whose time cannot be known.")
        if command == SPLINE:
            self._note("Spline waypoints are counted as straight legs.")
        if command in POSITIONED:
            self._fly_to(item, name)
        elif command == Command.RETURN:
            self._return()
        elif command in DELAYS:
            self._delay(first, name)
        elif command == Command.CHANGE_SPEED:
            if second > 0 or second == _DEFAULT_SPEED:
                self._speed_mps = max(second, 0.01) if second > 0 else None
        elif command == self._switch.command and item.params in (self._switch.on, self._switch.off):
            self._charging = item.params == self._switch.on

    def _fly_to(self, item: MissionItem, name: str) -> None:
        if self._landing is not None:
            raise InputError(f"{name} flies on after a landing. Use one mission for each take-off.")
        x_m, y_m, height_m = self._here()
        if item.params[4] or item.params[5]:
            x_m, y_m = self._projection.to_local(item.params[4] or 0.0, item.params[5] or 0.0)
        asked_m = self._height_m(item, name)
        if item.command != Command.LAND:
            holds = item.command in (Command.WAYPOINT, Command.LOITER_TIME)
            hold_s = max(0.0, item.params[0] or 0.0) if holds else 0.0
            self._add(x_m, y_m, height_m if asked_m is None else asked_m, hold_s)
        elif self.waypoints:
            # Some planners put the ground's height into a landing, and some the last waypoint's.
            stated = (
                asked_m is not None and item.params[6] and asked_m < height_m - _LEAST_LANDING_M
            )
            self._add(x_m, y_m, height_m)
            self._landing = Point(x_m, y_m, asked_m or 0.0 if stated else min(0.0, height_m))

    def _height_m(self, item: MissionItem, name: str) -> float | None:
        if item.params[6] is None or item.frame == Frame.RELATIVE:
            return item.params[6]
        if item.frame == TERRAIN_FRAME:
            self._note("Heights above terrain are taken as heights above flat ground.")
            return item.params[6]
        if self._mission.home is None:
            if not self.waypoints and not 0 < item.params[6] <= Limits().ceiling_m:
                raise InputError(
                    f"{name} has an altitude above sea level, but the file has no home position "
                    "to say how high the ground is. Add one, or use relative altitudes."
                )
            self._note(
                "The altitudes are above sea level, so with no home the ground is assumed at sea "
                "level. On higher ground they may be underground."
            )
        return item.params[6] - self._mission.home_elevation_m

    def _here(self) -> tuple[float, float, float]:
        if not self.waypoints:
            return 0.0, 0.0, 0.0
        last = self.waypoints[-1]
        return last.x_m, last.y_m, last.altitude_m

    def _add(self, x_m: float, y_m: float, height_m: float, hold_s: float = 0.0) -> None:
        speed_mps = self._speed_mps or DEFAULT_SPEED_MPS
        if not self.waypoints:
            # PX4 climbs straight up before it moves, with or without a take-off item.
            self.waypoints.append(Waypoint(0.0, 0.0, height_m, speed_mps))
        here = self._here()
        if math.hypot(x_m - here[0], y_m - here[1]) > 1 and self._speed_mps is None:
            self._note(f"Assumed PX4's {speed_mps:g} m/s where no speed is set, and on a return.")
        if hold_s or (x_m, y_m, height_m) != here:
            charge = f"charge {len(self.waypoints)}" if self._charging and hold_s else None
            self.waypoints.append(Waypoint(x_m, y_m, height_m, speed_mps, hold_s, charge))

    def _delay(self, seconds: float, name: str) -> None:
        if seconds < 0:
            raise InputError(f"{name} waits for a time of day, so its time cannot be known.")
        if not self.waypoints:
            self.waited_s += seconds
        elif self._landing is None:
            self._add(*self._here(), hold_s=seconds)

    def _return(self) -> None:
        self.returned = True
        if self._landing is not None or not self.waypoints:
            return
        x_m, y_m, height_m = self._here()
        away_m, self._speed_mps = math.hypot(x_m, y_m), None
        height_m = max(height_m, away_m if away_m <= _RETURN_NEAR_M else _RETURN_HEIGHT_M)
        self._add(x_m, y_m, height_m)
        self._add(0.0, 0.0, height_m)
        self._add(0.0, 0.0, min(height_m, _RETURN_DESCENT_M))
        self._landing = Point(0.0, 0.0)

    def finish(self) -> Point:
        """Where it lands."""
        if not self.waypoints:
            raise InputError("The mission never leaves the ground: it has no take-off or waypoint.")
        if self._landing is None:
            self._note(
                "The mission does not land: the vehicle would hover at its last point. "
                "A landing there is counted."
            )
        x_m, y_m, height_m = self._here()
        return self._landing or Point(x_m, y_m, min(0.0, height_m))
