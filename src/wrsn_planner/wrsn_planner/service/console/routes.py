"""The console's page and routes. The API's guard asks a token for all under /api."""

import threading
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, FastAPI, HTTPException, Query, Request, Response
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from xstatic.pkg import leaflet

from wrsn_planner.service.api import Backend
from wrsn_planner.service.console.background import DEEPEST_ZOOM, Background, Online, Raster
from wrsn_planner.service.console.views import SiteViews

_STATIC = Path(__file__).with_name("static")
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src 'self' data:"
)
Seconds = Annotated[float, Query(ge=0, le=1e11)]
Moment = Annotated[float | None, Query(ge=0, le=1e11)]


def console(background: Background | None = None) -> Callable[[FastAPI, Backend], None]:
    """What `serving` takes as `extend`."""

    def extend(app: FastAPI, backend: Backend) -> None:
        policy = f"{_POLICY} {background.origin}" if isinstance(background, Online) else _POLICY

        @app.get("/", include_in_schema=False)
        async def page() -> Response:
            return FileResponse(_STATIC / "index.html", headers={"content-security-policy": policy})

        # They serve this page alone and may change with it, so OpenAPI does not describe them.
        routes = _routes(backend, background)
        app.include_router(routes, prefix="/api/console", include_in_schema=False)
        app.mount("/console/leaflet", StaticFiles(directory=leaflet.BASE_DIR, follow_symlink=True))
        app.mount("/console", StaticFiles(directory=_STATIC, follow_symlink=True))

    return extend


class _Latest:
    """The views of the site as it is now."""

    def __init__(self, backend: Backend, background: Background | None) -> None:
        self._backend, self._background = backend, background.describe() if background else None
        self._lock = threading.Lock()
        self._views: SiteViews | None = None

    def __call__(self) -> SiteViews:
        with self._lock:
            if self._views is None or self._views.version != self._backend.controller.site_version:
                self._views = SiteViews(self._backend, self._background)
            return self._views


def _routes(backend: Backend, background: Background | None) -> APIRouter:
    routes, views = APIRouter(), _Latest(backend, background)

    @routes.get("/site")
    def site(request: Request) -> Response:
        return views().shapes.response(request)

    @routes.get("/field")
    def field(request: Request) -> Response:
        return views().field.response(request)

    @routes.get("/week")
    def week(request: Request) -> Response:
        return views().week.response(request)

    @routes.get("/timeline")
    def timeline(
        request: Request, before_s: Seconds, after_s: Seconds, at_s: Moment = None
    ) -> Response:
        return views().timeline(at_s, before_s, after_s).response(request)

    @routes.get("/sensors")
    def sensors(find: str = "") -> Response:
        return JSONResponse(views().find(find))

    @routes.get("/sensor")
    def sensor(sensor_id: Annotated[str, Query(alias="id")]) -> Response:
        known = views()
        if (found := known.sensor(sensor_id)) is None:
            raise HTTPException(404, "The site has no such sensor.")
        return JSONResponse(known.details(found))

    @routes.get("/trails")
    def trails(at_s: Seconds) -> Response:
        return JSONResponse(views().trails(at_s))

    @routes.get("/replay")
    def replay(at_s: Seconds) -> Response:
        return JSONResponse(views().replay(at_s))

    @routes.get("/tiles/{zoom}/{x}/{y}")
    def tile(zoom: int, x: int, y: int) -> Response:
        exists = 0 <= zoom <= DEEPEST_ZOOM and 0 <= x < 2**zoom and 0 <= y < 2**zoom
        if not (exists and isinstance(background, Raster)):
            raise HTTPException(404, "There is no such tile.")
        return Response(background.tile(zoom, x, y), media_type="image/png")

    return routes
