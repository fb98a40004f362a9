"""Answers MAVLink for one built-in vehicle."""

import math

from wrsn_planner.model import Command
from wrsn_planner.sitl.mavlink import parameters
from wrsn_planner.sitl.mavlink.telemetry import Telemetry
from wrsn_planner.sitl.mavlink.transfer import Transfer
from wrsn_planner.sitl.mavlink.wire import Message, Writer, mavlink, optional
from wrsn_planner.sitl.vehicle import Mode, Vehicle
from wrsn_planner.sitl.vehicle.payload import Params

SKIP_TO = 31010
"""MAV_CMD_USER_1: a disarmed vehicle's clock jumps to `param1` seconds after its boot. The fleet
then runs in real time for `param2` wall seconds, or until this vehicle starts a mission."""

_LONGEST_SKIP_S = 30 * 86400.0
_LONGEST_REAL_TIME_S = 10.0
_FORCE = 21196
_SIGNING_KEY = bytes(range(32))
_PATIENCE_WALL_S = 1.0
_MODES = {mode.value: mode for mode in Mode}
_MODE_COMMANDS = {
    Command.RETURN.value: Mode.RETURN,
    Command.LAND.value: Mode.LAND,
    Command.TAKEOFF.value: Mode.TAKEOFF,
}


class Server:
    def __init__(self, vehicle: Vehicle, system_id: int) -> None:
        self.vehicle = vehicle
        self._system_id = system_id
        self._writer = Writer(system_id, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self._mav = self._writer.mav
        self._telemetry = Telemetry(vehicle, self._writer, uid=system_id)
        self._transfer = Transfer(vehicle, self._writer)
        self._skipped_s = 0.0
        self._spoken_to_wall_s = self._real_time_until_s = -math.inf

    def waits(self, wall_s: float) -> bool:
        """Whether the vehicle needs real time, for its controller's next message."""
        if wall_s < self._real_time_until_s:
            return True
        vehicle = self.vehicle
        patience_s = _PATIENCE_WALL_S + 4 * vehicle.faults.number("delay", 0.0)
        in_dialogue = wall_s - self._spoken_to_wall_s < patience_s
        return vehicle.idling or (in_dialogue and not vehicle.landed and vehicle.mode is Mode.HOLD)

    def run(self, fleet_s: float, wall_s: float) -> list[bytes]:
        """Advance the vehicle to the fleet's time, and return all that it sent meanwhile."""
        vehicle, to_s = self.vehicle, fleet_s + self._skipped_s
        self._mav.srcSystem = int(vehicle.faults.number("system-id", self._system_id))
        # With a key, pymavlink also refuses every packet that is not signed.
        signing = self._mav.signing
        signing.sign_outgoing = vehicle.faults.has("signing")
        signing.secret_key = _SIGNING_KEY if signing.sign_outgoing else None
        while not vehicle.silent and self._telemetry.next_report_s < to_s:
            self.advance(self._telemetry.next_report_s)
            if not vehicle.silent:
                self._telemetry.send_due(wall_s)
        self.advance(to_s)
        if vehicle.silent:
            self._transfer.abandon()
        else:
            self._telemetry.send_due(wall_s)
            self._transfer.poll(wall_s)
        return self._writer.take()

    def advance(self, to_s: float) -> None:
        self.vehicle.advance(to_s)

    def receive(self, packet: bytes, wall_s: float) -> None:
        message = None if self.vehicle.silent else self._writer.decode(packet)
        if message is None or not self._is_for_me(message):
            return
        name = message.get_type()
        if name.startswith(("MISSION_", "COMMAND_")):
            self._spoken_to_wall_s = wall_s
        if name in ("COMMAND_LONG", "COMMAND_INT"):
            arms = message.command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM and message.param1 == 1
            if arms and self.vehicle.delays_arming():
                return
            was_running = self.vehicle.mission_running
            result = self._obey(message.command, _params(message), wall_s)
            if self.vehicle.mission_running and not was_running:
                self._real_time_until_s = -math.inf
            # What the command changed goes out before its acknowledgement.
            self._telemetry.send_due(wall_s)
            sender = (message.get_srcSystem(), message.get_srcComponent())
            self._mav.command_ack_send(message.command, result, 0, 0, *sender)
        elif name == "MISSION_SET_CURRENT":
            self._set_current(message.seq)
        elif name == "SET_MODE":
            self._set_mode(message.custom_mode >> 16 & 0xFF, message.custom_mode >> 24)
        elif name.startswith("MISSION_"):
            self._transfer.handle(message, wall_s)
        elif name in ("PARAM_REQUEST_READ", "PARAM_REQUEST_LIST", "PARAM_SET"):
            parameters.answer(self.vehicle, self._writer, message)

    def _is_for_me(self, message: Message) -> bool:
        return getattr(message, "target_system", None) in (0, self._mav.srcSystem) and getattr(
            message, "target_component", 0
        ) in (0, mavlink.MAV_COMP_ID_AUTOPILOT1)

    def _obey(self, command: int, params: Params, wall_s: float) -> int:
        """Returns a MAV_RESULT."""
        vehicle = self.vehicle
        first, second, third = (value or 0.0 for value in params[:3])
        if command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            done = vehicle.arm() if first == 1 else vehicle.disarm(force=second == _FORCE)
        elif command == mavlink.MAV_CMD_DO_SET_MODE:
            done = self._set_mode(int(second), int(third))
        elif command in _MODE_COMMANDS:
            done = vehicle.set_mode(_MODE_COMMANDS[command])
        elif command == mavlink.MAV_CMD_MISSION_START:
            done = vehicle.start_mission()
        elif command == mavlink.MAV_CMD_DO_SET_MISSION_CURRENT:
            done = self._set_current(int(first))
        elif command == SKIP_TO:
            until_s = wall_s + min(second, _LONGEST_REAL_TIME_S)
            self._real_time_until_s = max(self._real_time_until_s, until_s)
            done = self._skip_to(first)
        elif self._report(command, int(first), second) or vehicle.command(command, params):
            done = True
        else:
            return int(mavlink.MAV_RESULT_UNSUPPORTED)
        return int(mavlink.MAV_RESULT_ACCEPTED if done else mavlink.MAV_RESULT_TEMPORARILY_REJECTED)

    def _report(self, command: int, message_id: int, interval_us: float) -> bool:
        telemetry = self._telemetry
        requested = command == mavlink.MAV_CMD_REQUEST_MESSAGE
        if command == mavlink.MAV_CMD_REQUEST_AUTOPILOT_CAPABILITIES or (
            requested and message_id == mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
        ):
            telemetry.version()
        elif requested and message_id in telemetry.reports:
            telemetry.reports[message_id]()
        elif command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            telemetry.streams.set_interval(message_id, interval_us / 1e6)
        elif command == mavlink.MAV_CMD_GET_MESSAGE_INTERVAL and 0 <= message_id < 2**16:
            interval_s = telemetry.streams.intervals_s.get(message_id, 0.0)
            self._mav.message_interval_send(message_id, round(interval_s * 1e6))
        else:
            return False
        return True

    def _set_mode(self, main: int, sub: int) -> bool:
        mode = _MODES.get((main, sub)) or _MODES.get((main, 0))
        return mode is not None and self.vehicle.set_mode(mode)

    def _set_current(self, index: int) -> bool:
        done = self.vehicle.set_current(index)
        self._telemetry.mission_current()
        return done

    def _skip_to(self, uptime_s: float) -> bool:
        vehicle = self.vehicle
        ahead_s = uptime_s - vehicle.uptime_s
        if ahead_s > _LONGEST_SKIP_S:
            return False
        if ahead_s > 0 and not vehicle.armed:
            before_s = vehicle.time_s
            vehicle.advance(before_s + math.ceil(ahead_s * 10) / 10)
            self._skipped_s += vehicle.time_s - before_s
        self._telemetry.send_status()
        return True


def _params(message: Message) -> Params:
    first = (message.param1, message.param2, message.param3, message.param4)
    if message.get_type() == "COMMAND_LONG":
        last = (message.param5, message.param6, message.param7)
    else:
        x, y = (math.nan if value == 2**31 - 1 else value for value in (message.x, message.y))
        last = (x, y, message.z)
    return tuple(optional(value) for value in (*first, *last))
