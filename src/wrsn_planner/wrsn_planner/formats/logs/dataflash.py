"""ArduPilot's own logs: .bin from the vehicle, and .log as Mission Planner converts them."""

import contextlib
import io
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from wrsn_planner.calibration import FlightLog
from wrsn_planner.firmware import ARDUPILOT
from wrsn_planner.formats.logs.batteries import Battery, total_power
from wrsn_planner.formats.logs.series import Recording, Series, not_a_multicopter
from wrsn_planner.model import Autopilot, InputError

Messages = Mapping[str, list[dict[str, Any]]]

MAGIC = b"\xa3\x95"
TEXT_START = re.compile(rb"^FMT, ?\d+, ?\d+, ?\w+,", re.MULTILINE)
AUTOMATIC_MODES = {3: "auto", 6: "rtl", 9: "land", 27: "auto_rtl"}

# Before version 4.0 each battery had a message of its own.
_BATTERIES = {"BAT": 1, "CURR": 1, "CUR2": 2} | {f"BAT{n}": n for n in range(2, 10)}
_TYPES = ["POS", "GPS", "EV", "ARM", "MODE", "MSG", "PARM", *_BATTERIES]
_ARMED, _DISARMED, _LANDED, _NOT_LANDED = 10, 11, 18, 28
_FIX_3D = 3
_FROM_ESCS, _SUM_OF_MONITORS = 9, 10
_HELICOPTER_FRAMES = (6, 11, 13)
_OTHER_VEHICLES = re.compile(r"(Ardu|APM:)?(Plane|Rover|Sub|Blimp) V\d|AntennaTracker")
_CENTIMETRE_PARAMETERS = {
    "acceleration_mps2": "WPNAV_ACCEL",
    "takeoff_speed_mps": "WPNAV_SPEED_UP",
    "climb_speed_mps": "WPNAV_SPEED_UP",
    "descent_speed_mps": "WPNAV_SPEED_DN",
    "land_speed_mps": "LAND_SPEED",
    "acceptance_radius_m": "WPNAV_RADIUS",
    "slow_from_height_m": "LAND_ALT_LOW",
    "slow_below_height_m": "LAND_ALT_LOW",
}
# ArduPilot 3.1 and older logged centivolts and centiamperes.
_LEAST_CENTIVOLTS = 300


def read_dataflash(path: Path, name: str, batteries: Collection[int], text: bool) -> FlightLog:
    try:
        messages = _parse(path, text)
        parameters = {str(m["Name"]): float(m["Value"]) for m in messages["PARM"]}
        monitors = list(_batteries(messages, parameters))
        position, states = _position(messages), _states(messages)
    except Exception as error:  # on damage, pymavlink lets through whatever it runs into
        raise InputError(f"{name} is damaged ({error}). Copy it from the vehicle again.") from error
    if parameters.get("FRAME_CLASS") in _HELICOPTER_FRAMES or any(
        _OTHER_VEHICLES.match(str(message.get("Message"))) for message in messages["MSG"]
    ):
        raise not_a_multicopter(name)
    notes = []
    if "SIM_RATE_HZ" in parameters:
        notes.append("This is a simulator's log, so the powers are those of its model.")
    power_w, powerless = total_power(monitors, batteries, name, notes)
    found = Recording(position, power_w, *states).require_flights(name)
    flights = tuple(flight for flight, _ in found)
    log = FlightLog(name, flights, _configured(parameters), powerless, tuple(notes))
    return replace(log, firmware=ARDUPILOT.name)


def _parse(path: Path, text: bool) -> Messages:
    from pymavlink import DFReader

    messages = defaultdict(list)
    reader = DFReader.DFReader_text if text else DFReader.DFReader_binary
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        log = reader(str(path), zero_time_base=True)
        with log.filehandle, log.data_map:
            while (message := log.recv_match(type=_TYPES)) is not None:
                fields = message.to_dict()
                time_s = fields["TimeUS"] / 1e6 if "TimeUS" in fields else message._timestamp
                messages[message.get_type()].append(fields | {"time_s": time_s})
    return messages


def _series(messages: list[dict[str, Any]], *fields: str) -> Series:
    rows = [[message[field] for field in fields] for message in messages]
    return Series.of([m["time_s"] for m in messages], np.reshape(rows, (-1, len(fields))))


def _position(messages: Messages) -> Series:
    """The navigation filter's, or else the first receiver's."""
    fixes = [m for m in messages["GPS"] if m["Status"] >= _FIX_3D and not m.get("I")]
    return _series(messages["POS"] or fixes, "Lat", "Lng", "Alt")


def _states(messages: Messages) -> tuple[Series, Series, Series]:
    """Whether it was armed, landed and piloted."""

    def events(on: int, off: int) -> list[tuple[float, bool]]:
        return [(m["time_s"], m["Id"] == on) for m in messages["EV"] if m["Id"] in (on, off)]

    armings = [(m["time_s"], bool(m["ArmState"])) for m in messages["ARM"]]
    armings = sorted(armings + events(_ARMED, _DISARMED))
    if armings and not armings[0][1]:
        armings.insert(0, (-np.inf, True))  # Logging usually starts just after the arming.
    automatic = {*AUTOMATIC_MODES, *AUTOMATIC_MODES.values()}
    modes = [(m["time_s"], m.get("ModeNum", m["Mode"])) for m in messages["MODE"]]
    piloted = [(s, (m.lower() if isinstance(m, str) else m) not in automatic) for s, m in modes]
    armed, landed, manual = (
        Series.of(*np.reshape(pairs, (-1, 2)).T)
        for pairs in (armings, events(_LANDED, _NOT_LANDED), piloted)
    )
    return armed, landed, manual


def _batteries(messages: Messages, parameters: Mapping[str, float]) -> Iterator[Battery]:
    by_number = defaultdict(list)
    for kind, first in _BATTERIES.items():
        for message in messages[kind]:
            by_number[first + int(message.get("Inst") or message.get("Instance", 0))].append(
                message
            )
    for number, readings in by_number.items():
        time_s, rows = _series(readings, "Volt", "Curr")
        volts, amperes = (rows / 100 if np.median(rows[:, 0]) > _LEAST_CENTIVOLTS else rows).T
        prefix = "BATT_" if number == 1 else f"BATT{number}_"
        indirect = parameters.get(f"{prefix}MONITOR") in (_FROM_ESCS, _SUM_OF_MONITORS)
        yield Battery(number, time_s, volts, amperes, parameters.get(f"{prefix}CURR_PIN"), indirect)


def _configured(parameters: Mapping[str, float]) -> Autopilot:
    values = {
        field: round(parameters[name] / 100, 2)
        for field, name in _CENTIMETRE_PARAMETERS.items()
        if 10 <= parameters.get(name, 0) <= 10_000
    }
    if 0.1 <= parameters.get("WPNAV_JERK", 0) <= 100:
        values["jerk_mps3"] = round(parameters["WPNAV_JERK"], 2)
    return replace(ARDUPILOT.autopilot, **values)
