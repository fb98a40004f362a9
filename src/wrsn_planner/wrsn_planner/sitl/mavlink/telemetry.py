"""What the vehicle reports, and how often.

A receiver's work grows with the simulation speed only for what changes in flight: the position
and the battery. Everything else goes by the wall clock, and at once when it changes. Behind a
radio the vehicle sends as PX4 does instead: all its stock streams, each by its own clock.
"""

import math
from collections.abc import Callable

from wrsn_planner.sitl.mavlink.battery import battery_fields, send_battery
from wrsn_planner.sitl.mavlink.streams import Streams, ballast
from wrsn_planner.sitl.mavlink.wire import Writer, mavlink
from wrsn_planner.sitl.vehicle import Mode, Vehicle
from wrsn_planner.sitl.vehicle.body import STEP_S
from wrsn_planner.sitl.vehicle.gauge import Reading

IDENTITY = b"wrsn-sim"
"""In AUTOPILOT_VERSION.flight_custom_version, so that nobody takes this vehicle for PX4."""

_STATUS_WALL_S = 0.25
_OLD_VERSION = 0x010E03FF
"""PX4 1.14.3."""
_BATTERY_S = 2.0
_COMPLETE_LAG_S = 4.0
"""PX4 says that a mission is complete only after the disarming that ends it."""
_UNKNOWN = 0xFFFF
_SENSORS = (
    mavlink.MAV_SYS_STATUS_SENSOR_3D_GYRO
    | mavlink.MAV_SYS_STATUS_SENSOR_3D_ACCEL
    | mavlink.MAV_SYS_STATUS_SENSOR_3D_MAG
    | mavlink.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE
    | mavlink.MAV_SYS_STATUS_SENSOR_BATTERY
    | mavlink.MAV_SYS_STATUS_AHRS
)
_GPS, _PREARM = mavlink.MAV_SYS_STATUS_SENSOR_GPS, mavlink.MAV_SYS_STATUS_PREARM_CHECK
_CAPABILITIES = (
    mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_INT
    | mavlink.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
    | mavlink.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_BYTEWISE
    | mavlink.MAV_PROTOCOL_CAPABILITY_MAVLINK2
    | mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_FENCE
    | mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_RALLY
)
_STATUS = (
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT,
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED,
    mavlink.MAVLINK_MSG_ID_HOME_POSITION,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE,
)
_WITH_POSITION = (mavlink.MAVLINK_MSG_ID_NAMED_VALUE_FLOAT, mavlink.MAVLINK_MSG_ID_LANDING_TARGET)
_LANDED_STATES = {
    "ground": mavlink.MAV_LANDED_STATE_ON_GROUND,
    "takeoff": mavlink.MAV_LANDED_STATE_TAKEOFF,
    "fly": mavlink.MAV_LANDED_STATE_IN_AIR,
    "land": mavlink.MAV_LANDED_STATE_LANDING,
}


