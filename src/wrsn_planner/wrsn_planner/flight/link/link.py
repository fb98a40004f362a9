"""One vehicle, through MAVSDK. Every call blocks, and gives up by itself."""

import json
import math
import struct
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from mavsdk import MavsdkError, System
from mavsdk.plugins.mavlink_direct import MavlinkDirect, MavlinkMessage
from mavsdk.plugins.mission_raw import MissionItem, MissionRaw, MissionRawError
from mavsdk.plugins.param import Param

from wrsn_planner.flight.link import wire
from wrsn_planner.flight.link.listener import MESSAGES, POSITION, Listener
from wrsn_planner.flight.link.parameters import ParameterReader
from wrsn_planner.flight.link.telemetry import Action, Answer
from wrsn_planner.flight.link.wire import WireItem
from wrsn_planner.flight.messages import VehicleKind
from wrsn_planner.model import FlightError, Mission

_AUTOPILOT = 1
_SET_MODE, _ARM, _SET_INTERVAL, _REQUEST_MESSAGE, _SKIP_TIME = 176, 400, 511, 512, 31010
_COMMANDS: dict[str, tuple[int, tuple[float, ...]]] = {
    "hold": (_SET_MODE, (1, 4, 3)),
    "start": (_SET_MODE, (1, 4, 4)),
    "land": (_SET_MODE, (1, 4, 6)),
    "arm": (_ARM, (1,)),
    "disarm": (_ARM, (0,)),
}
_REFUSALS = {1: "rejected for now", 2: "denied", 3: "not supported", 4: "failed"}
_UNANSWERED = {"TIMEOUT", "BUSY", "NO_SYSTEM", "TRANSFER_CANCELLED", "PROTOCOL_ERROR", "ERROR"}
_RATES_HZ = {33: 2.0, 245: 2.0, 147: 1.0, 24: 1.0, 1: 1.0}
"""Position, landed state, battery, fix and health: what is needed, and a radio can carry."""
_VERSION_MESSAGE = 148
_STAGES = ("-dev", "-alpha", "-beta", "-rc", "")
_FLOAT, _NO_SUCH_PARAMETER = 9, 1
_BUILT_IN_MARK = b"wrsn-sim"
_SIMULATED_ACCELEROMETER = 1310988
_LEAST_SPEED = 2.5
"""Less than this cannot be told from real time in a second of radio telemetry."""
_PX4 = 12
_MULTICOPTERS = {2, 13, 14, 15, 29, 35, 43}
_TEXT_LAG_S = 0.3
_MISSION, _FENCE, _RALLY = range(3)
_NAMES = ("mission", "fence", "rally points")


class LinkError(FlightError):
    def __init__(self, problem: str, *, refused: bool = False) -> None:
        super().__init__(problem)
        self.refused = refused


