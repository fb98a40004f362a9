"""The MQTT bridge: readings and wind come in, and requests, charges and alerts go out."""

from wrsn_planner.service.mqtt.bridge import Bridge
from wrsn_planner.service.mqtt.settings import MqttSettings, mqtt_settings
from wrsn_planner.service.mqtt.wiring import bridge_to

__all__ = ["Bridge", "MqttSettings", "bridge_to", "mqtt_settings"]
