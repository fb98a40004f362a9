"""The link between a vehicle and its ground station, with the faults of a link."""

import random
from collections import deque
from collections.abc import Collection, Iterable, Mapping
from typing import Generic, TypeVar

from wrsn_planner.packets import mavlink, message_id
from wrsn_planner.sitl.faults import Faults

Sender = TypeVar("Sender")

_BITS_PER_BYTE = 10
_BUFFER_BYTES = 2048
"""Of each sender's modem. What does not fit is lost."""
_SAVED_S = 0.25
"""Unused time counts for this long, since the vehicles' clocks advance in steps."""
_LONGEST_PACKET_BYTES = 280


class Radio:
    """One direction of a link. Delays are on the wall clock, as a ground station's timeouts are."""

    def __init__(self, faults: Faults, seed: str, *, uplink: bool) -> None:
        self._faults = faults
        self._random = random.Random(seed)
        self._under_way: deque[tuple[float, bytes]] = deque()
        self._uplink = uplink
        self._items = 0

    def carry(self, packets: Iterable[bytes], vehicle_s: float, wall_s: float) -> list[bytes]:
        """Send these packets, and return those that arrive by now."""
        faults = self._faults
        loss, due_s = faults.number("loss", 0.0), wall_s + faults.number("delay", 0.0)
        cutting, down = self._uplink and faults.has("upload-cut"), faults.has("link-down")
        for packet in packets:
            if cutting and self._cuts(packet):
                faults.follow("upload-cut", "link-down", vehicle_s)
                cutting, down = False, True
            if not (down or (loss and self._random.random() < loss)):
                self._under_way.append((due_s, packet))
        arrived = []
        while self._under_way and self._under_way[0][0] <= wall_s:
            arrived.append(self._under_way.popleft()[1])
        return arrived

    def _cuts(self, packet: bytes) -> bool:
        """Whether this is the first item of an upload that must not get through."""
        kind = message_id(packet)
        if kind == mavlink.MAVLINK_MSG_ID_MISSION_COUNT:
            self._items = 0
        elif kind == mavlink.MAVLINK_MSG_ID_MISSION_ITEM_INT:
            self._items += 1
            return self._items > self._faults.number("upload-cut", 0)
        return False


class Airtime(Generic[Sender]):
    """One direction of the radio that several vehicles share. Its senders take turns."""

    def __init__(self) -> None:
        self._buffers: dict[Sender, deque[bytes]] = {}
        self._room_bytes = 0.0

    def pass_time(self, seconds: float, baud: float) -> None:
        rate = baud / _BITS_PER_BYTE
        saved = max(_SAVED_S * rate, _LONGEST_PACKET_BYTES)
        if seconds > 0:
            self._room_bytes = min(self._room_bytes, saved) + seconds * rate

    def carry(
        self, offered: Mapping[Sender, list[bytes]], struck: Collection[Sender]
    ) -> dict[Sender, list[bytes]]:
        """What gets through by now. Senders who are not `struck` have a link of their own."""
        through: dict[Sender, list[bytes]] = {
            sender: list(self._buffers.pop(sender))
            for sender in list(self._buffers)
            if sender not in struck
        }
        for sender, packets in offered.items():
            if sender in struck:
                self._buffers.setdefault(sender, deque()).extend(packets)
            else:
                through.setdefault(sender, []).extend(packets)
        while turn := next((item for item in self._buffers.items() if item[1]), None):
            sender, buffer = turn
            if len(buffer[0]) > self._room_bytes:
                break
            self._room_bytes -= len(buffer[0])
            through.setdefault(sender, []).append(buffer.popleft())
            self._buffers[sender] = self._buffers.pop(sender)  # To the back of the line.
        for buffer in self._buffers.values():
            excess = sum(map(len, buffer)) - _BUFFER_BYTES
            while excess > 0:
                excess -= len(buffer.pop())
        return through
