"""The bridge joined to a controller, as `wrsn serve` and the ROS planner both run it."""

import math
import time
import uuid
from dataclasses import replace

from wrsn_planner.dispatch import Notice, Reading
from wrsn_planner.flight import Controller, Journal
from wrsn_planner.model import Wind
from wrsn_planner.service.mqtt.bridge import Bridge
from wrsn_planner.service.mqtt.settings import MqttSettings

GATHER_S = 0.015
"""The least time between two commits of readings, in which the dispatcher has its turn."""


def bridge_to(controller: Controller, journal: Journal, settings: MqttSettings) -> Bridge:
    """The journal keeps the name under which the broker holds messages while wrsn is away."""
    if (client_id := journal.get("facts", "mqtt_client_id", str)) is None:
        with journal.transaction():
            journal.put("facts", "mqtt_client_id", client_id := f"wrsn{uuid.uuid4().hex[:16]}")

    stored_s = -math.inf

    def store(readings: list[Reading]) -> None:
        nonlocal stored_s
        time.sleep(max(0.0, stored_s + GATHER_S - time.monotonic()))
        controller.take_readings(readings)
        stored_s = time.monotonic()

    def on_wind(wind: Wind, unix_s: float | None) -> None:
        controller.set_wind(wind, controller.clock_at(time.time() if unix_s is None else unix_s))

    return Bridge(
        replace(settings, time_zone=settings.time_zone or controller.site.time_zone),
        client_id,
        store,
        on_wind,
        lambda level, text: controller.announce([Notice(level, text)]),
    )
