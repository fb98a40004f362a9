"""PX4's flight logs."""

import contextlib
import io
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Literal

import numpy as np

from wrsn_planner.airspace import Projection
from wrsn_planner.calibration import FlightLog, LoggedFlight, Setpoint
from wrsn_planner.formats.text.limits import MB
from wrsn_planner.model import Command, Floats, GeoPoint, InputError

Topic = Mapping[str, Floats]

_MAGIC = b"ULog\x01\x12\x35"
_LOG_BYTES = 1000 * MB
_LONGEST_FLIGHT_S = 86_400
_NEEDED = {
    "vehicle_status": ("arming_state", "nav_state", "vehicle_type"),
    "vehicle_global_position": ("lat", "lon", "alt"),
    "position_setpoint_triplet": tuple(
        f"current.{name}" for name in ("valid", "type", "lat", "lon", "alt", "cruising_speed")
    ),
}
_OPTIONAL = {"battery_status": ("voltage_v", "current_a"), "vehicle_command": ("command", "param1")}
_ARMED, _MISSION, _FIXED_WING = 2, 3, 2
_KINDS: dict[float, Literal["takeoff", "fly", "land"]] = {
    0: "fly",
    2: "fly",
    3: "takeoff",
    4: "land",
}


def read_ulog(path: Path) -> FlightLog:
    topics, parameters, hardware = _parse(path)
    for name in _NEEDED:
        if name not in topics:
            raise InputError(
                f"{path} holds no {name}. Log a whole mission, with PX4's default SDLOG_PROFILE."
            )
    status = topics["vehicle_status"]
    if (status["vehicle_type"][status["arming_state"] == _ARMED] >= _FIXED_WING).any():
        raise InputError(f"{path} is not a multicopter's log, and wrsn models no other vehicle.")
    flights = tuple(filter(None, (_flight(topics, *span) for span in _armed_spans(status))))
    if not flights:
        raise InputError(f"{path} holds no flight: the vehicle was never armed with a position.")
    simulated = hardware == "PX4_SITL" or parameters.get("SYS_HITL", 0) > 0
    return FlightLog(str(path), parameters, flights, simulated)


def _parse(path: Path) -> tuple[dict[str, Topic], dict[str, float], str]:
    from pyulog import ULog

    try:
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise InputError(f"{path} is not a PX4 log. Give a .ulg file from its SD card.")
        if path.stat().st_size > _LOG_BYTES:
            raise InputError(f"{path} is over {_LOG_BYTES // MB} MB, the limit. Use a shorter log.")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    wanted = _NEEDED | _OPTIONAL
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyulog prints its warnings
            log = ULog(str(path), list(wanted))
    except Exception as error:  # on damage, pyulog lets through whatever it runs into
        raise InputError(f"{path} is damaged ({error}). Copy it from the vehicle again.") from error
    topics: dict[str, Topic] = {}
    for data in log.data_list:
        fields = ("timestamp", *wanted[data.name])
        if (
            data.name == "battery_status"
            and data.multi_id
            and np.any(data.data.get("current_a", 0) > 0)
        ):
            raise InputError(f"{path} has current from several batteries, and wrsn reads one.")
        if data.multi_id == 0 and all(field in data.data for field in fields):
            order = np.argsort(data.data["timestamp"], kind="stable")
            topic = {field: data.data[field][order].astype(float) for field in fields}
            topics[data.name] = topic | {"time_s": topic["timestamp"] / 1e6}
    parameters = {name: float(value) for name, value in log.initial_parameters.items()}
    return topics, parameters, str(log.msg_info_dict.get("ver_hw", ""))


def _armed_spans(status: Topic) -> Iterator[tuple[float, float | None]]:
    armed_s = None
    for time_s, state in zip(status["time_s"], status["arming_state"], strict=True):
        if state == _ARMED and armed_s is None:
            armed_s = float(time_s)
        elif state != _ARMED and armed_s is not None:
            yield armed_s, float(time_s)
            armed_s = None
    if armed_s is not None:
        yield armed_s, None


def _flight(
    topics: dict[str, Topic], armed_s: float, disarmed_s: float | None
) -> LoggedFlight | None:
    position = topics["vehicle_global_position"]
    end_s = min(disarmed_s or np.inf, armed_s + _LONGEST_FLIGHT_S)
    kept = (position["time_s"] >= armed_s) & (position["time_s"] <= end_s)
    kept &= (np.abs(position["lat"]) <= 90) & np.isfinite(position["lon"] + position["alt"])
    if kept.sum() < 3:
        return None
    time_s, lat, lon, altitude_m = (position[key][kept] for key in ("time_s", "lat", "lon", "alt"))
    projection = Projection(GeoPoint(float(lat[0]), float(lon[0])))
    setpoints = tuple(_setpoints(topics, projection, armed_s, end_s))
    x_m, y_m = projection.to_local(lat, lon)
    return LoggedFlight(
        time_s, x_m, y_m, altitude_m, _power_w(topics, time_s), setpoints, disarmed_s
    )


def _setpoints(
    topics: dict[str, Topic], projection: Projection, start_s: float, end_s: float
) -> Iterator[Setpoint]:
    triplet, status = topics["position_setpoint_triplet"], topics["vehicle_status"]
    # The status may be logged a moment after the setpoint that a change of mode has caused.
    modes = _latest(status["time_s"], status["nav_state"], triplet["time_s"] + 0.1)
    columns = (triplet[field] for field in ("time_s", *_NEEDED["position_setpoint_triplet"]))
    setpoints = []
    for mode, time_s, valid, kind, lat, lon, altitude_m, speed in zip(modes, *columns, strict=True):
        if mode == _MISSION and valid and kind in _KINDS and np.isfinite(lat + lon + altitude_m):
            place = (*projection.to_local(lat, lon), altitude_m)
            speed_mps = float(speed) if 0 < speed < np.inf else None
            setpoints.append(Setpoint(time_s, _KINDS[kind], *place, speed_mps))
    setpoints += [
        Setpoint(time_s, "other") for time_s in status["time_s"][status["nav_state"] != _MISSION]
    ]
    flown = (setpoint for setpoint in setpoints if start_s <= setpoint.time_s < end_s)
    return iter(sorted(flown, key=lambda setpoint: setpoint.time_s))


def _power_w(topics: dict[str, Topic], time_s: Floats) -> Floats:
    battery, commands = topics.get("battery_status"), topics.get("vehicle_command")
    if battery is None:
        return np.full(len(time_s), np.nan)
    # Without a current sensor PX4 reports -1 or 0.
    watts = np.where(battery["current_a"] > 0, battery["current_a"] * battery["voltage_v"], np.nan)
    power_w = _latest(battery["time_s"], watts, time_s)
    if commands is not None:
        switches = commands["command"] == Command.SET_ACTUATOR
        actuator = _latest(commands["time_s"][switches], commands["param1"][switches], time_s)
        power_w[actuator > 0] = np.nan
    return power_w


def _latest(times_s: Floats, values: Floats, at_s: Floats) -> Floats:
    """The last value by each time; NaN before the first."""
    return np.concatenate(([np.nan], values))[np.searchsorted(times_s, at_s, side="right")]
