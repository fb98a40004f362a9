"""The machine in its world: spooling up, flying, touching down, falling and recharging."""

import math
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum

from wrsn_planner.model import Autopilot, Drone, Point
from wrsn_planner.sitl.faults import Faults
from wrsn_planner.sitl.vehicle.battery import Battery
from wrsn_planner.sitl.vehicle.body import STEP_S, Body
from wrsn_planner.sitl.vehicle.cargo import Cargo
from wrsn_planner.sitl.vehicle.drift import Drift
from wrsn_planner.sitl.vehicle.guidance import Goal, Guidance
from wrsn_planner.sitl.vehicle.payload import Payload
from wrsn_planner.sitl.vehicle.world import Spot, World

# These two are fitted to the PX4 recordings.
_LIFTS_AT = 0.8
"""The share of the spool-up after which the thrust carries the weight."""
_DETECTION_S = 5.7
"""From touching the ground until the land detector is sure of it."""

IDLE_SHARE = 0.5
"""Of the hover power, while the motors turn on the ground."""
_ASIDE_M = 4.0
_LOOKS_DOWN_M = 4.0
_HARD_LANDING_MPS = 3.0
_STEADY_S = 2.0
"""PX4 waits this long above a beacon before it descends."""


class Phase(Enum):
    PARKED = "parked"
    SPOOLING = "spooling"
    FLYING = "flying"
    SETTLING = "settling"
    CRASHED = "crashed"


