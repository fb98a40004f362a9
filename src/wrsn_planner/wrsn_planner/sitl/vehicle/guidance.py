"""Steers the body to one goal after another, choosing a velocity anew at every step."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from wrsn_planner.model import Airframe, Autopilot
from wrsn_planner.sitl.vehicle.body import STEP_S, Body
from wrsn_planner.sitl.vehicle.world import World

DEFAULT_SPEED_MPS = 5.0  # MPC_XY_CRUISE
ALTITUDE_ACCEPTANCE_M = 0.8  # NAV_MC_ALT_RAD
_UP_MPS2 = 4.0  # MPC_ACC_UP_MAX
_DOWN_MPS2 = 3.0  # MPC_ACC_DOWN_MAX
_TURN_SHARE = 0.5  # MPC_XY_TRAJ_P
_TAKEOFF_RAMP_S = 3.0  # MPC_TKO_RAMP_T
# The body trails its setpoint until the controller has learnt the drag of a new leg. These three
# are fitted to the PX4 recordings.
_FIRST_SHARE = 0.5
_LEARNING_S = 10.5
_CLIMB_SHARE = 0.96
_ARRIVED_M = 0.02
_LONGEST_STRIDE_S = 2.0


@dataclass(frozen=True, slots=True)
class Goal:
    kind: Literal["takeoff", "fly", "land"]
    x_m: float
    y_m: float
    altitude_m: float
    hold_s: float = 0.0
    radius_m: float | None = None
    onward: tuple[float, float] | None = None
    """Where the vehicle flies next, if it need not stop here."""
    seeks_beacon: bool = False


class Guidance:
    def __init__(self, body: Body, airframe: Airframe, world: World) -> None:
        self._body = body
        self._world = world
        self._limits = airframe.autopilot or Autopilot()
        self._max_airspeed_mps = airframe.max_airspeed_mps
        self._queue: deque[Goal] = deque()
        self._held_s: float | None = None
        self._corner_mps = self._entry_mps = self._leg_s = 0.0
        self.speed_mps = DEFAULT_SPEED_MPS
        self.goal = Goal("fly", body.x_m, body.y_m, body.altitude_m)
        self.done = True
        """Whether every goal has been reached. The vehicle then stays at the last one."""

    def follow(self, goals: Iterable[Goal]) -> None:
        self._queue = deque(goals)
        self._take_next()

    def stop(self) -> None:
        """Brake, and stay there."""
        body, limits = self._body, self._limits
        speed_mps = math.hypot(body.vx, body.vy)
        coast_s = speed_mps / (2 * limits.acceleration_mps2)
        coast_s += limits.acceleration_mps2 / limits.jerk_mps3
        x_m, y_m = body.x_m + body.vx * coast_s, body.y_m + body.vy * coast_s
        self.follow([Goal("fly", x_m, y_m, body.altitude_m)])

    def steer(self, height_m: float) -> float:
        """Set the body's velocity for the next step, at `height_m` above home.

        Returns for how long that velocity would stay the same, so that steps can be joined."""
        body, goal, limits = self._body, self.goal, self._limits
        dx, dy, dz = goal.x_m - body.x_m, goal.y_m - body.y_m, goal.altitude_m - body.altitude_m
        far_m = math.hypot(dx, dy)
        level_mps, level_spare_m = self._level_speed(dx, dy, far_m)
        if goal.kind == "land":
            vz, vertical_spare_m = self._landing_speed(height_m)
            vertical_mps2 = _DOWN_MPS2
        else:
            vz, vertical_spare_m, vertical_mps2 = self._vertical_speed(dz, height_m)
            level_mps, vz = _along_slope(level_mps, vz, far_m, abs(dz))
        scale = level_mps / far_m if level_mps else 0.0
        jerk = limits.jerk_mps3
        steady = body.steer_level(dx * scale, dy * scale, limits.acceleration_mps2, jerk)
        if not (body.steer_vertical(vz, vertical_mps2, jerk) and steady):
            return STEP_S
        stride_s = _LONGEST_STRIDE_S
        if level_mps:
            stride_s = min(stride_s, level_spare_m / level_mps)
        if vz:
            stride_s = min(stride_s, vertical_spare_m / abs(vz))
        if self._held_s is not None and not self.done:
            stride_s = min(stride_s, goal.hold_s - self._held_s)
        elif not (self.done or level_mps or vz):
            return STEP_S
        return stride_s

    def progress(self, seconds: float) -> None:
        """Move on to the next goal if the last `seconds` finished this one."""
        self._leg_s += seconds
        if self.done:
            return
        if self._held_s is not None:
            self._held_s += seconds
        elif self._within_reach():
            self._held_s = 0.0
        if self._held_s is not None and self._held_s >= self.goal.hold_s - STEP_S / 2:
            self._take_next()

    def _take_next(self) -> None:
        self.done = not self._queue
        self._held_s = None
        self._corner_mps = 0.0
        if self._queue:
            self.goal = self._queue.popleft()
            self._corner_mps = self._corner_speed()
            self._entry_mps, self._leg_s = math.hypot(self._body.vx, self._body.vy), 0.0

    def _within_reach(self) -> bool:
        body, goal = self._body, self.goal
        below_m = goal.altitude_m - body.altitude_m
        if goal.kind != "fly":
            return goal.kind == "takeoff" and below_m < ALTITUDE_ACCEPTANCE_M
        radius_m = goal.radius_m or self._limits.acceptance_radius_m
        return (
            abs(below_m) <= ALTITUDE_ACCEPTANCE_M
            and math.hypot(goal.x_m - body.x_m, goal.y_m - body.y_m) <= radius_m
        )

    def _corner_speed(self) -> float:
        """How fast the turn onto the next leg can be flown within the acceptance radius."""
        body, goal, limits = self._body, self.goal, self._limits
        if goal.onward is None:
            return 0.0
        radius_m = goal.radius_m or limits.acceptance_radius_m
        back = complex(body.x_m - goal.x_m, body.y_m - goal.y_m)
        ahead = complex(goal.onward[0] - goal.x_m, goal.onward[1] - goal.y_m)
        if min(abs(back), abs(ahead)) <= radius_m:
            return 0.0
        between = ahead / back
        half_angle = abs(math.atan2(between.imag, between.real)) / 2
        turning = _TURN_SHARE * limits.acceleration_mps2 * radius_m * math.tan(half_angle)
        return min(math.sqrt(turning), self._approach(abs(ahead), limits.acceleration_mps2, 0.0))

    def _approach(self, distance_m: float, braking_mps2: float, final_mps: float) -> float:
        """The speed from which PX4 trusts itself to slow down in time."""
        lag_mps = 2 * braking_mps2 * braking_mps2 / self._limits.jerk_mps3
        room = lag_mps * lag_mps + final_mps * final_mps + 2 * braking_mps2 * distance_m
        return max(final_mps, math.sqrt(room) - lag_mps)

    def _braking_m(self, speed_mps: float, braking_mps2: float) -> float:
        lag_s = 2 * braking_mps2 / self._limits.jerk_mps3
        return speed_mps * (speed_mps / (2 * braking_mps2) + lag_s)

    def _level_speed(self, dx: float, dy: float, far_m: float) -> tuple[float, float]:
        """The ground speed to aim for, and the distance left before it must drop."""
        if far_m < _ARRIVED_M:
            return 0.0, 0.0
        limits, world = self._limits, self._world
        tail_mps = (world.wind_x_mps * dx + world.wind_y_mps * dy) / far_m
        cross_mps = (world.wind_x_mps * dy - world.wind_y_mps * dx) / far_m
        through_air_mps = math.sqrt(max(0.0, self._max_airspeed_mps**2 - cross_mps**2))
        top_mps = min(self.speed_mps, limits.max_speed_mps, max(0.0, tail_mps + through_air_mps))
        speed_mps = min(top_mps, self._approach(far_m, limits.acceleration_mps2, self._corner_mps))
        if self._leg_s < _LEARNING_S and speed_mps > self._entry_mps:
            unlearnt = (1 - _FIRST_SHARE) * (1 - self._leg_s / _LEARNING_S)
            return speed_mps - unlearnt * (speed_mps - self._entry_mps), 0.0
        margin_m = self.goal.radius_m or limits.acceptance_radius_m
        return speed_mps, far_m - margin_m - self._braking_m(top_mps, limits.acceleration_mps2)

    def _vertical_speed(self, dz: float, height_m: float) -> tuple[float, float, float]:
        """The rate of climb, the distance left before it changes, and the acceleration allowed."""
        limits = self._limits
        if abs(dz) < _ARRIVED_M:
            return 0.0, 0.0, _DOWN_MPS2
        top_mps, limit_mps2, spare_m = limits.descent_speed_mps, _DOWN_MPS2, math.inf
        if dz > 0:
            top_mps, limit_mps2 = _CLIMB_SHARE * limits.climb_speed_mps, _UP_MPS2
        if dz > 0 and self.goal.kind == "takeoff" and height_m < limits.slow_from_height_m:
            top_mps = limits.takeoff_speed_mps
            limit_mps2 = top_mps / _TAKEOFF_RAMP_S
            spare_m = limits.slow_from_height_m - height_m
        speed_mps = min(top_mps, self._approach(abs(dz), limit_mps2, 0.0))
        spare_m = min(spare_m, abs(dz) - self._braking_m(top_mps, limit_mps2))
        return math.copysign(speed_mps, dz), spare_m, limit_mps2

    def _landing_speed(self, height_m: float) -> tuple[float, float]:
        """Without a range finder PX4 slows by its height above home, not above the ground."""
        limits = self._limits
        high_m, low_m = limits.slow_from_height_m, limits.slow_below_height_m
        if height_m >= high_m:
            return -limits.descent_speed_mps, height_m - high_m
        if height_m <= low_m:
            return -limits.land_speed_mps, math.inf
        share = (height_m - low_m) / (high_m - low_m)
        extra_mps = share * (limits.descent_speed_mps - limits.land_speed_mps)
        return -(limits.land_speed_mps + extra_mps), 0.0


def _along_slope(level_mps: float, vz: float, far_m: float, rise_m: float) -> tuple[float, float]:
    """Slow one of the two speeds, so that the vehicle flies straight at its goal."""
    if not (level_mps and vz):
        return level_mps, vz
    seconds = max(far_m / level_mps, rise_m / abs(vz))
    return far_m / seconds, math.copysign(rise_m / seconds, vz)
