"""PX4's flight logs."""

import contextlib
import io
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from wrsn_planner.airspace import Projection
from wrsn_planner.calibration import FlightLog, LoggedFlight, Setpoint
from wrsn_planner.calibration.timing import configured
from wrsn_planner.formats.logs.batteries import Battery, total_power
from wrsn_planner.formats.logs.series import NOTHING, Recording, Series, not_a_multicopter
from wrsn_planner.model import Command, Floats, InputError

Topic = Mapping[str, Floats]
Topics = Mapping[str, Mapping[int, Topic]]
"""By name and instance."""

MAGIC = b"ULog\x01\x12\x35"
_SETPOINT = tuple(f"current.{name}" for name in ("valid", "type", "lat", "lon", "alt"))
_FIELDS = {
    "vehicle_status": ("arming_state", "nav_state", "vehicle_type", "is_rotary_wing"),
    "vehicle_global_position": ("lat", "lon", "alt"),
    "vehicle_local_position": ("x", "y", "z", "xy_valid"),
    "vehicle_land_detected": ("landed",),
    "position_setpoint_triplet": (*_SETPOINT, "current.cruising_speed"),
    "battery_status": ("voltage_v", "current_a", "id", "source"),
    "vehicle_command": ("command", "param1"),
}
_ARMED, _MISSION, _FIXED_WING, _FROM_ESCS = 2, 3, 2, 2
_KINDS: dict[float, Literal["takeoff", "fly", "land"]] = {
    0: "fly",
    2: "fly",
    3: "takeoff",
    4: "land",
}


def read_ulog(path: Path, name: str, batteries: Collection[int]) -> FlightLog:
    topics, parameters, hardware = _parse(path, name)
    arming = _series(topics, "vehicle_status", "arming_state")
    armed = Series(arming.time_s, (arming.values == _ARMED).astype(float))
    kind = _series(topics, "vehicle_status", "vehicle_type").at(armed.time_s)
    rotary = _series(topics, "vehicle_status", "is_rotary_wing").at(armed.time_s)
    if ((kind >= _FIXED_WING) | (rotary == 0))[armed.values == 1].any():
        raise not_a_multicopter(name)
    notes: list[str] = []
    power_w, powerless = total_power(list(_batteries(topics)), batteries, name, notes)
    if hardware == "PX4_SITL" or parameters.get("SYS_HITL", 0) > 0:
        powerless = "a simulator's battery is only a timer"
    position, in_metres = _position(topics, name)
    landed = _series(topics, "vehicle_land_detected", "landed")
    recording = Recording(position, power_w, armed, landed, in_metres=in_metres)
    # With obstacle avoidance on, the moves take as long as another computer decides.
    avoiding = parameters.get("COM_OBS_AVOID", 0) > 0 or parameters.get("MPC_OBS_AVOID", 0) > 0
    flights = []
    for flight, projection in recording.require_flights(name):
        setpoints = () if avoiding or in_metres else _setpoints(topics, flight, projection)
        power_w_off = np.where(_actuator(topics).at(flight.time_s) > 0, np.nan, flight.power_w)
        flights.append(replace(flight, setpoints=setpoints, power_w=power_w_off))
    speed_mps = parameters.get("MPC_XY_CRUISE", 0.0)
    untimed = "obstacle avoidance was on, and it set the pace" if avoiding else None
    log = FlightLog(name, tuple(flights), configured(parameters), powerless, tuple(notes), untimed)
    return replace(log, default_speed_mps=speed_mps) if 0.1 <= speed_mps <= 100 else log


def _parse(path: Path, name: str) -> tuple[Topics, dict[str, float], str]:
    from pyulog import ULog

    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyulog prints its warnings
            log = ULog(str(path), list(_FIELDS))
    except Exception as error:  # on damage, pyulog lets through whatever it runs into
        raise InputError(f"{name} is damaged ({error}). Copy it from the vehicle again.") from error
    topics: dict[str, dict[int, Topic]] = defaultdict(dict)
    for data in log.data_list:
        if "timestamp" in data.data:
            order = np.argsort(data.data["timestamp"], kind="stable")
            fields = data.data.keys() & {"timestamp", *_FIELDS[data.name]}
            topic = {field: data.data[field][order].astype(float) for field in fields}
            topics[data.name][data.multi_id] = topic | {"time_s": topic["timestamp"] / 1e6}
    parameters = {key: float(value) for key, value in log.initial_parameters.items()}
    return topics, parameters, str(log.msg_info_dict.get("ver_hw", ""))


