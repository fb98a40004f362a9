"""The MQTT bridge as a node. It runs in the planner's process, since only there can it know that
a message is in the journal before it acknowledges it."""

from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus

from wrsn_planner.flight import Controller, Journal
from wrsn_planner.ros import topics
from wrsn_planner.ros.network import without_password
from wrsn_planner.ros.node import Lifetime, diagnosis
from wrsn_planner.service.mqtt import bridge_to, mqtt_settings

_DIAGNOSE_EVERY_S = 1.0


class BridgeNode:
    def __init__(
        self, planner: Any, lifetime: Lifetime, controller: Controller, journal: Journal, mqtt: str
    ) -> None:
        """`mqtt` is a broker's URL or the path of a file of settings."""
        self._settings = mqtt_settings(without_password(mqtt))
        self._node = rclpy.create_node(
            "mqtt_bridge",
            context=planner.context,
            namespace=planner.get_namespace(),
            use_global_arguments=False,
            start_parameter_services=False,
        )
        lifetime.callback(self._node.destroy_node)
        self._diagnostics = topics.DIAGNOSTICS.publisher(self._node)
        self._bridge = lifetime.enter_context(bridge_to(controller, journal, self._settings))
        self.publish = self._bridge.publish
        planner.create_timer(_DIAGNOSE_EVERY_S, self._diagnose)

    def _diagnose(self) -> None:
        connected = self._bridge.connected
        level = DiagnosticStatus.OK if connected else DiagnosticStatus.ERROR
        message = f"{'Connected' if connected else 'Not connected'} to {self._settings}"
        counts = self._bridge.counts
        self._diagnostics.publish(diagnosis(self._node, "mqtt", level, message, **counts))
