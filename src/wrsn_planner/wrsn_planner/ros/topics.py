"""Each topic's name, type and QoS, stated once for both of its ends."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import BatteryState, NavSatFix
from visualization_msgs.msg import MarkerArray
from wrsn_msgs import msg

_MOST_PER_TURN = 50


@dataclass(frozen=True)
class Topic:
    """Reliable. A latched one keeps its last `depth` messages for those who join later."""

    name: str
    kind: Any
    depth: int
    latched: bool = False

    @property
    def qos(self) -> Any:
        return QoSProfile(
            depth=self.depth,
            reliability=ReliabilityPolicy.RELIABLE,
            durability=(
                DurabilityPolicy.TRANSIENT_LOCAL if self.latched else DurabilityPolicy.VOLATILE
            ),
        )

    def publisher(self, node: Any, under: str = "") -> Any:
        return node.create_publisher(self.kind, self._path(under), self.qos)

    def subscribe(self, node: Any, callback: Callable[[Any], object], under: str = "") -> Any:
        def drain(message: Any) -> None:
            # rclpy takes one message for each turn of its executor, and a turn costs about a
            # millisecond. Taking what else waits lets a busy node catch up.
            callback(message)
            for _ in range(min(self.depth - 1, _MOST_PER_TURN)):
                with subscription.handle:
                    taken = subscription.handle.take_message(self.kind, False)
                if taken is None:
                    return
                callback(taken[0])

        subscription = node.create_subscription(self.kind, self._path(under), drain, self.qos)
        return subscription

    def _path(self, under: str) -> str:
        return f"{under}/{self.name}" if under else self.name


REQUESTS = Topic("requests", msg.ChargeRequest, 1000)
ACKS = Topic("acks", msg.RequestAck, 1000)
READINGS = Topic("readings", msg.SensorReading, 1000)
REQUEST_STATUS = Topic("request_status", msg.RequestStatus, 1000, latched=True)
CHARGES = Topic("charges", msg.Charge, 1000, latched=True)
CHARGE_RESULTS = Topic("charge_results", msg.ChargeResult, 1000, latched=True)
"""The planner's, and under each drone's namespace that drone's."""
ALERTS = Topic("alerts", msg.Alert, 1000, latched=True)
PLAN = Topic("plan", msg.Plan, 1, latched=True)
PADS = Topic("pads", msg.PadArray, 1, latched=True)
FLEET = Topic("fleet", msg.FleetState, 1, latched=True)
SITE_MARKERS = Topic("site_markers", MarkerArray, 1, latched=True)
MARKERS = Topic("markers", MarkerArray, 1)
DIAGNOSTICS = Topic("/diagnostics", DiagnosticArray, 10)

# Under each drone's namespace. An order is not latched: only a living planner may command.
ORDER = Topic("order", msg.DroneOrder, 1)
STATE = Topic("state", msg.DroneState, 100, latched=True)
FIX = Topic("fix", NavSatFix, 5)
BATTERY = Topic("battery", BatteryState, 5)
