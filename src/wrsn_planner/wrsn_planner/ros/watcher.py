"""A client that keeps what the planner and the drones publish."""

import time
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.executors import SingleThreadedExecutor

from wrsn_planner.model import FlightError
from wrsn_planner.ros import topics
from wrsn_planner.ros.processes import NodeProcess


class Watcher:
    """It hears only while it waits. `drone_namespaces` are those whose state it should keep."""

    def __init__(self, node: Any, drone_namespaces: Iterable[str] = ()) -> None:
        self.node = node
        self.processes: list[NodeProcess] = []
        """A wait fails as soon as one of these has ended."""
        self.fleet: Any = None
        self.states: dict[str, Any] = {}
        self.statuses: dict[str, Any] = {}
        self.charges: list[Any] = []
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        topics.FLEET.subscribe(node, lambda fleet: setattr(self, "fleet", fleet))
        topics.CHARGES.subscribe(node, self.charges.append)
        topics.REQUEST_STATUS.subscribe(node, lambda s: self.statuses.update({s.request_id: s}))
        for namespace in drone_namespaces:
            topics.STATE.subscribe(node, lambda s: self.states.update({s.drone_id: s}), namespace)

    def wait(self, condition: Callable[[], object], timeout_s: float, what: str) -> None:
        deadline_s = time.monotonic() + timeout_s
        while not condition():
            for process in self.processes:
                process.require_running()
            if time.monotonic() > deadline_s:
                raise FlightError(f"Waited {timeout_s:g} s in vain for {what}.")
            self._executor.spin_once(timeout_sec=0.1)
