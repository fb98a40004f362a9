"""The built-in vehicle, speaking as ArduCopter does and with its traps.

Messages are translated on their way in and out. The vehicle behind them is the one that stands in
for PX4, with a harmless action in the place of the mission's home item.
"""

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from pathlib import Path

from wrsn_planner.missions.parameters.ardupilot import relay_of
from wrsn_planner.model import Autopilot, ChargerSwitch, Command, Drone, Frame, Site
from wrsn_planner.packets import Message, mavlink, sender
from wrsn_planner.sitl.ardupilot.stock import STOCK, as_px4
from wrsn_planner.sitl.backend import BuiltIn
from wrsn_planner.sitl.parameters import ardupilot_parameters
from wrsn_planner.sitl.settings import Settings
from wrsn_planner.sitl.vehicle import Mode, Vehicle, World

_MODES = {
    **{0: Mode.STABILIZED, 2: Mode.ALTITUDE, 3: Mode.MISSION, 4: Mode.HOLD},
    **{5: Mode.POSITION, 6: Mode.RETURN, 9: Mode.LAND},
}
_NUMBERS = {mode: number for number, mode in _MODES.items()}
_ON_REQUEST = {
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in ("GLOBAL_POSITION_INT", "BATTERY_STATUS", "EXTENDED_SYS_STATE", "MISSION_CURRENT")
}
_MAY_LACK_YAW = (Command.WAYPOINT, Command.LAND, Command.TAKEOFF)
_MISSION, _RALLY = 0, 2
_JERK_MPS3 = 4.0
"""With this, PX4's way of steering takes about as long as ArduCopter's S-curves."""


def held_parameters(site: Site, drone: Drone) -> dict[str, float]:
    return STOCK | {"FORMAT_VERSION": 120} | ardupilot_parameters(site, drone)


def start(settings: Settings, world: World, index: int) -> BuiltIn:
    drone = settings.site.drones[index]
    held = {**held_parameters(settings.site, drone), **settings.parameters}
    return ArduCopterDialect(world, drone, held, index + 1, settings.track(index))


