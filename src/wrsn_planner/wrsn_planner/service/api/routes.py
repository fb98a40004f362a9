"""The routes. The guard has checked each request's token, origin, size and rate."""

import time
import uuid
from collections.abc import Sequence
from importlib.metadata import PackageNotFoundError, version
from typing import Annotated, Any

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Path, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from wrsn_planner.dispatch import Acknowledge, ChargeAsked, Notice
from wrsn_planner.dispatch.fleet.orders import objection
from wrsn_planner.flight.controller import orders
from wrsn_planner.flight.journal import reader
from wrsn_planner.model import InputError, Wind, WrsnError
from wrsn_planner.service.api import bodies, metrics, shapes, views
from wrsn_planner.service.api.backend import Backend

STALLED_AFTER_S = 60.0
"""Without a turn of the dispatcher for this long, the health route fails."""
_REFUSED = 422
_LONGEST_DETAIL = 300
Number = Annotated[int, Path(ge=0, lt=2**63)]


async def _backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


Given = Annotated[Backend, Depends(_backend)]
_open = APIRouter()
_api = APIRouter(dependencies=[Depends(HTTPBearer(auto_error=False))])


def make_app(backend: Backend) -> FastAPI:
    # The interactive pages are left out, since they load their scripts from the internet.
    app = FastAPI(title="wrsn", version=_version(), docs_url=None, redoc_url=None)
    app.state.backend, app.state.metrics = backend, metrics.registry(backend)
    app.include_router(_open)
    app.include_router(_api)
    app.add_exception_handler(RequestValidationError, _malformed)
    app.add_exception_handler(WrsnError, _failed)
    return app


@_open.get("/health")
@_open.get("/api/health", include_in_schema=False)
async def health(backend: Given, response: Response) -> shapes.Health:
    """200 while the dispatcher runs, and 503 if it has stalled."""
    if time.monotonic() - backend.controller.board.turned_wall_s < STALLED_AFTER_S:
        return {"status": "ok"}
    response.status_code = 503
    return {"status": "stalled"}


@_api.get("/metrics", response_class=Response)
def prometheus_metrics(request: Request) -> Response:
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_LATEST)


@_api.get("/api/me")
async def me(request: Request) -> shapes.Me:
    return {"name": request.state.holder.name, "may_order": request.state.holder.may_order}


@_api.get("/api/site", response_model=shapes.SiteShape)
def site(backend: Given, request: Request) -> Response:
    return backend.views.site.response(request)


@_api.get("/api/live", response_model=shapes.Live)
def live(backend: Given, request: Request) -> Response:
    """The part of the state that is small and changes fast."""
    return backend.views.live.response(request)


@_api.get("/api/state", response_model=shapes.State)
def state(backend: Given, request: Request) -> Response:
    return backend.views.state.response(request)


@_api.post("/api/readings")
def post_readings(
    body: bodies.Readings, backend: Given, response: Response
) -> shapes.ReadingAnswer | list[shapes.ReadingAnswer]:
    """Answered once stored. One refused reading gets 422; a list gets an answer for each."""
    now_s, many = backend.controller.now_s, body if isinstance(body, list) else [body]
    answers: list[shapes.ReadingAnswer] = []
    for judged in backend.controller.take_readings([one.reading(now_s) for one in many]):
        if judged.level is not None and judged.verdict in ("taken", "step"):
            backend.overhear(judged.sensor_id, judged.level.energy_j)
        answers.append(
            {
                "sensor_id": judged.sensor_id or judged.reading.device_id,
                "accepted": judged.verdict != "refused",
                "verdict": judged.verdict,
                "reason": judged.reason,
            }
        )
    backend.views.expire()
    if isinstance(body, list):
        return answers
    response.status_code = 200 if answers[0]["accepted"] else _REFUSED
    return answers[0]


@_api.post("/api/requests")
def post_requests(
    body: bodies.Requests, backend: Given, response: Response
) -> shapes.RequestAnswer | list[shapes.RequestAnswer]:
    """Answered once stored. One refused request gets 422; a list gets an answer for each."""
    now_s, many = backend.controller.now_s, body if isinstance(body, list) else [body]
    acks = _submit(backend, [one.asked(now_s, backend.views.projection) for one in many])
    return [_answer(ack) for ack in acks] if isinstance(body, list) else _answer(acks[0], response)


@_api.get("/api/requests/{request_id:path}")
def get_request(request_id: str, backend: Given) -> shapes.RequestShape:
    with backend.reading() as journal:
        change = reader.read_status(journal, request_id)
    if change is None:
        raise HTTPException(404, "No request with this id was accepted.")
    visit = backend.controller.board.visits.get(request_id)
    return views.request_shape(change, visit.request.deadline_s if visit else None)


@_api.post("/api/sensors/{sensor_id:path}/charge")
def charge_now(
    sensor_id: str, backend: Given, request: Request, response: Response
) -> shapes.RequestAnswer:
    """A request that is due at once, with what is believed of the sensor."""
    controller = backend.controller
    if (sensor := controller.site.sensor_by_id.get(sensor_id)) is None:
        raise HTTPException(404, "The site has no such sensor.")
    belief, now_s = controller.board.beliefs.get(sensor_id), controller.now_s
    energy_j = belief.energy_at(now_s) if belief else sensor.energy_j
    asked = ChargeAsked(f"operator/{uuid.uuid4().hex[:12]}", sensor_id, energy_j, deadline_s=now_s)
    controller.announce([Notice("info", f"{_who(request)} asked for a charge of {sensor_id}.")])
    (ack,) = controller.submit([asked])
    backend.views.expire()
    return _answer(ack, response)