class Telemetry:
    def __init__(self, vehicle: Vehicle, writer: Writer, uid: int) -> None:
        self._vehicle = vehicle
        self._mav = writer.mav
        self._uid = uid
        self._state: object = None
        self._progress: object = None
        self._status_wall_s = -math.inf
        self._position_s = self._battery_s = vehicle.time_s
        self._photos = 0
        self._streams, self._booted_s = Streams(stock=False), 0.0
        self.reports: dict[int, Callable[[], None]] = {
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._position,
            mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._system_status,
            mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: self._battery,
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: self._gps,
            mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._local_position,
            mavlink.MAVLINK_MSG_ID_HOME_POSITION: self._home,
            mavlink.MAVLINK_MSG_ID_MISSION_CURRENT: self.mission_current,
            mavlink.MAVLINK_MSG_ID_NAMED_VALUE_FLOAT: self._charger,
            mavlink.MAVLINK_MSG_ID_LANDING_TARGET: self._beacon,
        }

    @property
    def next_report_s(self) -> float:
        """The vehicle's time at which something is next due."""
        if self.streams.stock:
            return self._vehicle.time_s + STEP_S
        interval_s = self.streams.intervals_s.get(mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT)
        if interval_s is None or not (self._vehicle.armed or self._vehicle.charger_w is not None):
            return math.inf
        return self._position_s + max(1, round(interval_s / STEP_S)) * STEP_S

    @property
    def streams(self) -> Streams:
        """A reboot sets them back to the defaults."""
        vehicle = self._vehicle
        stock, booted_s = vehicle.faults.has("radio"), vehicle.time_s - vehicle.uptime_s
        if stock != self._streams.stock or abs(booted_s - self._booted_s) > STEP_S:
            self._streams, self._booted_s = Streams(stock=stock), booted_s
        return self._streams

    def send_due(self, wall_s: float) -> None:
        vehicle, navigator = self._vehicle, self._vehicle.navigator
        state = (vehicle.armed, vehicle.mode, vehicle.in_failsafe, vehicle.activity)
        progress = (navigator.current, len(navigator.items), self._mission_state())
        changed, moved_on = state != self._state, progress != self._progress
        self._state, self._progress = state, progress
        if self.streams.stock:
            self._send_streams(moved_on=moved_on)
        elif changed or wall_s >= self._status_wall_s + _STATUS_WALL_S:
            self._status_wall_s = wall_s
            self.send_status()
        elif moved_on:
            self._send_if_on(mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT)
            self.mission_current()
        elif vehicle.time_s >= self.next_report_s - 1e-6:
            self._position()
        battery_due = vehicle.time_s >= self._battery_s + _BATTERY_S
        if vehicle.armed and battery_due and not self.streams.stock:
            self._send_if_on(mavlink.MAVLINK_MSG_ID_BATTERY_STATUS)
        self._events()

    def send_status(self) -> None:
        # The position goes first, because it carries the time of whatever changed. The heartbeat
        # goes last, so that its receiver already knows the rest.
        self._send_if_on(*_STATUS)
        self.mission_current()
        self._heartbeat()

    def version(self) -> None:
        blank = bytes(8)
        version = _OLD_VERSION if self._vehicle.faults.has("old-firmware") else 0
        self._mav.autopilot_version_send(
            _CAPABILITIES, version, 0, 0, 0, IDENTITY, blank, blank, 0, 0, self._uid
        )

    def mission_current(self) -> None:
        navigator = self._vehicle.navigator
        if not navigator.items and self._vehicle.faults.has("old-firmware"):
            return
        mode = 1 if self._vehicle.mode is Mode.MISSION else 2
        total = len(navigator.items) or _UNKNOWN
        self._mav.mission_current_send(navigator.current, total, self._mission_state(), mode)

    def _send_if_on(self, *message_ids: int) -> None:
        intervals_s = self.streams.intervals_s
        for message_id in message_ids:
            if message_id in intervals_s:
                self.reports[message_id]()

    def _send_streams(self, *, moved_on: bool) -> None:
        for message_id in self.streams.due(self._vehicle.time_s):
            if report := self.reports.get(message_id):
                report()
            else:
                self._mav.send(ballast(message_id))
        if moved_on:
            self.mission_current()

    def _mission_state(self) -> int:
        vehicle, navigator = self._vehicle, self._vehicle.navigator
        if not navigator.items or vehicle.mission_rejection:
            state = mavlink.MISSION_STATE_NO_MISSION
        elif vehicle.time_s >= vehicle.finished_s + _COMPLETE_LAG_S and navigator.finished:
            state = mavlink.MISSION_STATE_COMPLETE
        elif vehicle.mode is Mode.MISSION:
            state = mavlink.MISSION_STATE_ACTIVE
        elif navigator.reached >= 0:
            state = mavlink.MISSION_STATE_PAUSED
        else:
            state = mavlink.MISSION_STATE_NOT_STARTED
        return int(state)

    def _events(self) -> None:
        vehicle = self._vehicle
        while vehicle.navigator.newly_reached:
            self._mav.mission_item_reached_send(vehicle.navigator.newly_reached.popleft())
        for severity, text in vehicle.take_texts():
            self._text(severity, text)
        for x_m, y_m, altitude_m in vehicle.payload.photos[self._photos :]:
            height_mm = round((altitude_m - vehicle.navigator.home.elevation_m) * 1000)
            place = self._geo(x_m, y_m, altitude_m)
            self._mav.camera_image_captured_send(
                self._uptime_ms, 0, 0, *place, height_mm, (1, 0, 0, 0), self._photos, 1, b""
            )
            self._photos += 1

    def _text(self, severity: int, text: str) -> None:
        data = text.encode()
        chunk_id = 0 if len(data) < 50 else self._mav.seq + 1
        for number, start in enumerate(range(0, len(data) + 1, 50)):
            self._mav.statustext_send(severity, data[start : start + 50], chunk_id, number)

    @property
    def _uptime_ms(self) -> int:
        return round(self._vehicle.uptime_s * 1000) % 2**32

    def _geo(self, x_m: float, y_m: float, altitude_m: float) -> tuple[int, int, int]:
        lat, lon = self._vehicle.world.to_geo(x_m, y_m)
        altitude_m += self._vehicle.navigator.altitude_error_m
        return round(lat * 1e7), round(lon * 1e7), round(altitude_m * 1000)

    def _heartbeat(self) -> None:
        vehicle = self._vehicle
        flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mavlink.MAV_MODE_FLAG_STABILIZE_ENABLED
        if vehicle.mode.piloted:
            flags |= mavlink.MAV_MODE_FLAG_MANUAL_INPUT_ENABLED
        else:
            flags |= mavlink.MAV_MODE_FLAG_AUTO_ENABLED | mavlink.MAV_MODE_FLAG_GUIDED_ENABLED
        if vehicle.armed:
            flags |= mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        state = mavlink.MAV_STATE_ACTIVE if vehicle.armed else mavlink.MAV_STATE_STANDBY
        state = mavlink.MAV_STATE_CRITICAL if vehicle.in_failsafe else state
        # MAVSDK picks its dialect of modes and missions by this field.
        dialect = mavlink.MAV_AUTOPILOT_PX4
        self._mav.heartbeat_send(
            mavlink.MAV_TYPE_QUADROTOR, dialect, flags, vehicle.mode.custom_mode, state
        )

    def _position(self) -> None:
        vehicle, body = self._vehicle, self._vehicle.body
        self._position_s = vehicle.time_s
        if vehicle.faults.has("no-fix"):
            return
        if not self.streams.stock:
            self._send_if_on(*_WITH_POSITION)
        self._mav.global_position_int_send(
            self._uptime_ms,
            *self._geo(*vehicle.estimate, body.altitude_m),
            round(vehicle.height_m * 1000),
            *(round(speed_mps * 100) for speed_mps in (body.vy, body.vx, -body.vz)),
            round(math.degrees(math.atan2(body.vx, body.vy)) * 100) % 36000,
        )

    def _charger(self) -> None:
        if (power_w := self._vehicle.charger_w) is not None:
            self._mav.named_value_float_send(self._uptime_ms, b"CHG_W", power_w)

    def _beacon(self) -> None:
        """PX4 leaves the position empty when its own came by MAVLink."""
        if self._vehicle.sees_beacon:
            frame = mavlink.MAV_FRAME_LOCAL_NED
            self._mav.landing_target_send(self._uptime_ms * 1000, 0, frame, 0, 0, 0, 0, 0)

    def _local_position(self) -> None:
        body, home = self._vehicle.body, self._vehicle.navigator.home
        offset = (body.y_m - home.y_m, body.x_m - home.x_m, -self._vehicle.height_m)
        self._mav.local_position_ned_send(self._uptime_ms, *offset, body.vy, body.vx, -body.vz)

    def _home(self) -> None:
        home = self._vehicle.navigator.home
        if not self._vehicle.faults.has("no-fix"):
            place = self._geo(home.x_m, home.y_m, home.elevation_m)
            self._mav.home_position_send(*place, 0, 0, 0, (1, 0, 0, 0), 0, 0, 0)

    def _gps(self) -> None:
        body = self._vehicle.body
        fix, satellites = (0, 0) if self._vehicle.faults.has("no-fix") else (3, 14)
        fix = mavlink.GPS_FIX_TYPE_RTK_FIXED if self._vehicle.has_rtk else fix
        place = self._geo(body.x_m, body.y_m, body.altitude_m)
        speed_cmps = round(math.hypot(body.vx, body.vy) * 100)
        self._mav.gps_raw_int_send(
            self._uptime_ms * 1000, fix, *place, 70, 110, speed_cmps, _UNKNOWN, satellites
        )

    def _landed_state(self) -> None:
        self._mav.extended_sys_state_send(0, _LANDED_STATES[self._vehicle.activity])

    def _reading(self) -> Reading | None:
        vehicle, reading = self._vehicle, self._vehicle.reading
        if vehicle.faults.has("timer-battery"):
            armed_s = vehicle.time_s - vehicle.armed_at_s if vehicle.armed else 0.0
            reading = reading._replace(amps=None, shown=max(0.5, 1 - armed_s / 60))
        return None if vehicle.faults.has("unknown-battery") else reading

    def _battery(self) -> None:
        self._battery_s = self._vehicle.time_s
        send_battery(self._mav, self._reading())

    def _system_status(self) -> None:
        vehicle = self._vehicle
        present = _SENSORS | _GPS | _PREARM
        health = _SENSORS | _GPS * (not vehicle.faults.has("no-fix")) | _PREARM * vehicle.healthy
        self._mav.sys_status_send(
            present, present, health, 0, *battery_fields(self._reading()), 0, 0, 0, 0, 0, 0
        )
