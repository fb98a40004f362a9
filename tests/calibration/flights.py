"""A flight whose power is known, and that flight as a table and as ArduPilot would log it."""

import struct
from functools import cache

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

HOVER_W, CLIMB_JPM, DESCENT_JPM, IDLE_W = 400.0, 45.0, 15.0, 40.0
ARMED_S, LIFT_OFF_S, TOUCHDOWN_S, DISARMED_S = 10, 13, 136, 138
# The time at the end of each stage, and its velocity east, north and up.
STAGES = [
    *((LIFT_OFF_S, 0, 0, 0), (29, 0, 0, 2.5), (45, 0, 0, 0), (70, 8, 0, 0), (72, 0, 0, 0)),
    *((97, -8, 0, 0), (99, 0, 0, 0), (114, 0, 0, -2), (134, 0, 0, -0.5), (150, 0, 0, 0)),
]


@cache
def _flight(seed):
    time_s = np.arange(0, 150, 0.2)
    ends_s, *axes = np.array(STAGES).T
    stage = np.searchsorted(ends_s, time_s, side="right")
    east, north, up = (np.convolve(axis[stage], np.ones(15) / 15, "same") for axis in axes)
    rises = (up, east * np.gradient(east, time_s) / 9.81)
    power_w = HOVER_W + sum(rise * np.where(rise > 0, CLIMB_JPM, DESCENT_JPM) for rise in rises)
    power_w[(time_s < LIFT_OFF_S - 1.5) | (time_s > TOUCHDOWN_S)] = IDLE_W
    power_w[(time_s < ARMED_S) | (time_s > DISARMED_S)] = 5.0
    power_w *= np.random.default_rng(seed).normal(1, 0.03, len(time_s))
    voltage_v = 25 - time_s / 100 - power_w / 400
    return {
        "time": time_s,
        "lat": 47 + np.cumsum(north) * 0.2 / 111_200,
        "lon": 8 + np.cumsum(east) * 0.2 / 76_000,
        "altitude": 500 + np.cumsum(up) * 0.2,
        "voltage": voltage_v,
        "current": power_w / voltage_v,
    }


def flight(seed=0, **changes):
    """Columns by their header. A change is a function of the columns, or None to drop one."""
    columns = {name: values.copy() for name, values in _flight(seed).items()}
    changed = {name: change and change(columns) for name, change in changes.items()}
    return {name: values for name, values in (columns | changed).items() if values is not None}


def write_table(path, *flights, rows=slice(None)):
    lines = [",".join(flights[0])]
    for columns in flights:
        cells = zip(
            *(np.asarray(values)[rows].tolist() for values in columns.values()), strict=True
        )
        lines += [",".join(map(str, row)) for row in cells]
    path.write_text("\n".join(lines) + "\n")
    return path


_FORMATS = {
    "FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"),
    "MSG": ("QZ", "TimeUS,Message"),
    "PARM": ("QNf", "TimeUS,Name,Value"),
    "MODE": ("QMBB", "TimeUS,Mode,ModeNum,Rsn"),
    "EV": ("QB", "TimeUS,Id"),
    "POS": ("QLLf", "TimeUS,Lat,Lng,Alt"),
    "BAT": ("QBff", "TimeUS,Inst,Volt,Curr"),
}
_PACKING = str.maketrans({"n": "4s", "N": "16s", "Z": "64s", "M": "B", "L": "i"})


def write_dataflash(path, *, shares=(1.0,), firmware="ArduCopter V4.5.7", mode=3, **parameters):
    """Text if the name ends in .log. Each battery gives its share of the current."""
    layouts = {name: "<" + kinds.translate(_PACKING) for name, (kinds, _) in _FORMATS.items()}
    ids = {name: 128 + number for number, name in enumerate(_FORMATS)}
    messages = [
        ("FMT", ids[name], struct.calcsize(layouts[name]) + 3, name, *_FORMATS[name])
        for name in _FORMATS
    ]
    messages += [("MSG", 1, firmware), *(("PARM", 1, *item) for item in parameters.items())]
    messages.append(("MODE", 1, mode, mode, 0))
    events = {ARMED_S: 10, LIFT_OFF_S - 1: 28, TOUCHDOWN_S: 18, DISARMED_S: 11}
    for time_s, lat, lon, altitude_m, volts, amperes in zip(*flight().values(), strict=True):
        time_us = round(time_s * 1e6) + 1
        if event := events.get(round(time_s, 3)):
            messages.append(("EV", time_us, event))
        messages.append(("POS", time_us, lat, lon, altitude_m))
        messages += [("BAT", time_us, n, volts, share * amperes) for n, share in enumerate(shares)]
    if path.suffix == ".log":
        path.write_text("".join(", ".join(map(str, message)) + "\n" for message in messages))
        return path
    with path.open("wb") as file:
        for name, *fields in messages:
            kinds = zip(_FORMATS[name][0], fields, strict=True)
            fields = [
                v.encode() if k in "nNZ" else round(v * 1e7) if k == "L" else v for k, v in kinds
            ]
            file.write(bytes([0xA3, 0x95, ids[name]]) + struct.pack(layouts[name], *fields))
    return path


def write_tlog(path, kind=mavlink.MAV_TYPE_QUADROTOR):
    link = mavlink.MAVLink(None, 1, 1)
    with path.open("wb") as file:
        for time_s, lat, lon, altitude_m, volts, amperes in zip(*flight().values(), strict=True):
            place = (round(lat * 1e7), round(lon * 1e7), round(altitude_m * 1e3))
            battery = (round(volts * 1e3), round(amperes * 100), 50)
            for number, message in enumerate((
                link.heartbeat_encode(kind, 3, 128 * int(ARMED_S <= time_s < DISARMED_S), 3, 4),
                link.attitude_encode(0, 0, 0, 0, 0, 0, 0),
                link.sys_status_encode(0, 0, 0, 0, *battery, 0, 0, 0, 0, 0, 0),
                link.global_position_int_encode(round(time_s * 1e3), *place, 0, 0, 0, 0, 0),
            )):  # fmt: skip
                file.write(struct.pack(">Q", round((1.7e9 + time_s) * 1e6)))
                file.write(message.pack(link, force_mavlink1=bool(number % 2)))
    return path
