"""The operator's services: pause, resume, cancel, return_all and land_all."""

from typing import Any, Literal

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from wrsn_msgs.srv import Command

from wrsn_planner.dispatch import Operator
from wrsn_planner.flight import Controller
from wrsn_planner.model import InputError
from wrsn_planner.ros.node import in_thread

Action = Literal["pause", "resume", "return", "land", "cancel"]

_SERVICES: dict[str, tuple[Action, str]] = {
    "pause": ("pause", "{who} will finish any tour under way, and start no other until resumed."),
    "resume": ("resume", "{who} may fly again."),
    "cancel": ("cancel", "{who} will end any sortie at a station."),
    "return_all": ("return", "{who} will fly to the base, and stay there until resumed."),
    "land_all": ("land", "{who} will land on the spot, and stay there until resumed."),
}


def offer_commands(node: Any, controller: Controller) -> None:
    def offer(name: str) -> None:
        async def serve(request: Any, response: Any) -> Any:
            # The controller takes an order between two decisions, which is too long to block.
            await in_thread(node, lambda: _obey(controller, name, request, response))
            node.get_logger().info(f"{name}: {response.message}")
            return response

        node.create_service(Command, name, serve, callback_group=one_at_a_time)

    one_at_a_time = MutuallyExclusiveCallbackGroup()
    for name in _SERVICES:
        offer(name)


def _obey(controller: Controller, name: str, request: Any, response: Any) -> None:
    action, effect = _SERVICES[name]
    try:
        if request.request_id and (action != "cancel" or request.drone_id):
            raise InputError("request_id goes only with cancel, and not together with drone_id.")
        order = Operator(action, request.drone_id or None, request.request_id or None)
        controller.tell(order, f"the ROS service {name}")
    except InputError as error:
        response.message = str(error)
        return
    response.success = True
    response.message = effect.format(who=request.drone_id or "Every drone")
    if request.request_id:
        response.message = f"The request {request.request_id} is dropped."
    elif action == "cancel" and not request.drone_id:
        response.message = "Every open request is dropped, and every drone will return."
    reports = controller.reports
    if silent := [
        status.drone_id
        for status in controller.drones()
        if request.drone_id in ("", status.drone_id)
        and (status.mode in ("silent", "lost") or status.drone_id not in reports)
    ]:
        response.message += f" Out of touch, so not told yet: {', '.join(silent)}."
