"""Who stands beside an ArduCopter: they see its true state, and they hold its transmitter."""

import math

from pymavlink.dialects.v20 import ardupilotmega as dialect

from wrsn_planner.firmware import ARDUPILOT
from wrsn_planner.model import Airframe, Point
from wrsn_planner.sitl.faults import TIGHTENED, Faults
from wrsn_planner.sitl.mavlink.wire import Framer, Message, Writer, mavlink
from wrsn_planner.sitl.ports import SerialPort
from wrsn_planner.sitl.px4.equipment import Equipment
from wrsn_planner.sitl.vehicle import Truth, World

_STATION_SYSTEM_ID = 255
"""SYSID_MYGCS. Only this system may move the sticks, and it is the one whose loss counts."""
_WATCHED_HZ = {"SIM_STATE": 5, "RELAY_STATUS": 5, "EXTENDED_SYS_STATE": 5, "SYS_STATUS": 1}
_STICKS_S = 0.4
_CENTRE_US, _LOW_US, _UNTOUCHED = 1500, 1100, 65535
_PILOT_MODES = {"position": 5, "hold": 17, "return": 6, "land": 9}
_BREACH_BY_M, _LEAST_RADIUS_M = 5.0, 4.0
PATIENT: dict[str, float] = {"RC_FS_TIMEOUT": 1000, "FS_GCS_TIMEOUT": 1000, "BATT_CRT_VOLT": 0}
"""On a fast clock a busy machine would look like a loss. For a real one, they are an aircraft's."""
_LIMITS: dict[str, dict[str, float]] = {
    "rc-loss": {"RC_FS_TIMEOUT": 1},
    "link-down": {"FS_GCS_TIMEOUT": 10},
    "low-battery": {"BATT_CRT_VOLT": 100, "BATT_LOW_TIMER": 1},
}


class Crew:
    def __init__(
        self,
        world: World,
        airframe: Airframe,
        system_id: int,
        faults: Faults,
        parameters: dict[str, float],
    ) -> None:
        """`parameters` are those that the vehicle starts with."""
        self.terminal = SerialPort()
        self.ready = False
        self.truth = Truth(0.0, 0.0, 0.0, 0.0, math.nan, False, True, "", False, 0.0, False)
        """It has no energy, and never tells of a crash."""
        self._world, self._system_id, self._faults = world, system_id, faults
        self._equipment = Equipment(world, airframe, system_id, faults)
        self._relay_bit = 1 << round(airframe.charger_switch.on[0] or 0)
        self._framer, self._decoder = Framer(), dialect.MAVLink(None)
        self._writer = Writer(_STATION_SYSTEM_ID, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self._untouched, self._moved = {"BATT_LOW_TIMER": 10.0} | parameters, dict[str, float]()
        self._unheard = set(_WATCHED_HZ)
        self._liftoff_s: float | None = None
        self._sticks_s, self._home, self._radius_m = -math.inf, Point(0.0, 0.0), 0.0

    def run(self) -> None:
        for packet in self._framer.feed(self.terminal.read()):
            try:
                message = self._decoder.decode(bytearray(packet))
            except dialect.MAVError:
                continue
            if message.get_srcSystem() == self._system_id:
                self._watch(message)
        truth = self.truth
        for fault in self._faults.update(truth.time_s, self._liftoff_s):
            if fault.kind == "pilot":
                self._faults.end("rc-loss")
                self._command(mavlink.MAV_CMD_DO_SET_MODE, 1, _PILOT_MODES[str(fault.setting)])
            elif fault.kind == "fence-breach":
                # From far outside its fence it would land, and not return.
                away_m = self._home.distance_m(Point(truth.x_m, truth.y_m))
                self._radius_m = max(_LEAST_RADIUS_M, away_m - _BREACH_BY_M)
        self._move_limits()
        silent = self._faults.has("rc-loss") or self._faults.has("link-down")
        if not silent and truth.time_s >= self._sticks_s + _STICKS_S:
            self._sticks_s = truth.time_s
            sticks = (_CENTRE_US, _CENTRE_US, _LOW_US if truth.landed else _CENTRE_US, _CENTRE_US)
            mav = self._writer.mav
            mav.rc_channels_override_send(self._system_id, 1, *sticks, *[_UNTOUCHED] * 4)
        if packets := self._writer.take() + self._equipment.writer.take():
            self.terminal.write(packets)

    def _watch(self, message: Message) -> None:
        name, truth = message.get_type(), self.truth
        self._unheard.discard(name)
        if name == "SIM_STATE":
            x_m, y_m = self._world.to_local(message.lat_int / 1e7, message.lon_int / 1e7)
            self.truth = truth._replace(x_m=x_m, y_m=y_m, altitude_m=message.alt)
            self._home = self._home if truth.armed else Point(x_m, y_m)
        elif name == "RELAY_STATUS":
            step_s = message.time_boot_ms / 1000 - truth.time_s
            self.truth = truth._replace(
                time_s=truth.time_s + step_s,
                charger_on=bool(message.on & self._relay_bit),
                charger_s=truth.charger_s + step_s * truth.charger_on,
            )
            self._equipment.charge(truth, step_s)
        elif name == "HEARTBEAT" and message.autopilot == ARDUPILOT.number:
            self._hear_heartbeat(message)
        elif name == "EXTENDED_SYS_STATE":
            landed = message.landed_state == mavlink.MAV_LANDED_STATE_ON_GROUND
            self.truth = truth._replace(landed=landed)
            self._liftoff_s = None if landed else self._liftoff_s or truth.time_s
        elif name == "SYS_STATUS" and not self.ready:
            armable = message.onboard_control_sensors_health & mavlink.MAV_SYS_STATUS_PREARM_CHECK
            self.ready = bool(armable and truth.mode == "hold" and not self._unheard)

    def _hear_heartbeat(self, message: Message) -> None:
        armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        mode = ARDUPILOT.mode(message.custom_mode)
        if self.truth.armed and not armed:
            for kind in TIGHTENED:
                self._faults.end(kind)
            self._move_limits()
            # As a swap would. After a battery failsafe it does not arm until then.
            self._command(dialect.MAV_CMD_BATTERY_RESET, 1, 100)
        self.truth = self.truth._replace(armed=armed, mode="hold" if mode == "brake" else mode)
        for name in self._unheard:
            message_id = getattr(dialect, f"MAVLINK_MSG_ID_{name}")
            self._command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / _WATCHED_HZ[name])
        if not self.ready and mode != "hold":  # Only there does being ready need a position.
            command, params = ARDUPILOT.orders["hold"]
            self._command(command, *params)

    def _move_limits(self) -> None:
        limits = _LIMITS | {"fence-breach": {"FENCE_RADIUS": self._radius_m}}
        kinds = [kind for kind in limits if self.ready and self._faults.has(kind)]
        moved = {name: value for kind in kinds for name, value in limits[kind].items()}
        if moved != self._moved:
            real = mavlink.MAV_PARAM_TYPE_REAL32
            for name, value in ({n: self._untouched[n] for n in self._moved} | moved).items():
                self._writer.mav.param_set_send(self._system_id, 1, name.encode(), value, real)
            self._moved = moved

    def _command(self, command: int, *params: float) -> None:
        self._writer.mav.command_long_send(self._system_id, 1, command, 0, *[*params, *[0] * 7][:7])
