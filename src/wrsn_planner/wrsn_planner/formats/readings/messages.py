"""The readings in one JSON message. Whatever cannot be read raises ValueError."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import lru_cache
from typing import Any

from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import amount
from wrsn_planner.formats.text.times import Order, unix_time
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.readings import Reading

AMOUNT_FIELDS = ("voltage_v", "voltage_mv", "percent", "energy_j")
FIELDS = ("device_id", "time", *AMOUNT_FIELDS)
"""What the user can give a path for, such as data.battery or values.0."""
WHOLE = "."
"""The path of a message that is only a number."""

# The Things Stack's paths come first, then ChirpStack 4's, ChirpStack 3's and everyone else's.
_DEVICES = (
    *("end_device_ids.dev_eui", "deviceInfo.devEui", "devEUI"),
    *("device_id", "sensor_id", "dev_eui", "devEui", "deveui", "deviceId", "device", "id"),
)
_ALIASES = ("end_device_ids.device_id", "deviceInfo.deviceName", "deviceName")
_TIMES = (
    *("uplink_message.received_at", "received_at", "time", "publishedAt", "_date"),
    *("timestamp", "ts", "datetime", "rxInfo.0.time"),
)
_DECODED = ("uplink_message.decoded_payload", "object", "uplink_message.normalized_payload")
_SERVERS_KEYS = frozenset(("end_device_ids", "deviceInfo", "devEUI"))
_BATTERY = "(?:battery|batt|bat)"
_NAMES = {
    "voltage_v": rf"{_BATTERY}(?:voltage|volts?|vol|m?v)(?:m?v)?|v{_BATTERY}|vdd|supplyvoltage",
    "percent": rf"{_BATTERY}(?:level)?(?:percent(?:age)?|pct|per|soc)|stateofcharge",
    "energy_j": "energyj",
    "unitless": rf"{_BATTERY}(?:level|value)?",
}
_PLAIN_NAMES = {"voltage_v": "voltage(?:m?v)?|volts", "percent": "percent(?:age)?|soc"}
"""In a decoder's output these may as well be something that the sensor measures."""
WRITTEN_UNITS = {"v": "voltage_v", "mv": "voltage_mv", "%": "percent", "j": "energy_j"}
_DEEPEST = 3
MOST_VOLTS = 100.0
"""A larger number is in millivolts."""
_UNIX_S = (1e8, 1e10)
"""The years 1973 to 2286. Milliseconds, microseconds and nanoseconds are told by their size."""


def readings_in(
    message: Any, paths: Mapping[str, str], zone: str | None = None, device_id: str = ""
) -> list[Reading]:
    """`paths` are those that the user has named, and `device_id` is what the topic says."""
    if not isinstance(message, dict):
        if not device_id or number(message) is None:
            raise ValueError("it is not a JSON object")
        named = [field for field in AMOUNT_FIELDS if paths.get(field) == WHOLE]
        message, paths = {"battery": message}, dict.fromkeys(named, "battery")
    alias = _text(_first(message, _ALIASES))
    device_id = device_id or _text(_found(message, paths, "device_id", _DEVICES)) or alias
    if not device_id:
        raise ValueError(f"it names no device in {paths.get('device_id', 'a usual field')}")
    reading = Reading(
        device_id,
        alias=alias,
        unix_s=time_in(_found(message, paths, "time", _TIMES), zone),
        **_amounts(message, paths),
    )
    status = at(message, "uplink_message.last_battery_percentage")
    # The Things Stack repeats a device's last status in each uplink, under the status's own time.
    if isinstance(status, dict) and (status_s := time_in(status.get("received_at"), zone)):
        older = Reading(device_id, alias=alias, percent=number(status.get("value")))
        return [reading, replace(older, unix_s=status_s)]
    return [reading]


def at(message: Any, path: str) -> Any:
    """None where the message has no such field."""
    if isinstance(message, dict) and path in message:
        return message[path]
    for key in path.split("."):
        if isinstance(message, list) and key.isdecimal() and int(key) < len(message):
            message = message[int(key)]
        elif isinstance(message, dict):
            message = message.get(key)
        else:
            return None
    return message