def _series(topics: Topics, name: str, *fields: str) -> Series:
    """Of the first instance. Empty if the log lacks the topic or a field, as older ones may."""
    topic = topics[name].get(0, {})
    if not topic.keys() >= set(fields):
        return NOTHING
    values = np.column_stack([topic[field] for field in fields])
    return Series(topic["time_s"], values if len(fields) > 1 else values[:, 0])


def _position(topics: Topics, name: str) -> tuple[Series, bool]:
    """And whether it is in metres, as it is without a satellite fix."""
    if len((found := _series(topics, "vehicle_global_position", "lat", "lon", "alt")).time_s):
        return found, False
    time_s, rows = _series(topics, "vehicle_local_position", "y", "x", "z", "xy_valid")
    if not len(time_s):
        raise InputError(
            f"{name} holds no vehicle_global_position and no vehicle_local_position. Log with "
            "PX4's default SDLOG_PROFILE."
        )
    valid = rows[:, 3] > 0
    return Series(time_s[valid], rows[valid, :3] * (1, 1, -1)), True


def _batteries(topics: Topics) -> Iterator[Battery]:
    for instance, topic in topics["battery_status"].items():
        if topic.keys() >= {"voltage_v", "current_a"}:
            # Without a current sensor PX4 reports -1.
            current_a = np.where(topic["current_a"] == -1, np.nan, topic["current_a"])
            identity = float(topic["id"][-1]) if "id" in topic else None
            indirect = "source" in topic and topic["source"][-1] == _FROM_ESCS
            readings = (topic["time_s"], topic["voltage_v"], current_a)
            yield Battery(instance + 1, *readings, identity, bool(indirect))


def _actuator(topics: Topics) -> Series:
    """What actuator 1, which switches the charger, was set to."""
    time_s, rows = _series(topics, "vehicle_command", "command", "param1")
    commands, values = rows.reshape(-1, 2).T
    switches = (commands == Command.SET_ACTUATOR) & np.isfinite(values)
    return Series(time_s[switches], values[switches])


def _setpoints(
    topics: Topics, flight: LoggedFlight, projection: Projection
) -> tuple[Setpoint, ...]:
    times_s, rows = _series(topics, "position_setpoint_triplet", *_SETPOINT)
    status = _series(topics, "vehicle_status", "nav_state")
    speeds = _series(topics, "position_setpoint_triplet", "current.cruising_speed").at(times_s)
    # The status may be logged a moment after the setpoint that a change of mode has caused.
    modes = status.at(times_s + 0.1)
    setpoints = [Setpoint(time_s, "other") for time_s in status.time_s[status.values != _MISSION]]
    for mode, time_s, row, speed in zip(modes, times_s, rows, speeds, strict=True):
        valid, kind, lat, lon, altitude_m = row
        if mode == _MISSION and valid and kind in _KINDS and np.isfinite(lat + lon + altitude_m):
            place = (*projection.to_local(lat, lon), altitude_m)
            speed_mps = float(speed) if 0 < speed < np.inf else None
            setpoints.append(Setpoint(time_s, _KINDS[kind], *place, speed_mps))
    arming = _series(topics, "vehicle_status", "arming_state")
    before = arming.time_s <= flight.time_s[0]
    idle_s = arming.time_s[before & (arming.values != _ARMED)].max(initial=-np.inf)
    start_s = arming.time_s[before & (arming.time_s > idle_s)].min(initial=flight.time_s[0])
    end_s = flight.disarmed_s or flight.time_s[-1]
    flown = (setpoint for setpoint in setpoints if start_s <= setpoint.time_s < end_s)
    return tuple(sorted(flown, key=lambda setpoint: setpoint.time_s))
