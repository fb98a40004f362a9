"""The bridge joined to a controller, as `wrsn serve` and the ROS planner both run it."""

import time
import uuid
from dataclasses import replace

from wrsn_planner.dispatch import Notice
from wrsn_planner.flight import Controller, Journal
from wrsn_planner.model import Wind
from wrsn_planner.service.mqtt.bridge import Bridge
from wrsn_planner.service.mqtt.settings import MqttSettings


def bridge_to(controller: Controller, journal: Journal, settings: MqttSettings) -> Bridge:
    """The journal keeps the name under which the broker holds messages while wrsn is away."""
    if (client_id := journal.get("facts", "mqtt_client_id", str)) is None:
        with journal.transaction():
            journal.put("facts", "mqtt_client_id", client_id := f"wrsn{uuid.uuid4().hex[:16]}")

    def on_wind(wind: Wind, unix_s: float | None) -> None:
        controller.set_wind(wind, controller.clock_at(time.time() if unix_s is None else unix_s))

    return Bridge(
        replace(settings, time_zone=settings.time_zone or controller.site.time_zone),
        client_id,
        controller.take_readings,
        on_wind,
        lambda level, text: controller.announce([Notice(level, text)]),
    )