def number(value: Any) -> float | None:
    """None for anything but a finite number, or the text of one."""
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        found = amount(value)[0] if isinstance(value, str) else float(value)
    except (ValueError, OverflowError):
        return None
    return found if math.isfinite(found) else None


def time_in(value: Any, zone: str | None, order: Order | None = None) -> float | None:
    """Unix seconds from a date and time, or from a Unix time in any usual unit."""
    if value is None or value == "":
        return None
    if isinstance(value, str) and not re.fullmatch(r"\d+(\.\d*)?", value):
        with suppress(ValueError):
            if (stamp := datetime.fromisoformat(value)).tzinfo and stamp.timestamp() > _UNIX_S[0]:
                return stamp.timestamp()
        try:
            return unix_time(value, zone, order=order)
        except ValueError as problem:
            raise ValueError(f"its time {quoted(value)} {problem}") from None
    for scale in (1, 1e3, 1e6, 1e9):
        if _UNIX_S[0] < (unix_s := (number(value) or 0.0) / scale) < _UNIX_S[1]:
            return unix_s
    raise ValueError(f"its time {quoted(value)} is neither a date nor a Unix time")


def _first(message: dict[str, Any], paths: tuple[str, ...]) -> Any:
    return next((v for path in paths if (v := at(message, path)) not in (None, "")), None)


def _found(
    message: dict[str, Any], paths: Mapping[str, str], field: str, usual: tuple[str, ...]
) -> Any:
    return at(message, paths[field]) if field in paths else _first(message, usual)


def _text(value: Any) -> str:
    usable = isinstance(value, str | int) and not isinstance(value, bool)
    return str(value)[: limits.ID_CHARACTERS].encode(errors="replace").decode() if usable else ""


def _amounts(message: dict[str, Any], paths: Mapping[str, str]) -> dict[str, Any]:
    if named := paths.keys() & AMOUNT_FIELDS:
        found = [(field, number(at(message, paths[field]))) for field in sorted(named)]
    elif _SERVERS_KEYS.isdisjoint(message):
        found = list(_battery_fields(message, plain=True))
    else:
        found = [pair for path in _DECODED for pair in _battery_fields(at(message, path))]
        if not (message.get("batteryLevelUnavailable") or message.get("externalPowerSource")):
            found.append(("percent", number(message.get("batteryLevel"))))
    amounts: dict[str, Any] = {}
    for field, value in found:
        if value is None:
            continue
        if field == "voltage_mv" or (field == "voltage_v" and value > MOST_VOLTS and not named):
            field, value = "voltage_v", value / 1000
        amounts.setdefault(field, value)
    return amounts


def _battery_fields(
    node: Any, parent: str = "", depth: int = 0, *, plain: bool = False
) -> Iterator[tuple[str, float | None]]:
    """Each field whose name, alone or after its parent's, says that it is the battery's."""
    if depth > _DEEPEST:
        return
    if isinstance(node, list):
        for item in node:
            yield from _battery_fields(item, parent, depth + 1, plain=plain)
    for key, value in node.items() if isinstance(node, dict) else ():
        field = _field_named(parent + key, plain) or _field_named(key, plain and not parent)
        unit = ""
        if isinstance(value, dict) and field and "value" in value:
            value, unit = value["value"], _text(value.get("unit"))
        if isinstance(value, dict | list):
            yield from _battery_fields(value, key, depth + 1, plain=plain)
        elif field:
            unit = value.lstrip("0123456789.,+- ") if isinstance(value, str) else unit
            yield WRITTEN_UNITS.get(unit.lower(), field), number(value)


@lru_cache(maxsize=4096)
def _name_of(name: str, plain: bool) -> str | None:
    name = re.sub("[^a-z]", "", name.lower().replace("%", "percent"))
    patterns = [*_NAMES.items(), *(_PLAIN_NAMES.items() if plain else ())]
    return next((field for field, pattern in patterns if re.fullmatch(pattern, name)), None)


def _field_named(name: str, plain: bool) -> str | None:
    return _name_of(name[: limits.ID_CHARACTERS], plain)
