"""The FlySortie action of a drone node."""

import math
import time
from dataclasses import astuple, dataclass, replace
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from wrsn_msgs.action import FlySortie

from wrsn_planner.checking import check_sortie
from wrsn_planner.dispatch import Fly, Land
from wrsn_planner.flight.messages import Order, Progress, Report
from wrsn_planner.model import Request, Site, Sortie
from wrsn_planner.ros import convert
from wrsn_planner.ros.authority import ACTION, Seat

Result = FlySortie.Result
_CODES = {"completed": Result.COMPLETED, "refused": Result.REFUSED, "withdrawn": Result.REFUSED}
_ANSWER_WITHIN_S = 10.0
_SILENT_FOR_S = 120.0


@dataclass
class _Goal:
    handle: Any
    sortie: Sortie
    requests: tuple[Request, ...]
    result: Any
    heard_at: float
    fly_id: int = 0
    land_id: int = 0


class SortieAction:
    def __init__(self, node: Any, site: Site, seat: Seat) -> None:
        self._site = site
        self._seat = seat
        self._goal: _Goal | None = None
        self._timer = node.create_timer(0.1, self._follow, autostart=False)
        # Every goal is accepted, since a rejection cannot carry a reason and a result can.
        self._server = ActionServer(
            node,
            FlySortie,
            "fly_sortie",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )

    async def _execute(self, handle: Any) -> Any:
        sortie = convert.sortie_from(handle.request.sortie)
        served = {charge.request_id for charge in sortie.charges}
        requests = tuple(self._request(r) for r in handle.request.requests if r.id in served)
        if problem := self._objection(sortie, requests):
            result = Result(code=Result.UNSAFE, message=problem)
        elif refusal := ("another goal is being flown" if self._goal else self._seat.claim(ACTION)):
            result = Result(code=Result.BUSY, message=refusal)
        else:
            self._goal = _Goal(handle, sortie, requests, Future(), time.monotonic())
            self._seat.goal_running = True
            self._timer.reset()
            result = await self._goal.result
            self._timer.cancel()
            self._goal, self._seat.goal_running = None, False
        {Result.COMPLETED: handle.succeed, Result.CANCELLED: handle.canceled}.get(
            result.code, handle.abort
        )()
        return result

    def _request(self, message: Any) -> Request:
        """The site says what the sensor's cell accepts."""
        request = convert.request_from(message)
        if (sensor := self._site.sensor_by_id.get(request.sensor_id)) is None:
            return request
        own = sensor.request()
        return replace(
            request, max_charge_w=own.max_charge_w, taper_j=own.taper_j, charge_mode=own.charge_mode
        )

    def _objection(self, sortie: Sortie, requests: tuple[Request, ...]) -> str | None:
        if sortie.drone_id != self._seat.drone_id:
            return f"the sortie is for {sortie.drone_id!r}, and this is {self._seat.drone_id!r}"
        if sortie.origin.kind == "air" or not sortie.waypoints:
            return "the sortie must start on the ground, and have waypoints"
        if not _finite(astuple(sortie)) or not all(_finite(astuple(r)) for r in requests):
            return "the goal holds a number that is NaN or infinite"
        return "; ".join(v.message for v in check_sortie(self._site, sortie, requests)) or None

    def _follow(self) -> None:
        goal, report = self._goal, self._seat.runner.latest
        if goal is None or goal.result.done():
            return
        if report and report.link_ok:
            goal.heard_at = time.monotonic()
            result = self._steer(goal, report)
        else:
            result = _given_up(goal)
        if result is not None:
            goal.result.set_result(result)

    def _steer(self, goal: _Goal, report: Report) -> Any:
        if not goal.fly_id:
            return self._start(goal, report)
        if goal.handle.is_cancel_requested and not goal.land_id:
            goal.land_id = goal.fly_id + 1
            land = Land(report.drone_id, goal.land_id, "the goal was cancelled")
            self._seat.runner.obey(
                Order(report.drone_id, report.time_s, land, None, report.takeovers)
            )
        progress = {step.command_id: step for step in report.progress}
        flight = progress.get(goal.fly_id, Progress(goal.fly_id))
        goal.handle.publish_feedback(_feedback(report, flight))
        last = progress.get(goal.land_id or goal.fly_id)
        return _result(goal, flight, last) if last and last.outcome else None

    def _start(self, goal: _Goal, report: Report) -> Any:
        if goal.handle.is_cancel_requested:
            return Result(code=Result.CANCELLED)
        if report.armed:
            return Result(code=Result.BUSY, message="the vehicle is armed")
        goal.fly_id = report.command_id + 1
        sortie, requests = _shifted(goal.sortie, goal.requests, report.time_s - goal.sortie.start_s)
        fly = Fly(
            report.drone_id, goal.fly_id, sortie, requests, sortie.origin.position.elevation_m
        )
        # Sending a goal to a disarmed drone is how its operator takes it back from a pilot.
        self._seat.runner.obey(Order(report.drone_id, report.time_s, fly, None, report.takeovers))
        return None


def _finite(value: object) -> bool:
    if isinstance(value, tuple):
        return all(map(_finite, value))
    return not isinstance(value, float) or math.isfinite(value)


def _shifted(
    sortie: Sortie, requests: tuple[Request, ...], by_s: float
) -> tuple[Sortie, tuple[Request, ...]]:
    """The same sortie, `by_s` later."""
    charges = tuple(replace(charge, start_s=charge.start_s + by_s) for charge in sortie.charges)
    return replace(sortie, start_s=sortie.start_s + by_s, charges=charges), tuple(
        replace(
            request,
            time_s=request.time_s + by_s,
            earliest_s=request.earliest_s + by_s,
            deadline_s=None if request.deadline_s is None else request.deadline_s + by_s,
        )
        for request in requests
    )


def _given_up(goal: _Goal) -> Any:
    silent_s = time.monotonic() - goal.heard_at
    if not goal.fly_id and silent_s > _ANSWER_WITHIN_S:
        return Result(code=Result.REFUSED, message="the vehicle is silent")
    if silent_s > _SILENT_FOR_S:
        message = "the vehicle has fallen silent; it may still be flying its mission"
        return Result(code=Result.FAILED, message=message)
    return None


def _feedback(report: Report, flight: Progress) -> Any:
    return FlySortie.Feedback(
        phase=str(report.phase),
        item=int(report.item),
        items=int(report.items),
        position=convert.xyz(report.x_m, report.y_m, report.altitude_m),
        energy_j=convert.or_nan(report.energy_j),
        charging=flight.charging,
        charges=[convert.charge_message(charge) for charge in flight.charges],
    )


def _result(goal: _Goal, flight: Progress, last: Progress) -> Any:
    code = _CODES.get(last.outcome or "", Result.FAILED)
    end_s = last.end_s if last.end_s is not None else flight.end_s
    return Result(
        code=Result.CANCELLED if goal.land_id and code == Result.COMPLETED else code,
        message=last.reason,
        charges=[convert.charge_message(charge) for charge in flight.charges],
        flown_s=0.0 if flight.start_s is None or end_s is None else float(end_s - flight.start_s),
    )
