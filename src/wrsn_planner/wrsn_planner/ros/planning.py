"""The services make_plan and place_pads."""

import math
import time
import uuid
from pathlib import Path
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from wrsn_msgs.srv import MakePlan, PlacePads

from wrsn_planner.model import InputError, Site, WrsnError
from wrsn_planner.ros import convert
from wrsn_planner.ros.node import header, in_thread
from wrsn_planner.ros.parameters import PlannerParameters
from wrsn_planner.ros.searches import (
    ChargeSearch,
    CoverSearch,
    IsolatedSearch,
    PadSearch,
    run_apart,
)

DEFAULT_TIME_LIMIT_S = 5.0


class BusyError(WrsnError):
    """One search at a time leaves the processor to the drones in the air."""


class Planning:
    def __init__(self, node: Any, parameters: PlannerParameters, site: Site, state: Path) -> None:
        self._node = node
        self._parameters = parameters
        self._site = site
        self._plans = state / "plans"
        self._busy = False
        group = ReentrantCallbackGroup()
        node.create_service(MakePlan, "make_plan", self._make_plan, callback_group=group)
        node.create_service(PlacePads, "place_pads", self._place_pads, callback_group=group)

    async def _make_plan(self, request: Any, response: Any) -> Any:
        folder = self._plans / f"{time.strftime('%Y%m%d-%H%M%S')}-{uuid.uuid4().hex[:4]}"
        try:
            planned = await self._search(self._plan_search(request, folder))
        except WrsnError as error:
            return _failure(response, error)
        plan = planned.plan
        stamp = header(self._node, self._parameters.frame_id)
        response.plan = convert.plan_message(planned.site, plan, stamp)
        response.pads = convert.pad_messages(planned.site, self._site.station_by_id)
        response.late = list(plan.late)
        response.covered_fraction = float(planned.covered_fraction)
        response.folder = str(folder.resolve())
        response.code = response.INCOMPLETE if plan.unserved or plan.late else response.OK
        response.message = (
            f"Sorties: {len(plan.sorties)}; served: {len(plan.served)}; "
            f"late: {len(plan.late)}; unserved: {len(plan.unserved)}."
        )
        return response

    def _plan_search(self, request: Any, folder: Path) -> IsolatedSearch:
        if request.purpose == request.CHARGE:
            return ChargeSearch(*self._basics(request), folder)
        if request.purpose == request.COVER:
            return CoverSearch(*self._basics(request), folder, _amount(request, "period_s"))
        raise InputError(f"purpose is {request.purpose}; give CHARGE (0) or COVER (1).")

    async def _place_pads(self, request: Any, response: Any) -> Any:
        try:
            placed = await self._search(
                PadSearch(
                    *self._basics(request),
                    _amount(request, "cover_radius_m"),
                    _amount(request, "hop_range_m"),
                    None if request.max_pads < 0 else request.max_pads,
                )
            )
        except WrsnError as error:
            return _failure(response, error)
        response.pads = convert.pad_messages(placed.site, self._site.station_by_id)
        response.lower_bound = int(placed.lower_bound)
        response.proved = bool(placed.proved)
        response.left_out = convert.unserved_messages(placed.left_out)
        response.code = response.INCOMPLETE if placed.left_out else response.OK
        response.message = (
            f"New pads: {sum(pad.proposed for pad in response.pads)}; "
            f"lower bound: {placed.lower_bound}; sensors left out: {len(placed.left_out)}."
        )
        return response

    def _basics(self, request: Any) -> tuple[Site, str, float, int]:
        time_limit_s = _amount(request, "time_limit_s") or DEFAULT_TIME_LIMIT_S
        if time_limit_s > self._parameters.max_search_s:
            raise InputError(
                f"time_limit_s is {time_limit_s:g}, but the parameter max_search_s allows "
                f"{self._parameters.max_search_s:g}."
            )
        return self._site, request.algorithm or "auto", time_limit_s, request.seed

    async def _search(self, search: IsolatedSearch) -> Any:
        if self._busy:
            raise BusyError("Another search is running. Ask again when it has answered.")
        self._busy = True
        try:
            return await in_thread(self._node, lambda: run_apart(search))
        except OSError as error:
            raise WrsnError(f"The search could not be run: {error}.") from None
        finally:
            self._busy = False


def _amount(request: Any, name: str) -> float | None:
    value: float = getattr(request, name)
    if not 0 <= value < math.inf:
        raise InputError(f"{name} is {value}; give a number above 0, or 0 for the default.")
    return value or None


def _failure(response: Any, error: WrsnError) -> Any:
    codes = {InputError: response.BAD_INPUT, BusyError: response.BUSY}
    response.code = next(
        (c for kind, c in codes.items() if isinstance(error, kind)), response.FAILED
    )
    response.message = str(error)
    return response