class ArduCopterDialect(BuiltIn):
    def __init__(
        self,
        world: World,
        drone: Drone,
        parameters: Mapping[str, float],
        system_id: int,
        track: Path | None,
    ) -> None:
        airframe, limits = drone.airframe, drone.airframe.autopilot or Autopilot()
        self._switch, self._relay = airframe.charger_switch, relay_of(airframe)
        self._parameters = dict(parameters)
        limits = replace(limits, jerk_mps3=_JERK_MPS3)
        inner = replace(airframe, autopilot=limits, charger_switch=ChargerSwitch())
        vehicle = Vehicle(world, replace(drone, airframe=inner), as_px4(parameters, self._relay))
        super().__init__(vehicle, system_id, track)
        self._requested: set[int] = set()
        self._arriving: dict[tuple[int, int], Message] = {}
        self._held: dict[tuple[int, int], Message] = {}
        """Items as they were sent, by mission type and number."""
        self._mode = vehicle.mode
        """It stays in the mode in which it landed."""
        self._rewound = False
        self._command: int | None = None
        """The command that is being obeyed, as it was asked."""
        self._send, self._mav.send = self._mav.send, self._speak

    def advance(self, to_s: float) -> None:
        was_armed = self.vehicle.armed
        super().advance(to_s)
        self._mode = self.vehicle.mode if self.vehicle.armed else self._mode
        self._rewound |= was_armed and not self.vehicle.armed

    def receive(self, packet: bytes, wall_s: float) -> None:
        message = None if self.vehicle.silent else self._writer.decode(packet)
        if message is None or not self._is_for_me(message):
            return
        name = message.get_type()
        self._command = getattr(message, "command", None)
        if name.startswith("PARAM_"):
            self._answer_parameter(message)
            return
        if name == "MISSION_ITEM_INT" and (refusal := self._take_item(message)):
            self._transfer.abandon()
            self._mav.mission_ack_send(*sender(packet), refusal, message.mission_type)
            return
        if name == "COMMAND_LONG" and not self._take_command(message):
            unsupported = mavlink.MAV_RESULT_UNSUPPORTED
            self._mav.command_ack_send(message.command, unsupported, 0, 0, *sender(packet))
            return
        self._rewound &= name != "MISSION_SET_CURRENT"
        super().receive(bytes(message.pack(mavlink.MAVLink(None, *sender(packet)))), wall_s)

    def _answer_parameter(self, request: Message) -> None:
        """Every value is a plain float, and of an unknown name it says nothing."""
        held, listing = self._parameters, request.get_type() == "PARAM_REQUEST_LIST"
        if request.get_type() == "PARAM_SET" and request.param_id in held:
            held[request.param_id] = request.param_value
            for name, value in as_px4(held, self._relay).items():
                self.vehicle.set_parameter(name, value)
        for index, (name, value) in enumerate(held.items()):
            if listing or name == request.param_id:
                whole = isinstance(value, int)
                kind = mavlink.MAV_PARAM_TYPE_INT32 if whole else mavlink.MAV_PARAM_TYPE_REAL32
                self._mav.param_value_send(name.encode(), value, kind, len(held), index)

    def _take_item(self, item: Message) -> int:
        """Turns it into what the vehicle flies. Returns a MAV_MISSION_RESULT."""
        checked = 3 if item.command in _MAY_LACK_YAW else 4
        for number in range(checked):
            if math.isnan(getattr(item, f"param{number + 1}")):
                return int(mavlink.MAV_MISSION_INVALID_PARAM1) + number
        if item.command == Command.SET_ACTUATOR:
            return int(mavlink.MAV_MISSION_UNSUPPORTED)
        if item.command == Command.LOITER_TIME:
            item.param1, item.param3 = int(item.param1), 1
        item.z = int(item.z) if item.mission_type == _RALLY else int(item.z * 100) / 100
        self._arriving[item.mission_type, item.seq] = copy(item)
        if item.mission_type == _RALLY:
            item.frame, item.z = Frame.RELATIVE, 0  # The return height counts from home.
        elif item.mission_type == _MISSION and item.seq == 0:
            item.command, item.frame, item.param2 = Command.CHANGE_SPEED, Frame.MISSION, -1
        elif self._switches(item):
            item.frame = Frame.MISSION
        return int(mavlink.MAV_MISSION_ACCEPTED)

    def _take_command(self, message: Message) -> bool:
        """Turns it into PX4's. False for one that ArduPilot does not have."""
        command = message.command
        if command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            self._requested.add(int(message.param1))
        elif command in (mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_CMD_MISSION_START):
            starts = command == mavlink.MAV_CMD_MISSION_START  # which, unlike PX4's, does not arm
            if (mode := Mode.MISSION if starts else _MODES.get(int(message.param2))) is None:
                return False
            message.command, message.param1 = mavlink.MAV_CMD_DO_SET_MODE, 1
            message.param2, message.param3 = mode.value
            self._mode = mode
        elif command == Command.SET_ACTUATOR:
            return False
        else:
            self._switches(message)
        return True

    def _switches(self, message: Message) -> bool:
        """Turns the charger's command into the vehicle's own."""
        if message.command != self._switch.command:
            return False
        on = [message.param1, message.param2] == [value or 0.0 for value in self._switch.on[:2]]
        message.command, message.param1 = Command.SET_ACTUATOR, 1 if on else -1
        return True

    def _speak(self, message: Message, force_mavlink1: bool = False) -> None:
        name, vehicle = message.get_type(), self.vehicle
        if message.id in _ON_REQUEST - self._requested:
            return
        if name == "HEARTBEAT":
            message.autopilot = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
            message.custom_mode = _NUMBERS.get(vehicle.mode if vehicle.armed else self._mode, 0)
            # It reports a failsafe also while it goes on with its mission.
            if vehicle.faults.has("rc-loss") and self._parameters["FS_THR_ENABLE"]:
                message.system_status = mavlink.MAV_STATE_CRITICAL
        elif name == "MISSION_CURRENT":
            message.seq = 1 if self._rewound else message.seq
            message.total = max(0, len(vehicle.navigator.items) - 1)
        elif name == "MESSAGE_INTERVAL" and message.message_id in _ON_REQUEST:
            asked = message.message_id in self._requested
            message.interval_us = (message.interval_us or 500_000) if asked else -1
        elif name == "COMMAND_ACK":
            message.command = self._command or message.command
        elif name == "MISSION_ACK" and message.type == mavlink.MAV_MISSION_ACCEPTED:
            self._held, self._arriving = self._held | self._arriving, {}
        elif name == "MISSION_ITEM_INT":
            self._read_back(message)
        self._send(message, force_mavlink1)

    def _read_back(self, item: Message) -> None:
        """Actions come back in frame 0, and the first item as the vehicle's home."""
        held = self._held[item.mission_type, item.seq]
        for field in ("command", "param1", "param2", "param3", "param4", "x", "y", "z"):
            setattr(item, field, getattr(held, field))
        item.frame = Frame.RELATIVE if held.frame in (Frame.RELATIVE, 6) else Frame.GLOBAL
        if (item.mission_type, item.seq) == (_MISSION, 0):
            home = self.vehicle.navigator.home
            lat, lon = self.vehicle.world.to_geo(home.x_m, home.y_m)
            item.command, item.frame, item.z = Command.WAYPOINT, Frame.GLOBAL, home.elevation_m
            item.x, item.y = round(lat * 1e7), round(lon * 1e7)
