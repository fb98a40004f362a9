"""The autopilot's logic: arming, modes, failsafes, and faults as they strike."""

import math
from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wrsn_planner.model import Autopilot, Command, Drone, InputError, Mission, MissionItem, Point
from wrsn_planner.sitl.faults import TIGHTENED, UNGUARDED, Fault, Faults
from wrsn_planner.sitl.parameters import px4_parameters
from wrsn_planner.sitl.vehicle.aircraft import Aircraft, Phase
from wrsn_planner.sitl.vehicle.body import STEP_S
from wrsn_planner.sitl.vehicle.failsafes import Condition, Failsafes
from wrsn_planner.sitl.vehicle.fence import Fence, fence_items, rally_items
from wrsn_planner.sitl.vehicle.gauge import Gauge, Reading
from wrsn_planner.sitl.vehicle.guidance import DEFAULT_SPEED_MPS, Goal
from wrsn_planner.sitl.vehicle.modes import Mode
from wrsn_planner.sitl.vehicle.navigator import RETURN_FRAMES, Navigator
from wrsn_planner.sitl.vehicle.payload import Params
from wrsn_planner.sitl.vehicle.stock import STOCK
from wrsn_planner.sitl.vehicle.world import World

CRITICAL, WARNING, INFO = 2, 4, 6  # MAV_SEVERITY
_PREFLIGHT_DISARM_S = 11.0  # COM_SPOOLUP_TIME + COM_DISARM_PRFLT
_TAKEOFF_HEIGHT_M = 2.5  # MIS_TAKEOFF_ALT
_BOOT_S = 5.0
_WATCH_S = 0.5
_RALLY_CHECK_S = 2.0
_WANDER_PERIOD_S = 90.0


class Truth(NamedTuple):
    """What really is, whatever the telemetry says."""

    time_s: float
    x_m: float
    y_m: float
    altitude_m: float
    energy_j: float
    armed: bool
    landed: bool
    mode: str
    charger_on: bool
    charger_s: float
    crashed: bool


