"""Holds the mission, and turns its items and the automatic modes into goals."""

import math
from collections import Counter, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from wrsn_planner.model import Command, Frame, MissionItem, Point
from wrsn_planner.sitl.vehicle import rules
from wrsn_planner.sitl.vehicle.body import Body
from wrsn_planner.sitl.vehicle.fence import Fence
from wrsn_planner.sitl.vehicle.guidance import ALTITUDE_ACCEPTANCE_M, Goal, Guidance
from wrsn_planner.sitl.vehicle.world import World

RETURN_FRAMES = (Frame.GLOBAL, Frame.RELATIVE)
_NEARER_BY_M = 2.0
_RALLY_FROM_HOME_M = 10.0
"""PX4 ignores a rally point that is closer to home than this."""


class Navigator:
    def __init__(
        self,
        world: World,
        body: Body,
        guidance: Guidance,
        act: Callable[[MissionItem], object],
        *,
        lands_at_sensors: bool,
    ) -> None:
        self._world = world
        self._body = body
        self._guidance = guidance
        self._act = act
        self._lands_at_sensors = lands_at_sensors
        self._jumps: Counter[int] = Counter()
        self.home = Point(body.x_m, body.y_m, body.altitude_m)
        self.altitude_error_m = 0.0
        """By how much satellite altitude reads too high."""
        self.items: tuple[MissionItem, ...] = ()
        self.fence = Fence(world)
        self.rally: tuple[MissionItem, ...] = ()
        self.current = 0
        self.reached = -1
        self.newly_reached: deque[int] = deque(maxlen=64)
        self.finished = False

    def load(self, items: Sequence[MissionItem], current: int) -> bool:
        """False for the mission already held, which keeps its index as it does on PX4."""
        if tuple(items) == self.items:
            return False
        self.items = tuple(items)
        self.rewind(current)
        return True

    def rewind(self, index: int) -> None:
        self.current, self.reached, self.finished = index, -1, False
        self._jumps.clear()

    def rejection(self, *, landed: bool) -> str | None:
        return rules.rejection(
            self.items,
            landed=landed,
            home_altitude_m=self.home.elevation_m + self.altitude_error_m,
            allowed=lambda item: self.fence.allows(*self._place(item)),
        )

    def resume(self, *, landed: bool) -> None:
        """Fly the mission from its current item, climbing first if the next waypoint is higher."""
        self.finished = False
        for item in self.items[: self.current]:
            if item.command == Command.CHANGE_SPEED:
                self._act(item)
        ahead = self._next_with_position(self.current)
        climb: list[Goal] = []
        if ahead is not None and ahead.command != Command.LAND:
            body, altitude_m = self._body, self._altitude(ahead)
            if altitude_m > body.altitude_m + ALTITUDE_ACCEPTANCE_M:
                climb = [Goal("takeoff" if landed else "fly", body.x_m, body.y_m, altitude_m)]
        self._begin(climb)

    def complete(self) -> None:
        """The current item is done: begin the next."""
        self.reached = self.current
        self.newly_reached.append(self.current)
        item, following = self.items[self.current], self.current + 1
        if item.command == rules.JUMP and self._jumps[self.current] < (item.params[1] or 0):
            self._jumps[self.current] += 1
            following = int(item.params[0] or 0)
        if 0 <= following < len(self.items):
            self.current = following
            self._begin([])
        else:
            self.finished = True

    def landing(self, x_m: float, y_m: float) -> Goal:
        return Goal("land", x_m, y_m, -math.inf)

    def safe_point(self) -> Point | None:
        """The nearest of home and the rally points. None where that is a rally point in a frame
        that Return does not know."""
        here, safe, known = Point(self._body.x_m, self._body.y_m), self.home, True
        for item in self.rally:
            point = Point(*self._place(item), self._altitude(item))
            nearer = here.distance_m(point) + _NEARER_BY_M < here.distance_m(safe)
            if nearer and point.distance_m(self.home) > _RALLY_FROM_HOME_M:
                safe, known = point, item.frame in RETURN_FRAMES
        return safe if known else None

    def way_back(self, parameters: Mapping[str, float]) -> list[Goal]:
        """Straight to the safe point, over whatever lies between."""
        body, safe = self._body, self.safe_point()
        if safe is None:
            # PX4 of 2025 leaves its destination at zero, and so does not climb either.
            return [Goal("fly", *self._world.to_local(0.0, 0.0), body.altitude_m)]
        away_m = safe.distance_m(Point(body.x_m, body.y_m))
        high_m = max(body.altitude_m, safe.elevation_m + _return_height_m(away_m, parameters))
        way = [Goal("fly", body.x_m, body.y_m, high_m), Goal("fly", safe.x_m, safe.y_m, high_m)]
        if delay_s := parameters["RTL_LAND_DELAY"]:
            low_m = min(high_m, safe.elevation_m + parameters["RTL_DESCEND_ALT"])
            way.append(Goal("fly", safe.x_m, safe.y_m, low_m, delay_s if delay_s > 0 else math.inf))
        return [*way, self.landing(safe.x_m, safe.y_m)]

    def _begin(self, first: list[Goal]) -> None:
        item = self.items[self.current]
        self._guidance.follow(first + self._goals(item, first[-1] if first else None))
        if item.command not in rules.WITH_POSITION:
            self._act(item)

    def _goals(self, item: MissionItem, after: Goal | None) -> list[Goal]:
        previous = after or self._guidance.goal
        seconds = max(0.0, item.params[0] or 0.0)
        level_m = self._body.altitude_m if previous.kind == "land" else previous.altitude_m
        if item.command == rules.DELAY:
            return [Goal("fly", previous.x_m, previous.y_m, level_m, seconds)] if seconds else []
        if item.command not in rules.WITH_POSITION:
            return []
        x_m, y_m = self._place(item)
        if item.command == Command.LAND:
            self._world.expect_landing(x_m, y_m, at_sensors=self._lands_at_sensors)
            landing = replace(self.landing(x_m, y_m), seeks_beacon=bool(item.params[1]))
            return [Goal("fly", x_m, y_m, level_m), landing]
        goal = Goal("fly", x_m, y_m, self._altitude(item))
        if item.command == rules.LOITER_UNLIMITED:
            return [replace(goal, hold_s=math.inf)]
        if item.command == Command.WAYPOINT and (item.params[1] or 0.0) > 0:
            goal = replace(goal, radius_m=item.params[1])
        if seconds and item.command in (Command.WAYPOINT, Command.LOITER_TIME):
            return [replace(goal, hold_s=seconds)]
        ahead = self._next_with_position(self.current + 1)
        return [goal if ahead is None else replace(goal, onward=self._place(ahead))]

    def _next_with_position(self, start: int) -> MissionItem | None:
        later = (self.items[index] for index in range(start, len(self.items)))
        return next((item for item in later if item.command in rules.WITH_POSITION), None)

    def _place(self, item: MissionItem) -> tuple[float, float]:
        lat, lon = item.params[4:6]
        if lat is None or lon is None:
            return self._body.x_m, self._body.y_m
        return self._world.to_local(lat, lon)

    def _altitude(self, item: MissionItem) -> float:
        up_m = item.params[6] or 0.0
        if item.frame in rules.ABSOLUTE_FRAMES:
            return up_m - self.altitude_error_m
        return self.home.elevation_m + up_m


def _return_height_m(away_m: float, parameters: Mapping[str, float]) -> float:
    """Close to its destination, PX4 climbs only to the side of a cone."""
    full_m, radius_m = parameters["RTL_RETURN_ALT"], parameters["NAV_ACC_RAD"]
    if parameters["RTL_CONE_ANG"] <= 0 or away_m > max(radius_m, parameters["RTL_MIN_DIST"]):
        return full_m
    if away_m <= radius_m:
        return min(full_m, 2 * away_m)
    cone_m = away_m / math.tan(math.radians(min(parameters["RTL_CONE_ANG"], 89)))
    return min(full_m, max(cone_m, 2 * radius_m))
