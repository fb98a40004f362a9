"""One vehicle, through MAVSDK. Every call blocks, and gives up by itself."""

import json
import math
import queue
import struct
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from itertools import takewhile
from typing import Any, cast

from mavsdk import MavsdkError, System
from mavsdk.plugins.mavlink_direct import MavlinkDirect, MavlinkMessage
from mavsdk.plugins.mission_raw import MissionItem, MissionRaw, MissionRawError

from wrsn_planner.firmware import PX4, firmware_numbered
from wrsn_planner.flight.link import firmware, wire
from wrsn_planner.flight.link.line import Line
from wrsn_planner.flight.link.listener import BEACON, MESSAGES, NAMED_VALUE, POSITION, Listener
from wrsn_planner.flight.link.parameters import ParameterReader
from wrsn_planner.flight.link.streams import Streams
from wrsn_planner.flight.link.telemetry import Action, Answer
from wrsn_planner.flight.link.wire import WireItem
from wrsn_planner.flight.messages import VehicleKind
from wrsn_planner.model import FlightError, Frame, Mission
from wrsn_planner.packets import decode, mavlink, message_id, payload

_AUTOPILOT = 1
_ARM, _GET_INTERVAL, _REQUEST_MESSAGE, _SKIP_TIME = 400, 510, 512, 31010
_REFUSALS = {1: "rejected for now", 2: "denied", 3: "not supported", 4: "failed"}
_UNANSWERED = {"TIMEOUT", "BUSY", "NO_SYSTEM", "TRANSFER_CANCELLED", "PROTOCOL_ERROR", "ERROR"}
_LOOPBACK_POSITION_HZ, _RADIO_POSITION_HZ = 2.0, 3.0
"""The least that is asked for. Two a second must arrive, and a radio loses some."""
_ANSWERS = {"PARAM_VALUE", "PARAM_ERROR", "MESSAGE_INTERVAL", "COMMAND_ACK"}
_ANSWER_IDS = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}", None) for name in _ANSWERS}
"""Older pymavlink lacks PARAM_ERROR."""
_NO_SUCH_PARAMETER = 1
_QUICK_ANSWER_S = 0.3
_ARMING_ANSWER_S = 1.5
_BUILT_IN_MARK = b"wrsn-sim"
_LEAST_SPEED = 2.5
"""Less than this cannot be told from real time in a second of radio telemetry."""
_MULTICOPTERS = {2, 13, 14, 15, 29, 35, 43}
_NO_RATES, _SINKING, _SETTLING_STEPS = 7, 0.2, 20
"""Of SET_ATTITUDE_TARGET, in which a thrust of 0.5 keeps the height. A step is half a second."""
_TEXT_LAG_S = 0.3
_MISSION, _FENCE, _RALLY = range(3)
_NAMES = ("mission", "fence", "rally points")


class LinkError(FlightError):
    def __init__(self, problem: str, *, refused: bool = False) -> None:
        super().__init__(problem)
        self.refused = refused


