"""A ground station's telemetry log: MAVLink packets, each behind the time of its arrival."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from wrsn_planner.calibration import FlightLog
from wrsn_planner.formats.logs.batteries import Battery, total_power
from wrsn_planner.formats.logs.dataflash import AUTOMATIC_MODES
from wrsn_planner.formats.logs.series import Recording, Series, not_a_multicopter
from wrsn_planner.model import InputError

START = re.compile(rb"\x00[\x04-\x0f].{6}[\xfd\xfe]", re.DOTALL)
"""Microseconds since 1970, for the years 2005 to 2112, and the first byte of a packet."""

Packets = dict[str, list[tuple[float, Any]]]

_WANTED = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS,
}
_MULTICOPTERS = (2, 3, 13, 14, 15, 29, 35, 43)
_UNKNOWN_MV = 65535
_PX4_MISSION = 0x0404


def read_tlog(path: Path, name: str, batteries: Collection[int]) -> FlightLog:
    by_sender: dict[tuple[int, int], Packets] = defaultdict(lambda: defaultdict(list))
    for time_s, packet in _packets(path.read_bytes()):
        sender = (packet.get_srcSystem(), packet.get_srcComponent())
        by_sender[sender][packet.get_type()].append((time_s, packet))
    vehicles = {s: each for s, each in by_sender.items() if each["GLOBAL_POSITION_INT"]}
    systems = Counter(system for system, _ in vehicles)
    if len(systems) != 1:
        raise InputError(
            f"{name} holds the positions of {len(systems)} vehicles. Give a log of one."
        )
    packets = vehicles[min(vehicles)]
    beats = packets["HEARTBEAT"]
    if any(beat.type not in _MULTICOPTERS for _, beat in beats):
        raise not_a_multicopter(name)
    notes: list[str] = []
    power_w, powerless = total_power(list(_batteries(packets)), batteries, name, notes)
    places = packets["GLOBAL_POSITION_INT"]
    beats_s = [time_s for time_s, _ in beats]
    recording = Recording(
        Series.of(_sent_s(places), [(p.lat / 1e7, p.lon / 1e7, p.alt / 1e3) for _, p in places]),
        power_w,
        Series.of(beats_s, [b.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED for _, b in beats]),
        piloted=Series.of(beats_s, [not _automatic(beat) for _, beat in beats]),
    )
    flights = tuple(flight for flight, _ in recording.require_flights(name))
    return FlightLog(name, flights, None, powerless, tuple(notes))


def _packets(data: bytes) -> Iterator[tuple[float, Any]]:
    """pymavlink's own reader would decode every packet, and change its dialect for the process."""
    decoder, offset = mavlink.MAVLink(None), 0
    while (found := START.search(data, offset)) and found.end() + 10 <= len(data):
        start = found.end() - 1
        if data[start] == mavlink.PROTOCOL_MARKER_V1:
            size, kind = data[start + 1] + 8, data[start + 5]
        else:
            size = data[start + 1] + 12 + 13 * (data[start + 2] & mavlink.MAVLINK_IFLAG_SIGNED)
            kind = int.from_bytes(data[start + 7 : start + 10], "little")
        offset = start + size
        if kind in _WANTED:
            try:
                packet = decoder.decode(bytearray(data[start:offset]))
            except mavlink.MAVError:
                offset = start
                continue
            yield int.from_bytes(data[start - 8 : start], "big") / 1e6, packet


def _sent_s(places: list[tuple[float, Any]]) -> list[float]:
    """By the vehicle's clock, since a radio delivers in bursts. A reboot sets that clock back."""
    came_s, boot_s = np.array([(time_s, p.time_boot_ms / 1e3) for time_s, p in places]).T
    starts = np.flatnonzero(np.abs(np.diff(came_s - boot_s)) > 5) + 1
    parts = zip(np.split(came_s, starts), np.split(boot_s, starts), strict=True)
    return [time_s for came, boot in parts for time_s in boot + np.median(came - boot)]


def _automatic(beat: Any) -> bool:
    if beat.autopilot == mavlink.MAV_AUTOPILOT_PX4:
        return bool(beat.custom_mode >> 16 == _PX4_MISSION)
    return beat.custom_mode in AUTOMATIC_MODES


def _batteries(packets: Packets) -> Iterator[Battery]:
    rows = defaultdict(list)
    for time_s, p in packets["BATTERY_STATUS"]:
        millivolts = sum(cell for cell in p.voltages if cell != _UNKNOWN_MV) + sum(p.voltages_ext)
        rows[p.id + 1].append((time_s, millivolts, p.current_battery))
    if not any(millivolts for _, millivolts, _ in rows.get(1, ())):
        rows[1] = [(s, p.voltage_battery, p.current_battery) for s, p in packets["SYS_STATUS"]]
    for number, readings in rows.items():
        time_s, millivolts, centiamperes = np.reshape(sorted(readings), (-1, 3)).T
        amperes = np.where(centiamperes == -1, np.nan, centiamperes / 100)
        yield Battery(number, time_s, millivolts / 1000, amperes)