class Vehicle:
    """One multicopter. A method that returns False has been refused, and leaves a status text."""

    def __init__(
        self, world: World, drone: Drone, parameters: Mapping[str, float] | None = None
    ) -> None:
        self.world = world
        self.drone = drone
        self.faults = Faults()
        set_up = {k: float(v) for k, v in px4_parameters(world.site, drone).items()}
        self.parameters = set_up | STOCK
        """Each has the type that it has on the wire; `set_parameter` keeps that."""
        for name, value in {**set_up, **(parameters or {})}.items():
            self.set_parameter(name, value)
        self._aircraft = Aircraft(world, drone, self.faults, self.parameters)
        self._guidance = self._aircraft.guidance
        self.body = self._aircraft.body
        self.battery = self._aircraft.battery
        self.payload = self._aircraft.payload
        hover_w = self.battery.flight_w(self.body, world)
        self._gauge = Gauge(drone.airframe, self.battery, self.faults, hover_w)
        self.navigator = Navigator(
            world,
            self.body,
            self._guidance,
            self._act,
            lands_at_sensors="land" in drone.airframe.modes,
        )
        self.mode = self._mode_after_disarming = Mode.HOLD
        self.armed_at_s = self.finished_s = 0.0
        self.mission_running = False
        self.mission_rejection: str | None = None
        self._steps = 0
        self._booted_s = self._silent_until_s = self._landed_s = self._watched_s = 0.0
        self._disarmed_s = 0.0
        self._arms_s = math.inf
        self._liftoff_s: float | None = None
        self._has_flown = self._restart_mission = False
        self._failsafes = Failsafes()
        self._texts: deque[tuple[int, str]] = deque(maxlen=32)

    @property
    def time_s(self) -> float:
        return self._steps * STEP_S

    @property
    def uptime_s(self) -> float:
        return self.time_s - self._booted_s

    @property
    def armed(self) -> bool:
        return self.payload.armed

    @property
    def in_failsafe(self) -> bool:
        return self.armed and self._failsafes.active is not None

    @property
    def gauge(self) -> float:
        return self._gauge.shown(counts=self.parameters["BAT1_CAPACITY"] > 0)

    @property
    def reading(self) -> Reading:
        return self._gauge.read(counts=self.parameters["BAT1_CAPACITY"] > 0)

    @property
    def estimate(self) -> tuple[float, float]:
        """Where it believes that it is."""
        wander_m = 0.0 if self.armed else self.faults.number("wander", 0.0)
        if self._has_flown:
            wander_m *= min(1.0, (self.time_s - self._disarmed_s) / _WANDER_PERIOD_S)
        angle = math.tau * self.time_s / _WANDER_PERIOD_S
        return self.body.x_m + wander_m * math.cos(angle), self.body.y_m + wander_m * math.sin(
            angle
        )

    @property
    def charger_w(self) -> float | None:
        """The power received, while a charger that reports it is on."""
        reports = self.drone.airframe.charger_feedback and self.payload.charger_on
        return self._aircraft.received_w if reports else None

    @property
    def has_rtk(self) -> bool:
        lost = self.faults.has("no-rtk") or self.faults.has("no-fix")
        return self.drone.airframe.positions_by("rtk") and not lost

    @property
    def sees_beacon(self) -> bool:
        return self._aircraft.sees_beacon

    @property
    def landed(self) -> bool:
        return self._aircraft.phase not in (Phase.FLYING, Phase.SETTLING)

    @property
    def activity(self) -> str:
        """One of "ground", "takeoff", "fly" and "land"."""
        return "ground" if self.landed else self._guidance.goal.kind

    @property
    def idling(self) -> bool:
        """Armed, and not yet told to take off."""
        return self.armed and not self._has_flown and self._aircraft.phase is Phase.PARKED

    @property
    def height_m(self) -> float:
        """Above home."""
        return self.body.altitude_m - self.navigator.home.elevation_m

    @property
    def silent(self) -> bool:
        return self.time_s < self._silent_until_s

    @property
    def healthy(self) -> bool:
        """Whether the checks before arming pass."""
        return not (
            self._aircraft.phase is Phase.CRASHED
            or self.silent
            or self.faults.has("no-fix")
            or self.gauge < self.parameters["BAT_CRIT_THR"]
            or (self.mode is Mode.MISSION and not self._mission_valid)
        )

    def truth(self) -> Truth:
        true, payload = self._aircraft.position, self.payload
        return Truth(
            *(self.time_s, true.x_m, true.y_m, true.elevation_m, self.battery.energy_j),
            *(self.armed, self.landed, self.mode.name.lower()),
            *(payload.charger_on, payload.charger_s, self._aircraft.phase is Phase.CRASHED),
        )

    def take_texts(self) -> list[tuple[int, str]]:
        """The status texts since the last call, each after its MAV_SEVERITY."""
        texts = list(self._texts)
        self._texts.clear()
        return texts

    def advance(self, to_s: float) -> None:
        """Run until the last whole step that ends by `to_s`."""
        last = int(to_s / STEP_S + 1e-6)
        while self._steps < last:
            steps, from_s = last - self._steps, self.time_s
            if (change_s := min(self.faults.next_change_s, self._arms_s)) < to_s:
                steps = min(steps, max(1, math.ceil((change_s - self.time_s) / STEP_S)))
            if self.armed:
                self._steps += self._aircraft.run(steps, self.navigator.home.elevation_m)
                self._aircraft.transfer(from_s, self.time_s)
                self._supervise()
            else:
                self._aircraft.rest(steps * STEP_S)
                self._steps += steps
                self._aircraft.transfer(from_s, self.time_s)
            if self.faults.next_change_s <= self.time_s:
                self._update_faults()
            if self._arms_s <= self.time_s:
                self._arms_s = math.inf
                self.arm()

    def set_parameter(self, name: str, value: float) -> None:
        if name not in self.parameters:
            raise InputError(f"the built-in vehicle has no parameter {name}")
        self.parameters[name] = type(self.parameters[name])(value)

    def delays_arming(self) -> bool:
        """True if a command to arm is held up on its way. It takes effect later, unanswered."""
        if not self.faults.has("late-arm"):
            return False
        self._arms_s = self.time_s + self.faults.number("late-arm", 0.0)
        self.faults.end("late-arm")
        return True

    def upload(self, mission: Mission) -> bool:
        """Take a mission with its fences and rally points, as an upload over MAVLink would."""
        airframe = self.drone.airframe
        if (
            len(mission.items) > airframe.max_mission_items
            or mission.fence_entries > airframe.max_fence_entries
            or self.faults.use("refuse-mission")
        ):
            return self._refuse("Mission upload refused")
        self.load_fence(tuple(fence_items(mission)))
        self.navigator.rally = tuple(rally_items(mission))
        self.load_items(mission.items)
        return True

    def load_items(self, items: Sequence[MissionItem], current: int = 0) -> None:
        if self.navigator.load(items, current):
            self._restart_mission = False
            self._check_mission()
            self._mission_changed()

    def load_fence(self, items: Sequence[MissionItem]) -> None:
        self.navigator.fence = Fence(self.world, items)
        self._check_mission()

    def set_current(self, index: int) -> bool:
        if not 0 <= index < len(self.navigator.items):
            return self._refuse("WPM: WP CURR CMD: Not in list")
        self.navigator.rewind(index)
        self._mission_changed()
        return True

    def arm(self) -> bool:
        if self.armed:
            return True
        if not self.healthy or self.faults.use("refuse-arm"):
            return self._refuse("Arming denied: Resolve system health failures first")
        self.payload.armed, self.armed_at_s = True, self.time_s
        self._has_flown, self._failsafes = False, Failsafes()
        self._set_home()
        self._texts.append((INFO, "Armed by external command"))
        self._enter_mode()
        return True

    def disarm(self, force: bool = False) -> bool:
        if not (self.landed or force):
            return self._refuse("Disarming denied: not landed")
        self._disarm("Disarmed by external command")
        return True

    def set_mode(self, mode: Mode) -> bool:
        """While disarmed any mode is taken, even one in which the vehicle will not arm."""
        if mode is Mode.MISSION and self.armed and not self._mission_valid:
            return self._refuse("Switching to Mission is currently not available")
        if mode not in (Mode.TAKEOFF, Mode.RETURN, Mode.LAND):
            self._mode_after_disarming = mode
        self._failsafes.overrule()
        self._change_mode(mode)
        return True

    def start_mission(self) -> bool:
        """MAV_CMD_MISSION_START, which also arms."""
        if not self._mission_valid:
            return self._refuse("Mission start denied! No valid mission")
        return self.set_mode(Mode.MISSION) and self.arm()

    def command(self, command: int, params: Params) -> bool:
        """Obey a command for the speed, the charger or the camera; False for any other."""
        if command != Command.CHANGE_SPEED:
            charged, known = self.payload.charger_on, self.payload.command(command, params)
            if charged and not self.payload.charger_on:
                self._aircraft.cargo.deliver(Point(self.body.x_m, self.body.y_m))
            return known
        speed_mps = params[1] or -1.0
        if speed_mps > 0 or speed_mps == -2:
            self._guidance.speed_mps = speed_mps if speed_mps > 0 else DEFAULT_SPEED_MPS
        return True

    def inject(self, fault: Fault) -> None:
        self.faults.add(fault)
        self._update_faults()

    def clear(self, kind: str) -> None:
        self.faults.clear(kind)
        self._update_faults()

    @property
    def _mission_valid(self) -> bool:
        return bool(self.navigator.items) and self.mission_rejection is None

    def _refuse(self, text: str) -> bool:
        self._texts.append((CRITICAL, text))
        return False

    def _set_home(self) -> None:
        """On a disarmed PX4, home is wherever the vehicle stands."""
        self.navigator.home = Point(self.body.x_m, self.body.y_m, self.body.altitude_m)

    def _check_mission(self) -> None:
        self.mission_rejection = self.navigator.rejection(landed=self.landed)
        if self.mission_rejection:
            self._refuse(self.mission_rejection)

    def _mission_changed(self) -> None:
        if self.mode is Mode.MISSION:
            self._enter_mode()

    def _rewind_if_flown(self) -> None:
        navigator = self.navigator
        if self._restart_mission and navigator.current == len(navigator.items) - 1:
            navigator.rewind(0)
        self._restart_mission = False

    def _act(self, item: MissionItem) -> None:
        if item.command == Command.RETURN:
            self.navigator.finished = True
            self.set_mode(Mode.RETURN)
        else:
            self.command(item.command, item.params)

    def _change_mode(self, mode: Mode) -> None:
        if mode is not self.mode:
            if mode is Mode.MISSION:
                self._rewind_if_flown()
            self.mode = mode
            self._enter_mode()

    def _enter_mode(self) -> None:
        """Start what the mode does. Every start forgets the speed that was set before."""
        self.mission_running = False
        if not self.armed:
            return
        guidance, body = self._guidance, self.body
        guidance.speed_mps = DEFAULT_SPEED_MPS
        guidance.stop()
        self.payload.stop_camera()
        self._aircraft.idle()
        if self.mode is Mode.MISSION and self._mission_valid and not self.navigator.finished:
            self.mission_running = True
            self.navigator.resume(landed=self.landed)
        elif self.mode is Mode.TAKEOFF and self.landed:
            height_m = body.altitude_m + _TAKEOFF_HEIGHT_M
            guidance.follow([Goal("takeoff", body.x_m, body.y_m, height_m)])
        elif self.mode is Mode.RETURN and not self.landed:
            guidance.follow(self.navigator.way_back(self.parameters))
        elif self.mode is Mode.LAND and not self.landed:
            guidance.follow([self.navigator.landing(guidance.goal.x_m, guidance.goal.y_m)])
        if self.landed and guidance.goal.kind == "takeoff":
            self._aircraft.cargo.load(self.navigator.items if self.mission_running else ())
            self._aircraft.spool_up()

    def _supervise(self) -> None:
        phase = self._aircraft.phase
        if phase is Phase.FLYING:
            self._supervise_flight()
        elif phase is Phase.CRASHED:
            self._set_airborne(False)
            self._disarm("Disarmed by failure detector")
        elif phase is not Phase.SETTLING:
            self._supervise_ground()

    def _supervise_flight(self) -> None:
        if self._liftoff_s is None:
            self._set_airborne(True)
        if self._guidance.done:
            if self.mission_running:
                self._complete_item()
            elif self.mode is Mode.TAKEOFF:
                self.set_mode(Mode.HOLD)
        if self.time_s - self._watched_s >= _WATCH_S:
            checks_rally = self.time_s // _RALLY_CHECK_S > self._watched_s // _RALLY_CHECK_S
            if checks_rally and any(i.frame not in RETURN_FRAMES for i in self.navigator.rally):
                self._texts.append((CRITICAL, "RTL: unsupported MAV_FRAME"))
            self._watched_s = self.time_s
            self._watch_failsafes()

    def _watch_failsafes(self) -> None:
        parameters = self.parameters
        for kind, limits in TIGHTENED.items():
            parameters = parameters | limits if self.faults.has(kind) else parameters
        causes, mode = self._failsafes.check(self._condition(), parameters)
        self._texts.extend((WARNING, cause.value) for cause in causes)
        if mode is not None:
            self._failsafe(mode)

    def _condition(self) -> Condition:
        body, navigator = self.body, self.navigator
        here = Point(body.x_m, body.y_m)
        time_left_s, way_back_s = math.inf, 0.0
        if self.parameters["BAT1_CAPACITY"] > 0:
            time_left_s = self.gauge * self.drone.airframe.battery_j / self.battery.power_w
            way_back_s = here.distance_m(navigator.safe_point() or here) / DEFAULT_SPEED_MPS
        return Condition(
            self.mode,
            self.gauge,
            not navigator.fence.allows(body.x_m, body.y_m),
            here.distance_m(navigator.home),
            self.height_m,
            self.faults.has("rc-loss"),
            self.faults.has("link-down") or self.faults.has("unplug"),
            self.time_s - self.armed_at_s,
            time_left_s,
            way_back_s,
        )

    def _supervise_ground(self) -> None:
        if self._liftoff_s is not None:
            self._set_airborne(False)
            if self.mission_running and self._guidance.goal.kind == "land":
                self._complete_item()
        elif self.mission_running and self._guidance.done:
            self._complete_item()
        if not self._has_flown:
            if self.time_s - self.armed_at_s >= _PREFLIGHT_DISARM_S:
                self._disarm("Disarmed by auto preflight disarming")
        elif not self.mission_running:
            # A mission that goes on after its landing keeps the vehicle armed on the ground.
            delay_s = (self.drone.airframe.autopilot or Autopilot()).disarm_delay_s
            if self._aircraft.phase is Phase.PARKED and self.time_s - self._landed_s >= delay_s:
                self._disarm("Disarmed by landing")

    def _complete_item(self) -> None:
        self.navigator.complete()
        if self.navigator.finished and self.mission_running:
            self.mission_running, self.finished_s = False, self.time_s
            ending = "landed" if self.landed else "loitering"
            self._texts.append((INFO, f"Mission finished, {ending}"))

    def _set_airborne(self, airborne: bool) -> None:
        self._liftoff_s = self.time_s if airborne else None
        self._landed_s, self._has_flown = self.time_s, True
        self._texts.append((INFO, "Takeoff detected" if airborne else "Landing detected"))
        self._update_faults()

    def _failsafe(self, mode: Mode) -> None:
        self._texts.append((CRITICAL, "Failsafe activated"))
        self._failsafes.active = self._failsafes.active or mode
        self._change_mode(mode)

    def _disarm(self, text: str) -> None:
        self._aircraft.cut_motors()
        self._disarmed_s = self.time_s
        self._set_home()
        self.payload.stop_camera()
        if self.armed:
            self._texts.append((INFO, text))
        self.payload.armed = self.mission_running = False
        for kind in TIGHTENED:
            self.faults.end(kind)
        self._liftoff_s, self._restart_mission = None, True
        self.mode = self._mode_after_disarming

    def _update_faults(self) -> None:
        for fault in self.faults.update(self.time_s, self._liftoff_s):
            if fault.kind == "pilot":
                self.set_mode(Mode[str(fault.setting).upper()])
            elif fault.kind == "failsafe":
                self._failsafe(Mode[str(fault.setting).upper()])
            elif (fault.kind, fault.setting) == ("gauge", "counted"):
                self.parameters.update(UNGUARDED)
            elif fault.kind in ("reboot", "lost"):
                self._lose_power(math.inf if fault.kind == "lost" else _BOOT_S)
        self.battery.age(self.faults.number("weak-pack", 1.0))
        self.navigator.altitude_error_m = self.faults.number("altitude-error", 0.0)

    def _lose_power(self, seconds: float) -> None:
        """In the air, that is the end of the aircraft. The stored mission survives."""
        self._mode_after_disarming = Mode.HOLD
        self._disarm("Power lost")
        self._texts.clear()
        self.payload.lose_power()
        self.battery.drawn_j = 0.0
        self.navigator.rewind(self.navigator.current)
        self._silent_until_s = max(self._silent_until_s, self.time_s + seconds)
        self._booted_s = self.time_s
