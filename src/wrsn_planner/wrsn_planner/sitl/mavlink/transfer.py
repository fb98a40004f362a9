"""The vehicle's end of the mission protocol, for missions, fences and rally points."""

import math
from dataclasses import dataclass, field

from wrsn_planner.model import MissionItem
from wrsn_planner.sitl.mavlink.wire import Message, Writer, mavlink, optional
from wrsn_planner.sitl.vehicle import Vehicle, rules
from wrsn_planner.sitl.vehicle.fence import FENCE_COMMANDS, RALLY_POINT

_MISSION, _FENCE, _RALLY = range(3)
_MOST_RALLY_POINTS = 32
_UNSET = 2**31 - 1
_INTEGER_FRAMES = {0: 5, 3: 6}
"""PX4 reports these, whichever of the two it was sent and holds."""
# The link is as slow at any simulation speed, so these are on the wall clock.
_RETRY_S = 0.25
_GIVE_UP_S = 5.0


@dataclass(slots=True)
class _Upload:
    kind: int
    count: int
    partner: tuple[int, int]
    heard_s: float
    asked_s: float = 0.0
    current: int = 0
    items: list[MissionItem] = field(default_factory=list)


class Transfer:
    def __init__(self, vehicle: Vehicle, writer: Writer) -> None:
        self._vehicle = vehicle
        self._mav = writer.mav
        self._upload: _Upload | None = None
        self._accepted: tuple[int, int] | None = None

    def handle(self, message: Message, wall_s: float) -> None:
        name = message.get_type()
        if name == "MISSION_COUNT":
            self._begin(message, wall_s)
        elif name == "MISSION_ITEM_INT":
            self._take_item(message, wall_s)
        elif name == "MISSION_REQUEST_LIST":
            kind = message.mission_type
            self._mav.mission_count_send(*_sender(message), len(self._stored(kind)), kind)
        elif name in ("MISSION_REQUEST_INT", "MISSION_REQUEST"):
            self._send_item(message)
        elif name == "MISSION_CLEAR_ALL":
            for kind in (_MISSION, _FENCE, _RALLY):
                if message.mission_type in (kind, mavlink.MAV_MISSION_TYPE_ALL):
                    self._store(kind, [], 0)
            self._answer(message, mavlink.MAV_MISSION_ACCEPTED)
        elif name == "MISSION_ACK" and message.type != mavlink.MAV_MISSION_ACCEPTED:
            self.abandon()

    def poll(self, wall_s: float) -> None:
        upload = self._upload
        if upload is None:
            return
        if wall_s - upload.heard_s > _GIVE_UP_S:
            self._mav.statustext_send(mavlink.MAV_SEVERITY_CRITICAL, b"Operation timeout")
            self.abandon()
        elif wall_s - upload.asked_s > _RETRY_S:
            self._ask(upload, wall_s)

    def abandon(self) -> None:
        """Drop a half-made upload; what the vehicle held before stays."""
        self._upload = None

    def _begin(self, message: Message, wall_s: float) -> None:
        kind, airframe = message.mission_type, self._vehicle.drone.airframe
        room = (airframe.max_mission_items, airframe.max_fence_entries, _MOST_RALLY_POINTS)
        self._accepted = None
        if kind >= len(room):
            self._answer(message, mavlink.MAV_MISSION_INVALID)
        elif self._upload and self._upload.items:
            self._mav.statustext_send(mavlink.MAV_SEVERITY_CRITICAL, b"WPM: REJ. CMD: Busy")
            self._answer(message, mavlink.MAV_MISSION_ERROR)
        elif message.count > room[kind]:
            self._answer(message, mavlink.MAV_MISSION_NO_SPACE)
        elif message.count == 0:
            self._store(kind, [], 0)
            self._answer(message, mavlink.MAV_MISSION_ACCEPTED)
        elif kind == _MISSION and self._vehicle.faults.use("refuse-mission"):
            self._mav.statustext_send(mavlink.MAV_SEVERITY_CRITICAL, b"Unable to write on micro SD")
            self._answer(message, mavlink.MAV_MISSION_ERROR)
        else:
            self._upload = _Upload(kind, message.count, _sender(message), wall_s)
            self._ask(self._upload, wall_s)

    def _take_item(self, message: Message, wall_s: float) -> None:
        upload = self._upload
        if upload is None:
            # The last item comes again when its acknowledgement was lost.
            repeated = self._accepted == (message.mission_type, message.seq)
            result = mavlink.MAV_MISSION_ACCEPTED if repeated else mavlink.MAV_MISSION_ERROR
            self._answer(message, result)
            return
        upload.heard_s = wall_s
        if (message.mission_type, message.seq) != (upload.kind, len(upload.items)):
            return
        refusal = _refusal(message)
        if refusal is not None:
            self.abandon()
            self._answer(message, refusal)
            return
        upload.items.append(_read_item(message))
        if message.current:
            upload.current = message.seq
        if len(upload.items) < upload.count:
            self._ask(upload, wall_s)
            return
        self._upload, self._accepted = None, (upload.kind, message.seq)
        self._store(upload.kind, upload.items, upload.current)
        self._answer(message, mavlink.MAV_MISSION_ACCEPTED)

    def _ask(self, upload: _Upload, wall_s: float) -> None:
        upload.asked_s = wall_s
        self._mav.mission_request_int_send(*upload.partner, len(upload.items), upload.kind)

    def _send_item(self, request: Message) -> None:
        kind, seq = request.mission_type, request.seq
        stored = self._stored(kind)
        if seq >= len(stored):
            self._answer(request, mavlink.MAV_MISSION_ERROR)
            return
        item = stored[seq]
        scale = 1e7 if item.frame in rules.GLOBAL_FRAMES else 1
        x, y = (_UNSET if value is None else round(value * scale) for value in item.params[4:6])
        *first, _, _, z = (math.nan if value is None else value for value in item.params)
        frame = _INTEGER_FRAMES.get(item.frame, item.frame)
        current = kind == _MISSION and seq == self._vehicle.navigator.current
        self._mav.mission_item_int_send(
            *_sender(request), seq, frame, item.command, current, 1, *first, x, y, z, kind
        )

    def _stored(self, kind: int) -> tuple[MissionItem, ...]:
        navigator = self._vehicle.navigator
        held = {_MISSION: navigator.items, _FENCE: navigator.fence.items, _RALLY: navigator.rally}
        return held.get(kind, ())

    def _store(self, kind: int, items: list[MissionItem], current: int) -> None:
        if kind == _MISSION:
            self._vehicle.load_items(items, current)
        elif kind == _FENCE:
            self._vehicle.load_fence(items)
        else:
            self._vehicle.navigator.rally = tuple(items)

    def _answer(self, message: Message, result: int) -> None:
        self._mav.mission_ack_send(*_sender(message), result, message.mission_type)