class Link:
    def __init__(self, system: System, line: Line) -> None:
        self.url = line.address.url
        self.system_id: int = system.get_system_id()
        self.kind: VehicleKind = "external"
        self.speed = 1.0
        """Seconds on its clock in one of ours."""
        self.round_trip_s = math.inf
        self.dialect = PX4
        """The firmware that its heartbeat names."""
        self.firmware: tuple[int, int, int] | None = None
        """Its version. None if the vehicle does not tell it."""
        self.firmware_text = "unknown"
        self.listener = Listener()
        self._parameters = ParameterReader(self._request_parameter)
        least_hz = _LOOPBACK_POSITION_HZ if line.address.loopback else _RADIO_POSITION_HZ
        self.streams = Streams(self._send_command, lambda: line.alone, least_hz)
        self._arming_results: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._has_signing_key = False
        self._direct = MavlinkDirect(system)
        self._missions = MissionRaw(system)
        self._verified: dict[int, tuple[WireItem, ...]] = {}
        self._kept_rally: tuple[WireItem, ...] = ()
        for name in MESSAGES:
            self._direct.subscribe_message(name, self._hear)
        line.taps[self.system_id, _AUTOPILOT] = self._hear_packet

    def __str__(self) -> str:
        return f"system {self.system_id} on {self.url}"

    def identify(self, timeout_s: float, stack: ExitStack) -> None:
        """Learns what the vehicle is, and keeps its streams until `stack` is closed."""
        listener = self.listener
        if not listener.wait(lambda: listener.count("HEARTBEAT"), timeout_s):
            raise FlightError(f"The autopilot of {self} sends no heartbeat.")
        heartbeat = listener.fields("HEARTBEAT")
        dialect = firmware_numbered(heartbeat["autopilot"])
        if dialect is None or heartbeat["type"] not in _MULTICOPTERS:
            raise FlightError(
                f"{self} is not a PX4 or ArduPilot multicopter (MAVLink autopilot "
                f"{heartbeat['autopilot']}, type {heartbeat['type']}). wrsn commands nothing else."
            )
        self.dialect = dialect
        self._parameters = ParameterReader(self._request_parameter, dialect.sure_parameter)
        if dialect.streams_mission:
            self.streams.need(mavlink.MAVLINK_MSG_ID_MISSION_CURRENT)
        self._time_answers(timeout_s)
        self._read_firmware(timeout_s)
        stack.enter_context(self.streams.kept(lambda: self._patience_s))
        if self.round_trip_s > _QUICK_ANSWER_S:  # The stock streams may be crowding the radio.
            self.streams.relieved.wait(timeout_s)
            self._time_answers(timeout_s)
        self.kind = self._find_kind()
        listener.wait(lambda: listener.latest, timeout_s if self.kind != "external" else 2.0)
        began = self._read_clock()
        # Long enough to time its clock, and to notice a second vehicle under its id.
        listener.wait(lambda: listener.duplicated, 1.0)
        if began and (ended := self._read_clock()):
            speed = (ended[0] - began[0]) / (ended[1] - began[1])
            self.speed = speed if speed >= _LEAST_SPEED else 1.0

    def perform(self, action: Action) -> Answer:
        try:
            if action.mission is not None:
                calls = {"upload": self.upload, "verify": self.verify, "compare": self.compare}
                calls[action.verb](action.mission)
            elif action.verb == "arm":
                self._arm()
            elif action.verb == "switch":
                self._command(action.command, action.params)
            elif action.verb == "skip":
                self._command(_SKIP_TIME, action.params)
            elif action.verb == "disarm":
                self._settle()
                self._command(_ARM, (0,))
            else:
                self._command(*self.dialect.orders[action.verb])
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
        self._rewind(mission)

    def compare(self, mission: Mission) -> None:
        self._compare(_MISSION, wire.mission_items(mission, self.dialect))

    def keep_rally_points(self) -> int:
        """Those on board, of which it gives the number, will be sent again with any mission that
        has none. wrsn 1.0 left them in a frame that Return cannot use."""
        self._kept_rally = wire.returnable(self._held(_RALLY))
        return len(self._kept_rally)

    def parameters(self, names: Iterable[str]) -> dict[str, float]:
        """Of any type. Those that the vehicle lacks are left out, and silence is a LinkError."""
        values = self._parameters.read(names, self._patience_s)
        if values is None:
            raise LinkError(f"{self} did not answer when asked for its parameters")
        return values

    def parameter(self, name: str) -> float | None:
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
        ours = message.component_id == _AUTOPILOT or message.message_name in (BEACON, NAMED_VALUE)
        if ours and message.system_id == self.system_id:
            self.listener.hear(message.message_name, json.loads(message.fields_json))

    def _hear_packet(self, packet: bytes) -> None:
        kind = message_id(packet)
        self.streams.hear(kind)
        if kind == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            self._has_signing_key = firmware.has_signing_key(packet)
        elif kind not in _ANSWER_IDS or (message := decode(packet)) is None:
            return
        elif kind == mavlink.MAVLINK_MSG_ID_MESSAGE_INTERVAL:
            self.streams.hear_interval(message.message_id, message.interval_us)
        elif kind == mavlink.MAVLINK_MSG_ID_COMMAND_ACK:
            if message.command == _ARM and message.result != mavlink.MAV_RESULT_IN_PROGRESS:
                self._arming_results.put(message.result)
        elif kind == mavlink.MAVLINK_MSG_ID_PARAM_VALUE:
            whole = message.param_type != mavlink.MAV_PARAM_TYPE_REAL32
            form = "<i" if whole and self.dialect.integers_as_bytes else "<f"
            (value,) = struct.unpack_from(form, payload(packet))
            self._parameters.hear(message.param_id, float(value))
        elif message.error == _NO_SUCH_PARAMETER:
            self._parameters.hear(message.param_id, None)

    @property
    def _patience_s(self) -> float:
        """How long to wait for the answer to a question that does no harm when it is repeated."""
        return _QUICK_ANSWER_S + 2 * min(self.round_trip_s, 2.0)

    def _request_parameter(self, name: str) -> None:
        self._post(self._message("PARAM_REQUEST_READ", {"param_id": name, "param_index": -1}))

    def _read_clock(self) -> tuple[float, float] | None:
        """The vehicle's time and ours, from its next position. The last may be old on a radio."""
        if not self.listener.count(POSITION) or not self._is_heard():
            return None
        return self.listener.fields(POSITION)["time_boot_ms"] / 1000, time.monotonic()

    def _time_answers(self, timeout_s: float) -> None:
        """A slow answer may have been to a repeat, so the quicker of two counts."""
        deadline_s, answered, unanswered = time.monotonic() + timeout_s, 0, 0
        while answered < 2 and self.round_trip_s > _QUICK_ANSWER_S:
            try:
                self._command(_GET_INTERVAL, (mavlink.MAVLINK_MSG_ID_HEARTBEAT,))
            except LinkError as error:
                unanswered += not error.refused
            answered += self.round_trip_s < math.inf
            if not answered and unanswered >= 2 and self._has_signing_key:
                raise FlightError(
                    f"{self} demands signed messages: it signs its own, and answers none of "
                    "wrsn's, which cannot sign. Set MAV_SIGN_CFG to 0 on this vehicle."
                )
            if not answered and unanswered >= 2 and time.monotonic() > deadline_s:
                raise LinkError(
                    f"{self} is heard, but does not answer. Check that the link carries both ways."
                )

    def _read_firmware(self, timeout_s: float) -> None:
        listener, deadline_s = self.listener, time.monotonic() + timeout_s
        while not listener.count("AUTOPILOT_VERSION"):
            self._send_command(_REQUEST_MESSAGE, (mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION,))
            told = listener.wait(lambda: listener.count("AUTOPILOT_VERSION"), self._patience_s)
            if not told and time.monotonic() > deadline_s:
                raise LinkError(f"{self} did not answer when asked for its firmware's version.")
        if number := listener.fields("AUTOPILOT_VERSION")["flight_sw_version"]:
            self.firmware, self.firmware_text = firmware.read_version(number, self.dialect)
            if firmware.is_too_old(self.firmware, self.firmware_text, self.dialect):
                major, minor, _ = self.dialect.oldest
                raise FlightError(
                    f"{self} runs {self.firmware_text}, which is too old: {self.dialect.too_old}. "
                    f"Update it to {self.dialect.title} {major}.{minor} or later."
                )

    def _find_kind(self) -> VehicleKind:
        build = self.listener.fields("AUTOPILOT_VERSION").get("flight_custom_version", ())
        if bytes(build) == _BUILT_IN_MARK:
            self.firmware_text = "the built-in vehicle"
            return "built-in"
        for name, mark in self.dialect.simulator.marks.items():
            value = self.parameter(name)
            if value is None or mark not in (None, value):
                return "external"
        return cast(VehicleKind, self.dialect.simulator.kind)

    def _parts(self, mission: Mission) -> list[tuple[int, tuple[WireItem, ...]]]:
        """Rally points are replaced even by none, since their heights count from the home of the
        mission that brought them. In the air that home stands, and so do they."""
        extras = {_FENCE: fence} if (fence := wire.fence_items(mission)) else {}
        if not self.listener.armed:
            extras[_RALLY] = wire.rally_items(mission) or self._kept_rally
        changed = [(kind, new) for kind, new in extras.items() if new != self._verified.get(kind)]
        return [*changed, (_MISSION, wire.mission_items(mission, self.dialect))]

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
            self._post(self._message("MISSION_CLEAR_ALL", {"mission_type": kind}))
            time.sleep(self.round_trip_s if self.round_trip_s < 1 else 1.0)
        raise LinkError(f"it did not clear its {_NAMES[kind]}")

    def _compare(self, kind: int, sent: Sequence[WireItem]) -> None:
        first = self.dialect.first_item if kind == _MISSION else 0
        if problem := wire.difference(sent[first:], self._held(kind)[first:], self.dialect):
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

    def _rewind(self, mission: Mission) -> None:
        """PX4 keeps the old index for a mission that equals the last.

        MAVSDK's own call for this depends on a cache that a gap in the heartbeats clears.
        """
        listener, first = self.listener, self.dialect.first_item
        # An autopilot may count the actions before the first move as part of that move.
        actions = len(list(takewhile(lambda item: item.frame == Frame.MISSION, mission.items)))

        def at_start(heard: int) -> bool:
            fresh = listener.count("MISSION_CURRENT") > heard
            return fresh and listener.fields("MISSION_CURRENT")["seq"] in (first, first + actions)

        for _ in range(5):
            heard = listener.count("MISSION_CURRENT")
            self._post(self._message("MISSION_SET_CURRENT", {"seq": first}))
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

    def _settle(self) -> None:
        """Has a vehicle that missed its touchdown keep level and sink, so that its own land
        detector can judge. wrsn never forces a disarming."""
        listener, touchdown = self.listener, self.listener.touchdown
        if not touchdown.unnoticed:
            return
        half_turn = math.radians(listener.fields(POSITION).get("hdg", 0) / 100) / 2
        level = [math.cos(half_turn), 0.0, 0.0, math.sin(half_turn)]
        target = {"time_boot_ms": 0, "type_mask": _NO_RATES, "q": level, "thrust": _SINKING}
        target |= {f"body_{axis}_rate": 0.0 for axis in ("roll", "pitch", "yaw")}
        self._command(*self.dialect.orders["hold"])
        for _ in range(_SETTLING_STEPS):
            self._post(self._message("SET_ATTITUDE_TARGET", target))
            if listener.wait(lambda: not touchdown.unnoticed, max(0.5 / self.speed, 0.05)):
                break
        if listener.latest and (listener.latest.airborne or touchdown.unnoticed):
            self._command(*self.dialect.orders["land"])

    def _arm(self) -> None:
        """One message and one wait. A repeat could arm the vehicle when that is no longer safe."""
        self._arming_results = queue.SimpleQueue()
        began_s = time.monotonic()
        self._send_command(_ARM, (1,))
        try:
            result = self._arming_results.get(timeout=max(_ARMING_ANSWER_S, self._patience_s))
        except queue.Empty:
            raise LinkError("the vehicle did not answer") from None
        self._require_accepted(result, began_s)

    def _command(self, command: int, params: Sequence[float | None]) -> None:
        """MAVSDK repeats it until it is answered, up to three times."""
        message, began_s = self._command_message(command, params), time.monotonic()
        try:
            result = json.loads(self._direct.send_command(message).fields_json)["result"]
        except MavsdkError:
            raise LinkError("the vehicle did not answer") from None
        self.round_trip_s = min(self.round_trip_s, time.monotonic() - began_s)
        self._require_accepted(result, began_s)

    def _require_accepted(self, result: int, began_s: float) -> None:
        if result:
            problem = f"the command was {_REFUSALS.get(result, 'refused')}"
            raise LinkError(self._explained(problem, began_s), refused=True)

    def _send_command(self, command: int, params: Sequence[float]) -> None:
        self._post(self._command_message(command, params))

    def _post(self, message: MavlinkMessage) -> None:
        """Sends it once. A failure shows as the lack of an answer."""
        with suppress(MavsdkError):
            self._direct.send_message(message)

    def _command_message(self, command: int, params: Sequence[float | None]) -> MavlinkMessage:
        values = [None if value is None else float(value) for value in params]
        fields = {f"param{n}": value for n, value in enumerate([*values, *[0.0] * 7][:7], 1)}
        return self._message("COMMAND_LONG", {"command": command, "confirmation": 0, **fields})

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