class Link:
    def __init__(self, system: System, url: str) -> None:
        self.url = url
        self.system_id: int = system.get_system_id()
        self.kind: VehicleKind = "external"
        self.speed = 1.0
        """Seconds on its clock in one of ours."""
        self.round_trip_s = math.inf
        self.firmware: tuple[int, int, int] | None = None
        """PX4's version. None if the vehicle does not tell it."""
        self.firmware_text = "unknown"
        self.listener = Listener()
        self._parameters = ParameterReader(self._request_parameter)
        self._system = system
        self._direct = MavlinkDirect(system)
        self._missions = MissionRaw(system)
        self._verified: dict[int, tuple[WireItem, ...]] = {}
        self._kept_rally: tuple[WireItem, ...] = ()
        for name in MESSAGES:
            self._direct.subscribe_message(name, self._hear)
        for name in ("PARAM_VALUE", "PARAM_ERROR"):
            self._direct.subscribe_message(name, self._hear_parameter)

    def __str__(self) -> str:
        return f"system {self.system_id} on {self.url}"

    def identify(self, timeout_s: float) -> None:
        """Learns what the vehicle is, and asks for the telemetry that the executor needs."""
        listener = self.listener
        if not listener.wait(lambda: listener.count("HEARTBEAT"), timeout_s):
            raise FlightError(f"The autopilot of {self} sends no heartbeat.")
        heartbeat = listener.fields("HEARTBEAT")
        if heartbeat["autopilot"] != _PX4 or heartbeat["type"] not in _MULTICOPTERS:
            raise FlightError(
                f"{self} is not a PX4 multicopter (MAVLink autopilot {heartbeat['autopilot']}, "
                f"type {heartbeat['type']}). wrsn commands nothing else."
            )
        began_s, began = time.monotonic(), listener.latest
        for message, rate_hz in _RATES_HZ.items():
            with suppress(LinkError):  # The stream may run already; if not, that shows later.
                self._command(_SET_INTERVAL, (message, 1e6 / rate_hz))
        self.kind = self._find_kind()
        if began is None:
            listener.wait(lambda: listener.latest, timeout_s if self.kind != "external" else 2.0)
            began_s, began = time.monotonic(), listener.latest
        # Long enough to time its clock, and to notice a second vehicle under its id.
        listener.wait(lambda: listener.duplicated, 1.0 - (time.monotonic() - began_s))
        if began and listener.latest:
            speed = (listener.latest.boot_s - began.boot_s) / (time.monotonic() - began_s)
            self.speed = speed if speed >= _LEAST_SPEED else 1.0

    def perform(self, action: Action) -> Answer:
        try:
            if action.mission is not None:
                calls = {"upload": self.upload, "verify": self.verify, "compare": self.compare}
                calls[action.verb](action.mission)
            elif action.verb == "switch":
                self._command(action.command, action.params)
            elif action.verb == "skip":
                self._command(_SKIP_TIME, action.params)
            else:
                self._command(*_COMMANDS[action.verb])
        except LinkError as error:
            return Answer(str(error), error.refused)
        return Answer()

    def upload(self, mission: Mission) -> None:
        """A fence that the mission does not replace stays on the vehicle."""
        # The mission goes last, since PX4 judges it against the fence that it holds then.
        for kind, wire_items in self._parts(mission):
            self._send(kind, wire_items)

    def verify(self, mission: Mission) -> None:
        """Reads all that was uploaded back, and then goes to the first item."""
        for kind, wire_items in self._parts(mission):
            self._compare(kind, wire_items)
            self._verified[kind] = wire_items
        self._rewind()

    def compare(self, mission: Mission) -> None:
        self._compare(_MISSION, wire.mission_items(mission))

    def keep_rally_points(self) -> int:
        """Those on board, of which it gives the number, will be sent again with any mission that
        has none. wrsn 1.0 left them in a frame that Return cannot use."""
        self._kept_rally = wire.returnable(self._held(_RALLY))
        return len(self._kept_rally)

    def parameters(self, names: Iterable[str]) -> dict[str, float]:
        """Of any type. Those that the vehicle lacks are left out, and silence is a LinkError."""
        timeout_s = 0.5 + 2 * min(self.round_trip_s, 2.0)
        values = self._parameters.read(names, timeout_s)
        if values is None:
            raise LinkError(f"{self} did not answer when asked for its parameters")
        for name in [name for name, value in values.items() if math.isnan(value)]:
            plugin = Param(self._system)
            try:
                values[name] = float(plugin.get_param_int(name))
            except MavsdkError:
                raise LinkError(f"{self} did not answer when asked for {name}") from None
            finally:
                plugin.destroy()
        return values

    def parameter(self, name: str, *, integer: bool = False) -> float | None:
        """None if the vehicle lacks it."""
        return self.parameters([name]).get(name)

    def interrupt(self) -> None:
        """Ends a transfer that another thread is waiting for."""
        for cancel in (
            self._missions.cancel_mission_upload,
            self._missions.cancel_mission_download,
        ):
            with suppress(MissionRawError):
                cancel()

    def _hear(self, message: MavlinkMessage, _: object) -> None:
        if (message.system_id, message.component_id) == (self.system_id, _AUTOPILOT):
            self.listener.hear(message.message_name, json.loads(message.fields_json))

    def _hear_parameter(self, message: MavlinkMessage, _: object) -> None:
        if (message.system_id, message.component_id) != (self.system_id, _AUTOPILOT):
            return
        fields = json.loads(message.fields_json)
        if message.message_name == "PARAM_ERROR":
            if fields["error"] == _NO_SUCH_PARAMETER:
                self._parameters.hear(fields["param_id"], None)
            return
        value = math.nan if fields["param_value"] is None else fields["param_value"]
        if fields["param_type"] != _FLOAT and not math.isnan(value):
            (value,) = struct.unpack("<i", struct.pack("<f", value))
        self._parameters.hear(fields["param_id"], float(value))

    def _request_parameter(self, name: str) -> None:
        with suppress(MavsdkError):
            fields = {"param_id": name, "param_index": -1}
            self._direct.send_message(self._message("PARAM_REQUEST_READ", fields))

    def _find_kind(self) -> VehicleKind:
        listener = self.listener
        for _ in range(4):
            if listener.count("AUTOPILOT_VERSION"):
                break
            with suppress(LinkError):
                self._command(_REQUEST_MESSAGE, (_VERSION_MESSAGE,))
            listener.wait(lambda: listener.count("AUTOPILOT_VERSION"), 0.5)
        mark = listener.fields("AUTOPILOT_VERSION").get("flight_custom_version", ())
        if number := listener.fields("AUTOPILOT_VERSION").get("flight_sw_version"):
            major, minor, patch, stage = number.to_bytes(4, "big")
            self.firmware = (major, minor, patch)
            self.firmware_text = f"PX4 {major}.{minor}.{patch}{_STAGES[(stage + 1) // 64]}"
        if bytes(mark) == _BUILT_IN_MARK:
            self.firmware_text = "the built-in vehicle"
            return "built-in"
        # Some real boards have the simulated battery too, but none has the simulated sensor.
        simulated = self.parameter("CAL_ACC0_ID") == _SIMULATED_ACCELEROMETER
        return (
            "px4-sitl" if simulated and self.parameter("SIM_BAT_DRAIN") is not None else "external"
        )

    def _parts(self, mission: Mission) -> list[tuple[int, tuple[WireItem, ...]]]:
        """Rally points are replaced even by none, since their heights count from the home of the
        mission that brought them. In the air that home stands, and so do they."""
        extras = {_FENCE: fence} if (fence := wire.fence_items(mission)) else {}
        if not self.listener.armed:
            extras[_RALLY] = wire.rally_items(mission) or self._kept_rally
        changed = [(kind, new) for kind, new in extras.items() if new != self._verified.get(kind)]
        return [*changed, (_MISSION, wire.mission_items(mission))]

    def _send(self, kind: int, wire_items: Sequence[WireItem]) -> None:
        self._verified.pop(kind, None)
        if not wire_items:
            return self._clear(kind)
        send = (
            self._missions.upload_mission,
            self._missions.upload_geofence,
            self._missions.upload_rally_points,
        )[kind]
        raw = [_raw_item(seq, item, kind) for seq, item in enumerate(wire_items)]
        self._transfer(partial(send, raw), kind)

    def _clear(self, kind: int) -> None:
        """MAVSDK sends nothing for an empty list, and its own clearing is only for missions."""
        for _ in range(4):
            if not self._held(kind):
                return
            with suppress(MavsdkError):
                message = self._message("MISSION_CLEAR_ALL", {"mission_type": kind})
                self._direct.send_message(message)
            time.sleep(self.round_trip_s if self.round_trip_s < 1 else 1.0)
        raise LinkError(f"it did not clear its {_NAMES[kind]}")

    def _compare(self, kind: int, sent: Sequence[WireItem]) -> None:
        if problem := wire.difference(sent, self._held(kind)):
            raise LinkError(f"the {_NAMES[kind]} on the vehicle: {problem}", refused=True)

    def _held(self, kind: int) -> list[WireItem]:
        fetch = (
            self._missions.download_mission,
            self._missions.download_geofence,
            self._missions.download_rallypoints,
        )[kind]
        return [
            WireItem(i.frame, i.command, (i.param1, i.param2, i.param3, i.param4), i.x, i.y, i.z)
            for i in self._transfer(fetch, kind)
        ]

    def _rewind(self) -> None:
        """PX4 keeps the old index for a mission that equals the last.

        MAVSDK's own call for this depends on a cache that a gap in the heartbeats clears.
        """
        listener = self.listener

        def at_start(heard: int) -> bool:
            fresh = listener.count("MISSION_CURRENT") > heard
            return fresh and listener.fields("MISSION_CURRENT")["seq"] == 0

        for _ in range(5):
            heard = listener.count("MISSION_CURRENT")
            with suppress(MavsdkError):
                self._direct.send_message(self._message("MISSION_SET_CURRENT", {"seq": 0}))
            if listener.wait(partial(at_start, heard), 2.0):
                return
        raise LinkError("it did not go to the mission's first item")

    def _transfer(self, call: Callable[[], Any], kind: int) -> Any:
        began_s = time.monotonic()
        try:
            return call()
        except MissionRawError as error:
            result = error.result.name
        if result == "NO_MISSION_AVAILABLE":
            return []
        # MAVSDK says ERROR both when the vehicle refuses and when the vehicle gave up waiting.
        refused = result not in _UNANSWERED or (result == "ERROR" and self._is_heard())
        problem = f"the transfer of the {_NAMES[kind]} ended in {result.lower().replace('_', ' ')}"
        raise LinkError(self._explained(problem, began_s), refused=refused)

    def _is_heard(self) -> bool:
        heard = self.listener.count(POSITION)
        return self.listener.wait(lambda: self.listener.count(POSITION) > heard, 1.0)

    def _command(self, command: int, params: Sequence[float | None]) -> None:
        values = [None if value is None else float(value) for value in params]
        fields = {f"param{n}": value for n, value in enumerate([*values, *[0.0] * 7][:7], 1)}
        message = self._message("COMMAND_LONG", {"command": command, "confirmation": 0, **fields})
        began_s = time.monotonic()
        try:
            result = json.loads(self._direct.send_command(message).fields_json)["result"]
        except MavsdkError:
            raise LinkError("the vehicle did not answer") from None
        self.round_trip_s = min(self.round_trip_s, time.monotonic() - began_s)
        if result:
            problem = f"the command was {_REFUSALS.get(result, 'refused')}"
            raise LinkError(self._explained(problem, began_s), refused=True)

    def _message(self, name: str, fields: dict[str, Any]) -> MavlinkMessage:
        addressed = {"target_system": self.system_id, "target_component": _AUTOPILOT, **fields}
        return MavlinkMessage(name, 0, 0, self.system_id, _AUTOPILOT, json.dumps(addressed))

    def _explained(self, problem: str, since_s: float) -> str:
        """PX4 gives its reasons as status text, round about the time of the refusal."""
        time.sleep(_TEXT_LAG_S)
        texts = self.listener.warnings_since(since_s - 5.0)
        return f'{problem}; it says "{"; ".join(texts[-3:])}"' if texts else problem


def _raw_item(seq: int, item: WireItem, kind: int) -> MissionItem:
    current = int(seq == 0 and kind == _MISSION)
    return MissionItem(
        seq, item.frame, item.command, current, 1, *item.params, item.x, item.y, item.z, kind
    )