@_api.post("/api/orders")
def post_order(
    body: bodies.OrderBody, backend: Given, request: Request, preview: bool = False
) -> shapes.OrderShape | shapes.Preview:
    """Answered once stored. With `preview`, it only says what the order would do."""
    controller = backend.controller
    order = orders.instruction(body.action, body.drone, body.request, body.pad)
    if preview:
        if problem := objection(controller.site, order):
            raise InputError(problem)
        drones = orders.concerned(order, controller.drones())
        return {"effect": orders.effect(order), "moves_aircraft": bool(drones), "drones": drones}
    stored = controller.give(order, _who(request))
    backend.views.expire()
    if stored.stage == "refused":
        raise InputError(stored.reason)
    return views.order_shape(stored)


@_api.get("/api/orders/{number}")
def get_order(number: Number, backend: Given) -> shapes.OrderShape:
    with backend.reading() as journal:
        order = reader.read_order(journal, number)
    if order is None:
        raise HTTPException(404, "There is no such order.")
    return views.order_shape(order)


@_api.post("/api/alerts/{number}/acknowledge")
def acknowledge(number: Number, backend: Given, request: Request) -> shapes.AlertShape:
    found = [a for a in backend.controller.board.alerts.copy().values() if a.number == number]
    if not found:
        raise HTTPException(404, "There is no such alert, or it has been acknowledged.")
    return _acknowledge(backend, found, request)[0]


@_api.post("/api/alerts/acknowledge")
def acknowledge_all(backend: Given, request: Request) -> list[shapes.AlertShape]:
    return _acknowledge(backend, list(backend.controller.board.alerts.copy().values()), request)


@_api.post("/api/wind")
def post_wind(body: bodies.WindBody, backend: Given) -> shapes.WindShape:
    """Answered once stored, with the latest wind that is known."""
    controller = backend.controller
    wind = Wind(body.speed_mps, body.from_deg, body.gust_mps)
    controller.set_wind(wind, controller.now_s - body.age_s)
    backend.views.expire()
    return backend.views.wind()


@_api.post("/api/site/reload", response_model=shapes.SiteShape)
def reload_site(backend: Given, request: Request) -> Response:
    """Reads the site file again. If it is refused, the service goes on with the site it has."""
    if backend.reload is None:
        raise HTTPException(409, "Only wrsn serve can read its site again.")
    backend.controller.announce([Notice("info", f"{_who(request)} asked to reload the site.")])
    try:
        backend.reload()
    finally:
        backend.views.expire()
    return backend.views.site.response(request)


def _who(request: Request) -> str:
    address = request.client.host if request.client else "an unknown address"
    return f"{request.state.holder.name} at {address}"


def _submit(backend: Backend, asked: Sequence[ChargeAsked]) -> list[Acknowledge]:
    acks = backend.controller.submit(asked)
    for one, ack in zip(asked, acks, strict=True):
        if ack.accepted and not ack.repeat:
            backend.overhear(one.sensor_id, one.energy_j)
    backend.views.expire()
    return acks


def _answer(ack: Acknowledge, response: Response | None = None) -> shapes.RequestAnswer:
    if response is not None and not ack.accepted:
        response.status_code = 429 if ack.reason.endswith("ask again later") else _REFUSED
    return {
        "request_id": ack.request_id,
        "accepted": ack.accepted,
        "repeat": ack.repeat,
        "reason": ack.reason,
    }


def _acknowledge(
    backend: Backend, alerts: list[reader.StoredAlert], request: Request
) -> list[shapes.AlertShape]:
    backend.controller.acknowledge(alerts, _who(request))
    backend.views.expire()
    return [views.alert_shape(stored) for stored in alerts]


async def _malformed(_: Request, error: Exception) -> Response:
    """One sentence, which does not repeat the body."""
    assert isinstance(error, RequestValidationError)
    # A body may be one object or a list, and the complaint about the other form says nothing.
    wrong_form = ("list_type", "model_type", "model_attributes_type")
    first: dict[str, Any] = min(error.errors(), key=lambda found: found["type"] in wrong_form)
    keys = [str(key) for key in first["loc"][1:] if "Body" not in str(key)]
    where = "the body" if first["type"] == "json_invalid" or not keys else ".".join(keys)
    detail = f"{where}: {first['msg'].removeprefix('Value error, ')}."
    printable = detail.encode(errors="replace").decode()
    return JSONResponse({"detail": printable[-_LONGEST_DETAIL:]}, _REFUSED)


async def _failed(_: Request, error: Exception) -> Response:
    return JSONResponse({"detail": str(error)}, _REFUSED if isinstance(error, InputError) else 503)


def _version() -> str:
    try:
        return version("wrsn")
    except PackageNotFoundError:  # colcon installs it under another name.
        return "unknown"
