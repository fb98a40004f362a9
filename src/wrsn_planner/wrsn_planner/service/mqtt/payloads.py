"""What the bridge makes of a message's bytes, and what it sends. Bad ones raise ValueError."""

import json
import re
import zlib
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from paho.mqtt.client import MQTTMessage

from wrsn_planner.dispatch import Alert, ChargeCounted, ChargeRevised, RequestChanged
from wrsn_planner.formats.readings.messages import at, number, readings_in, time_in
from wrsn_planner.formats.text.codec import to_json
from wrsn_planner.model import Wind
from wrsn_planner.readings import Reading
from wrsn_planner.service.mqtt.settings import Subscription

LARGEST_BYTES = 256_000
STRONGEST_WIND_MPS = 100.0


def readings_of(message: MQTTMessage, source: Subscription, zone: str | None) -> list[Reading]:
    document, device_id = _document(message), source.device_in(message.topic)
    several = document if isinstance(document, list) else [document]
    found = [r for one in several for r in readings_in(one, source.paths, zone, device_id)]
    if message.retain:  # The broker has kept it for nobody knows how long.
        return [reading for reading in found if reading.unix_s is not None]
    # A broker that sends a message again gives it the same number.
    mark = f"{message.mid}/{zlib.crc32(message.payload):x}" if message.qos else ""
    return [replace(r, message_id=mark) if r.unix_s is None else r for r in found]


def wind_of(
    message: MQTTMessage, source: Subscription, zone: str | None, now_unix_s: float
) -> tuple[Wind, float | None] | None:
    """The wind and its Unix time, if it has one. None for an old message of unknown age."""
    document = _document(message)

    def value(key: str, most: float, default: float | None = None) -> float:
        path = source.paths.get(key, key)
        given = at(document, path)
        found = default if given is None else number(given)
        if found is None or not 0 <= found <= most:
            raise ValueError(f"its {path} is not a number from 0 to {most:g}")
        return found

    speed_mps = value("speed_mps", STRONGEST_WIND_MPS)
    wind = Wind(speed_mps, value("from_deg", 360), value("gust_mps", STRONGEST_WIND_MPS, 0.0))
    unix_s = time_in(at(document, source.paths.get("time", "time")), zone)
    if unix_s is None and message.retain:
        return None
    if unix_s is None and at(document, "age_s") is not None:
        unix_s = now_unix_s - value("age_s", now_unix_s)
    return wind, unix_s


def announcement(news: object, prefix: str) -> tuple[str, bytes] | None:
    """The topic and payload of what the dispatcher has said, if that is for the broker."""
    if isinstance(news, RequestChanged):
        kind, subject, body = "requests", news.sensor_id, to_json(news)
    elif isinstance(news, ChargeCounted | ChargeRevised):
        body = to_json(news)
        kind, subject, body = "charges", news.charge.sensor_id, body.pop("charge") | body
    elif isinstance(news, Alert):
        kind, subject, body = "alerts", news.kind, to_json(news)
    else:
        return None
    body["time"] = datetime.now(UTC).isoformat(timespec="milliseconds")
    return f"{prefix}/{kind}/{re.sub('[+#/]', '_', subject)}", json.dumps(body).encode()


def _document(message: MQTTMessage) -> Any:
    if len(message.payload) > LARGEST_BYTES:
        raise ValueError(f"it is longer than {LARGEST_BYTES:,} bytes")
    try:
        return json.loads(message.payload)
    except (ValueError, RecursionError):
        raise ValueError("it is not JSON") from None
