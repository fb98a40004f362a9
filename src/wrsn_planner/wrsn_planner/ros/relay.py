"""Carries the controller's orders to the drone nodes, and their reports back."""

import time
from dataclasses import replace
from typing import Any

from wrsn_planner.flight import Controller
from wrsn_planner.flight.messages import Order
from wrsn_planner.model import Site
from wrsn_planner.ros import topics
from wrsn_planner.ros.convert import result_from
from wrsn_planner.ros.convert_flight import order_message, report_from
from wrsn_planner.ros.results import Joiner
from wrsn_planner.ros.sites import drone_namespaces, site_digest

REPEAT_S = 0.4
"""An order in which only the clock has moved is sent no more often."""


class Relay:
    def __init__(self, node: Any, site: Site, controller: Controller, commander: str) -> None:
        self._controller = controller
        self._commander = commander
        self._site_id = site_digest(site)
        self._node = node
        self._publishers = {}
        self._joiners: dict[str, tuple[Joiner, str]] = {}
        self._sent: dict[str, tuple[Order, Any, float]] = {}
        for drone_id, namespace in drone_namespaces(site).items():
            self._publishers[drone_id] = topics.ORDER.publisher(node, namespace)
            topics.STATE.subscribe(node, self._on_state, namespace)
            results = topics.CHARGE_RESULTS.subscribe(node, self._on_result, namespace)
            self._joiners[drone_id] = Joiner(), results.topic_name

    def send(self, order: Order) -> None:
        """Called on the controller's thread."""
        last = self._sent.get(order.drone_id)
        if last and replace(last[0], now_s=order.now_s) == order:
            _, message, sent_at = last
            if time.monotonic() < sent_at + REPEAT_S:
                return
            message.time_s = float(order.now_s)
        else:
            message = order_message(order, self._commander, self._site_id)
        self._sent[order.drone_id] = (order, message, time.monotonic())
        self._publishers[order.drone_id].publish(message)

    def _on_state(self, message: Any) -> None:
        if message.commander == self._commander and message.drone_id in self._publishers:
            self._joiners[message.drone_id][0].hear_state(report_from(message))
            self._pass_on(message.drone_id)

    def _on_result(self, message: Any) -> None:
        if message.drone_id in self._joiners:
            self._joiners[message.drone_id][0].hear_result(result_from(message))
            self._pass_on(message.drone_id)

    def _pass_on(self, drone_id: str) -> None:
        joiner, topic = self._joiners[drone_id]
        # A drone node that was written for wrsn 1.0 publishes no results.
        patient = not joiner.lacks_results or self._node.count_publishers(topic) > 0
        for report in joiner.take(time.monotonic(), patient=patient):
            self._controller.hear(report)