def _sender(message: Message) -> tuple[int, int]:
    return message.get_srcSystem(), message.get_srcComponent()


def _refusal(message: Message) -> int | None:
    known = (rules.SUPPORTED, FENCE_COMMANDS, {RALLY_POINT})[message.mission_type]
    placed = message.mission_type != _MISSION or message.command in rules.WITH_POSITION
    if message.frame not in (*rules.GLOBAL_FRAMES, mavlink.MAV_FRAME_MISSION):
        return int(mavlink.MAV_MISSION_UNSUPPORTED_FRAME)
    if message.command not in known or (placed and message.frame not in rules.GLOBAL_FRAMES):
        return int(mavlink.MAV_MISSION_UNSUPPORTED)
    if placed and _UNSET not in (message.x, message.y) and abs(message.x) > 90e7:
        return int(mavlink.MAV_MISSION_INVALID_PARAM5_X)
    return None


def _read_item(message: Message) -> MissionItem:
    scale = 1e7 if message.frame in rules.GLOBAL_FRAMES else 1
    place = (None if value == _UNSET else value / scale for value in (message.x, message.y))
    first = (message.param1, message.param2, message.param3, message.param4)
    params = (*map(optional, first), *place, optional(message.z))
    return MissionItem(message.command, message.frame, params)
