"""A simulated sensor field: batteries drain on the fleet clock, and sensors ask when low."""

import itertools
import time
import uuid
from dataclasses import dataclass
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from wrsn_msgs.msg import ChargeRequest, RequestStatus, SensorReading

from wrsn_planner.model import Sensor
from wrsn_planner.ros import topics
from wrsn_planner.ros.node import Lifetime, diagnosis, run_node
from wrsn_planner.ros.parameters import FieldParameters, declare
from wrsn_planner.ros.requester import Requester
from wrsn_planner.ros.sites import read_site

REMIND_S = 20.0
"""Wall seconds after which an open request is repeated, in case its end went unheard."""
MESSAGES_PER_TICK = 40
"""Keeps a large field below the planner's rate limit."""


def sensor_of(request_id: str) -> str:
    """The field's request ids are SENSOR/SERIAL."""
    return request_id.rpartition("/")[0]


@dataclass
class Battery:
    sensor: Sensor
    drain_w: float
    energy_j: float
    time_s: float = 0.0
    next_reading_s: float = 0.0
    quiet_until_s: float = 0.0
    request: Any = None
    asked_at: float = 0.0
    heard_served: bool = False
    ever_charged: bool = False

    def drain_to(self, time_s: float) -> None:
        if time_s > self.time_s:
            self.energy_j = max(0.0, self.energy_j - self.drain_w * (time_s - self.time_s))
            self.time_s = time_s

    def charge(self, energy_j: float) -> None:
        self.energy_j = min(float(self.sensor.capacity_j), self.energy_j + energy_j)
        self.request, self.heard_served, self.ever_charged = None, False, True

    @property
    def low(self) -> bool:
        return (
            self.energy_j
            < min(self.sensor.request_below, self.sensor.fill_to) * self.sensor.capacity_j
        )

    @property
    def time_left_s(self) -> float:
        """The site's own deadline is for the first charge; 0 leaves it to the planner."""
        if self.sensor.deadline_s is None or self.ever_charged:
            return 0.0
        return max(1e-3, self.sensor.deadline_s - self.time_s)


class SensorField:
    def __init__(self, node: Any, _lifetime: Lifetime) -> None:
        self._node = node
        self._parameters = declare(node, FieldParameters)
        self._batteries = {
            sensor.id: Battery(
                sensor, sensor.drain_w * self._parameters.drain_scale, float(sensor.energy_j)
            )
            for sensor in read_site(self._parameters.site).site.sensors
        }
        run = uuid.uuid4().hex[:6]
        self._ids = (f"{run}-{number}" for number in itertools.count(1))
        self._requester = Requester(node, self._on_ack)
        self._readings = topics.READINGS.publisher(node)
        self._diagnostics = topics.DIAGNOSTICS.publisher(node)
        topics.CHARGES.subscribe(node, self._on_charge)
        topics.REQUEST_STATUS.subscribe(node, self._on_status)
        topics.FLEET.subscribe(node, self._on_clock)
        node.create_timer(1.0, self._diagnose)

    def _on_clock(self, fleet: Any) -> None:
        sent = 0
        for battery in self._batteries.values():
            battery.drain_to(fleet.time_s)
            if sent < MESSAGES_PER_TICK:
                sent += self._ask(battery) or self._report(battery)

    def _ask(self, battery: Battery) -> bool:
        if battery.request is None and battery.low and battery.time_s >= battery.quiet_until_s:
            battery.request = ChargeRequest(
                id=f"{battery.sensor.id}/{next(self._ids)}",
                sensor_id=battery.sensor.id,
                energy_j=battery.energy_j,
                drain_w=battery.drain_w,
                time_left_s=battery.time_left_s,
            )
        elif battery.request is None or time.monotonic() < battery.asked_at + REMIND_S:
            return False
        battery.asked_at = time.monotonic()
        self._requester.ask(battery.request)
        return True

    def _report(self, battery: Battery) -> bool:
        if battery.request or battery.time_s < battery.next_reading_s:
            return False
        battery.next_reading_s = battery.time_s + self._parameters.reading_period_s
        self._readings.publish(
            SensorReading(sensor_id=battery.sensor.id, energy_j=battery.energy_j)
        )
        return True

    def _asking(self, request_id: str) -> Battery | None:
        battery = self._batteries.get(sensor_of(request_id))
        return battery if battery and battery.request and battery.request.id == request_id else None

    def _on_ack(self, ack: Any) -> None:
        if not ack.accepted and (battery := self._asking(ack.request_id)):
            self._let_down(battery, ack.reason)

    def _on_status(self, status: Any) -> None:
        battery = self._asking(status.request_id)
        if battery is None:
            return
        if status.status in (RequestStatus.CANCELLED, RequestStatus.UNSERVED):
            self._let_down(battery, status.reason)
        elif status.status == RequestStatus.SERVED:
            if battery.heard_served:  # The answer to a reminder: the charge itself went unheard.
                battery.charge(max(0.0, battery.sensor.target_j - battery.energy_j))
            else:
                battery.heard_served = True

    def _on_charge(self, charge: Any) -> None:
        if battery := self._batteries.get(charge.sensor_id):
            battery.drain_to(charge.start_s + charge.duration_s)
            battery.charge(charge.delivered_j)

    def _let_down(self, battery: Battery, reason: str) -> None:
        self._node.get_logger().warning(f"{battery.sensor.id} will not be charged: {reason}")
        battery.request = None
        battery.quiet_until_s = battery.time_s + self._parameters.retry_s

    def _diagnose(self) -> None:
        batteries = self._batteries.values()
        dead = sum(battery.energy_j <= battery.sensor.minimum_j for battery in batteries)
        self._diagnostics.publish(
            diagnosis(
                self._node,
                "field",
                DiagnosticStatus.WARN if dead else DiagnosticStatus.OK,
                f"{len(batteries) - dead} of {len(batteries)} sensors are alive",
                dead=dead,
                asking=sum(battery.request is not None for battery in batteries),
                unacknowledged=self._requester.unanswered,
            )
        )


def main() -> None:
    run_node("field", SensorField)


if __name__ == "__main__":
    main()