class Aircraft:
    def __init__(
        self, world: World, drone: Drone, faults: Faults, parameters: Mapping[str, float]
    ) -> None:
        start = world.start_of(drone)
        self._world = world
        self._faults, self._parameters, self._airframe = faults, parameters, drone.airframe
        self._drift = Drift(drone.airframe, faults, f"{world.seed} {drone.id}")
        self._by_beacon: tuple[Goal, ...] = ()
        """The goals of a precision landing."""
        self._spool_up_s = (drone.airframe.autopilot or Autopilot()).spool_up_s
        self._ground_w = drone.airframe.ground_w
        self._phase_s = 0.0
        self._lifts = True
        self._ground_at = (start.x_m, start.y_m)
        self._ground_m = start.elevation_m
        self._spot: Spot | None = None
        self.body = Body(start.x_m, start.y_m, start.elevation_m)
        """Where the autopilot believes that it is, and so what it steers."""
        self.received_w = 0.0
        """What the charger reports."""
        self.guidance = Guidance(self.body, drone.airframe, world)
        self.battery = Battery(drone.airframe, drone.start_charge)
        self.payload = Payload(drone.airframe, self.body, parameters)
        self.cargo = Cargo(drone.airframe, world)
        self.phase = Phase.PARKED
        self._take_spot()

    @property
    def position(self) -> Point:
        """Where it really is. The error of its height fades out near the ground."""
        body, drift = self.body, self._drift
        clearance = max(0.0, body.altitude_m - self._ground_m) / self._airframe.charge_height_m
        altitude_m = body.altitude_m + drift.above_m * min(1.0, clearance)
        return Point(body.x_m + drift.aside_m.real, body.y_m + drift.aside_m.imag, altitude_m)

    @property
    def sees_beacon(self) -> bool:
        return self.phase is Phase.FLYING and self.guidance.goal in self._by_beacon

    def transfer(self, from_s: float, to_s: float) -> None:
        """Give the sensors what the charger sent them in the time that has just passed."""
        self.received_w = 0.0
        if self.payload.charger_on:
            stands = self.phase is not Phase.FLYING
            self.received_w = self._world.receivers.charge(
                self._airframe, self.position, self._faults, (from_s, to_s), on_ground=stands
            )

    def spool_up(self) -> None:
        if self.phase is Phase.PARKED:
            self._lifts = not self._faults.use("failed-takeoff")
            self._enter(Phase.SPOOLING)

    def idle(self) -> None:
        """Give up a take-off that has not left the ground."""
        if self.phase is Phase.SPOOLING:
            self._enter(Phase.PARKED)

    def cut_motors(self) -> None:
        if self.phase is Phase.FLYING:
            self._crash()
        elif self.phase is not Phase.CRASHED:
            self._enter(Phase.PARKED)

    def rest(self, seconds: float) -> None:
        """Stand disarmed."""
        self.payload.run(seconds)
        self.battery.draw(self.payload.power_w * self._faults.number("drain", 1.0), seconds)
        if self._spot and not self._faults.strikes("dead-pad", self._spot.station_id):
            self.battery.recharge(seconds)

    def run(self, most_steps: int, home_altitude_m: float) -> int:
        """Be armed for one step, or for more where nothing changes. Returns how many."""
        steps, share = 1, IDLE_SHARE
        if self.phase is Phase.FLYING:
            steps, share = self._fly(most_steps, home_altitude_m), 1.0
        elif self.phase is not Phase.CRASHED:
            self._stand()
        seconds = steps * STEP_S
        self.payload.run(seconds)
        motors_w = share * self.battery.flight_w(self.body, self._world, self.cargo.mass_kg)
        if self._ground_w is not None and share < 1 and self.phase is not Phase.SETTLING:
            motors_w = self._ground_w
        power_w = motors_w + self.payload.power_w
        self.battery.draw(power_w * self._faults.number("drain", 1.0), seconds)
        self.battery.leave_station()
        if self.battery.energy_j <= 0:
            self.cut_motors()
        return steps

    def _stand(self) -> None:
        self._phase_s += STEP_S
        if self.phase is Phase.SETTLING and self._phase_s >= _DETECTION_S:
            self._enter(Phase.PARKED)
        if self.phase is Phase.PARKED and self.guidance.goal.hold_s:
            self.guidance.progress(STEP_S)
        spooled = self._phase_s >= _LIFTS_AT * self._spool_up_s
        if self.phase is Phase.SPOOLING and spooled and self._lifts:
            self._leave_spot()
            self._enter(Phase.FLYING)

    def _fly(self, most_steps: int, home_altitude_m: float) -> int:
        body, guidance = self.body, self.guidance
        if guidance.goal.seeks_beacon:
            self._seek_beacon()
        stride_s = guidance.steer(body.altitude_m - home_altitude_m)
        clearance_m = self._clearance_m()
        if body.vz < 0:
            stride_s = min(stride_s, clearance_m / -body.vz)
        steps = max(1, min(most_steps, int(stride_s / STEP_S + 1e-6)))
        body.move(steps * STEP_S)
        landing = guidance.goal.kind == "land"
        self._drift.run(steps * STEP_S, landing=landing or self.sees_beacon)
        if landing and clearance_m < _LOOKS_DOWN_M:
            self._avoid_occupied_spot()
        if self._clearance_m() <= 0 and (body.vz < 0 or guidance.goal.kind != "takeoff"):
            self._touch_ground(landing)
        else:
            guidance.progress(steps * STEP_S)
        return steps

    def _seek_beacon(self) -> None:
        """As in PX4's opportunistic precision landing, it looks once, from above."""
        goal = replace(self.guidance.goal, seeks_beacon=False)
        fitted = self._airframe.positions_by("beacon")
        if not fitted or not (beacon := self._world.beacon_seen(self.position, self._faults)):
            return self.guidance.follow([goal])
        aim = complex(beacon.x_m, beacon.y_m) + self._drift.beacon_error_m() - self._drift.aside_m
        radius_m = self._parameters["PLD_HACC_RAD"]
        self._by_beacon = (
            Goal("fly", aim.real, aim.imag, self.body.altitude_m, _STEADY_S, radius_m),
            replace(goal, x_m=aim.real, y_m=aim.imag),
        )
        self.guidance.follow(self._by_beacon)

    def _clearance_m(self) -> float:
        """The ground is looked up less often the higher the aircraft flies above it."""
        body = self.body
        moved_m = math.hypot(body.x_m - self._ground_at[0], body.y_m - self._ground_at[1])
        if moved_m > max(0.1, (body.altitude_m - self._ground_m) / 2):
            self._ground_at = (body.x_m, body.y_m)
            ground_m = self._world.ground_m(body.x_m, body.y_m)
            if not math.isnan(ground_m):
                self._ground_m = ground_m
        return body.altitude_m - self._ground_m

    def _avoid_occupied_spot(self) -> None:
        goal = self.guidance.goal
        spot = self._world.spot_at(goal.x_m, goal.y_m)
        if spot and (spot.taken or self._faults.strikes("occupied-pad", spot.station_id)):
            self._world.pad_conflicts += spot.taken
            self.guidance.follow([Goal("land", goal.x_m + _ASIDE_M, goal.y_m, goal.altitude_m)])

    def _touch_ground(self, landing: bool) -> None:
        body = self.body
        if not landing and math.hypot(body.vx, body.vy, body.vz) > _HARD_LANDING_MPS:
            self._crash()
            return
        body.rest(self._ground_m)
        self._take_spot()
        self._enter(Phase.SETTLING)

    def _crash(self) -> None:
        self.body.rest(self._ground_m)
        self._enter(Phase.CRASHED)

    def _take_spot(self) -> None:
        """A pad is taken to be wide enough for the error of a satellite position."""
        world, true = self._world, self.position
        spot = world.spot_at(self.body.x_m, self.body.y_m) or world.spot_at(true.x_m, true.y_m)
        if spot and not spot.taken:
            spot.taken, self._spot = True, spot

    def _leave_spot(self) -> None:
        if self._spot:
            self._spot.taken, self._spot = False, None

    def _enter(self, phase: Phase) -> None:
        self.phase, self._phase_s = phase, 0.0
