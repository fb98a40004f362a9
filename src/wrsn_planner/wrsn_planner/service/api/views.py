"""The controller's board as JSON. Nothing here takes one of the controller's locks."""

import json
import math
import threading
import time
import zlib
from collections.abc import Callable, Iterable
from functools import cached_property
from itertools import groupby

import numpy as np
from starlette.requests import Request
from starlette.responses import Response

from wrsn_planner.airspace import Projection
from wrsn_planner.dispatch import DroneStatus, RequestChanged
from wrsn_planner.dispatch.fleet.battery import FULL
from wrsn_planner.dispatch.requests.drain import level_from
from wrsn_planner.flight import Controller
from wrsn_planner.flight.controller import orders
from wrsn_planner.flight.journal.operator_queue import StoredOrder
from wrsn_planner.flight.journal.reader import StoredAlert
from wrsn_planner.model import Point, Site, Sortie, Zone
from wrsn_planner.service.api import shapes

LIVE_AGE_S = 0.2
STATE_AGE_S = 1.0
LIVE_ALERTS = 100
"""/api/live has only the latest; /api/state has all."""
_COSTLY_S = 0.02
_SHARE_OF_A_CORE = 0.1
"""A view that is costly to build is built no more often than takes this share."""
_DIGITS = 7
"""Of a degree: a centimetre."""


class Cached:
    """A view that is built and encoded once, for all clients."""

    def __init__(self, build: Callable[[], object], max_age_s: float) -> None:
        self._build, self._max_age_s = build, max_age_s
        self._lock = threading.Lock()
        self._encoded = b"", ""
        self._fresh_until_s = self._rest_until_s = -math.inf

    def expire(self) -> None:
        self._fresh_until_s = -math.inf

    def __call__(self) -> bytes:
        return self._current()[0]

    def response(self, request: Request) -> Response:
        body, tag = self._current()
        if request.headers.get("if-none-match") == tag:
            return Response(status_code=304, headers={"etag": tag})
        return Response(body, media_type="application/json", headers={"etag": tag})

    def _current(self) -> tuple[bytes, str]:
        with self._lock:
            if (now_s := time.monotonic()) >= max(self._fresh_until_s, self._rest_until_s):
                self._fresh_until_s, began_s = now_s + self._max_age_s, time.thread_time()
                try:
                    body = json.dumps(self._build(), separators=(",", ":"), allow_nan=False)
                except BaseException:
                    self.expire()
                    raise
                self._encoded = body.encode(), f'"{zlib.crc32(body.encode()):x}-{len(body):x}"'
                if (cost_s := time.thread_time() - began_s) > _COSTLY_S:
                    self._rest_until_s = now_s + cost_s / _SHARE_OF_A_CORE
            return self._encoded


class _Map:
    """One version of the site, in degrees."""

    def __init__(self, site: Site, version: int) -> None:
        self.site, self.version = site, version
        self.projection = Projection(site.origin)
        self.view = Cached(self._shape, math.inf)

    def line(self, xy: Iterable[tuple[float, float]]) -> shapes.Line:
        x_m, y_m = np.array(list(xy), dtype=float).reshape(-1, 2).T
        # Lists, since pyproj takes an array of one for a scalar.
        degrees = np.round(self.projection.to_geo(x_m.tolist(), y_m.tolist()), _DIGITS)
        return list(zip(*degrees.tolist(), strict=True))

    def of(self, points: Iterable[Point]) -> shapes.Line:
        return self.line((point.x_m, point.y_m) for point in points)

    @cached_property
    def sensors(self) -> shapes.Line:
        return self.of(sensor.position for sensor in self.site.sensors)

    def _zone(self, zone: Zone) -> shapes.SiteZone:
        return {"name": zone.name, "rings": [self.line(r) for r in (zone.shell, *zone.holes)]}

    def _shape(self) -> shapes.SiteShape:
        site = self.site
        stations = zip(site.stations, self.of(s.position for s in site.stations), strict=True)
        return {
            "name": site.name,
            "site_version": self.version,
            "origin": {"lat": site.origin.lat, "lon": site.origin.lon},
            "time_zone": site.time_zone,
            "stations": [
                {
                    "id": station.id,
                    "lat": lat,
                    "lon": lon,
                    "spots": len(site.drones) if station is site.base else station.spots,
                }
                for station, (lat, lon) in stations
            ],
            "sensors": [
                {
                    "id": sensor.id,
                    "lat": lat,
                    "lon": lon,
                    "capacity_j": sensor.capacity_j,
                    "minimum_j": sensor.minimum_j,
                    "request_below": sensor.request_below,
                }
                for sensor, (lat, lon) in zip(site.sensors, self.sensors, strict=True)
            ],
            "drones": [
                {
                    "id": drone.id,
                    "battery_j": drone.airframe.battery_j,
                    "reserve_j": drone.airframe.reserve_j,
                    "max_wind_mps": drone.airframe.max_wind_mps,
                }
                for drone in site.drones
            ],
            "no_fly": [self._zone(zone) for zone in site.no_fly],
            "fence": None if site.fence is None else self._zone(site.fence),
        }


class Views:
    def __init__(self, controller: Controller) -> None:
        self._controller, self._board = controller, controller.board
        self._known = _Map(controller.site, controller.site_version)
        self.live = Cached(self._live, LIVE_AGE_S)
        self.state = Cached(self._state, STATE_AGE_S)

    @property
    def site(self) -> Cached:
        return self._map.view

    @property
    def projection(self) -> Projection:
        return self._known.projection

    def wind(self) -> shapes.WindShape:
        weather = self._board.weather
        wind = weather.wind if weather else self._controller.site.wind
        return {
            "speed_mps": wind.speed_mps,
            "from_deg": wind.from_deg,
            "gust_mps": wind.gust_mps,
            "measured_s": weather.measured_s if weather else None,
        }

    def expire(self) -> None:
        """So that a client sees what it has just written."""
        self.live.expire()
        self.state.expire()

    @property
    def _map(self) -> _Map:
        if self._known.version != (version := self._controller.site_version):
            self._known = _Map(self._controller.site, version)
        return self._known

    def _live(self, most_alerts: int | None = LIVE_ALERTS) -> shapes.Live:
        controller, board, known = self._controller, self._board, self._map
        holds = list(board.holds.values())
        alerts = sorted(board.alerts.copy().values(), key=lambda a: a.last_s, reverse=True)
        drones = [s for s in controller.drones() if s.drone_id in known.site.drone_by_id]
        return {
            "time_s": controller.now_s,
            "epoch_s": controller.epoch_s,
            "speed": controller.speed,
            "site_version": known.version,
            "dispatcher_age_s": _finite(time.monotonic() - board.turned_wall_s),
            "wind": self.wind(),
            "hold": holds[0] if holds and all(holds) else "",
            "drones": [self._drone(known, status) for status in drones],
            "alerts": [alert_shape(stored) for stored in alerts[:most_alerts]],
            "orders": [order_shape(order) for order in controller.orders],
            "counts": {
                "open_requests": len(board.open),
                "alerts": len(alerts),
                "charges": board.charges,
                "readings": board.readings,
            },
        }

    def _state(self) -> shapes.State:
        board = self._board
        entries, visits = board.open.copy().values(), board.visits.copy()
        deadlines_s = {key: visit.request.deadline_s for key, visit in visits.items()}
        requests = [request_shape(e.last, deadlines_s.get(e.visit_id)) for e in entries]
        return {
            **self._live(most_alerts=None),
            "sensors": self._sensors({e.last.sensor_id: e.last.request_id for e in entries}),
            "requests": requests + [request_shape(change) for change in board.closed.copy()],
            "served": list(board.served.copy()),
        }

    def _sensors(self, request_ids: dict[str, str]) -> list[shapes.SensorShape]:
        known, beliefs, now_s = self._map, self._board.beliefs, self._controller.now_s
        found: list[shapes.SensorShape] = []
        for sensor, (lat, lon) in zip(known.site.sensors, known.sensors, strict=True):
            belief = beliefs.get(sensor.id)
            level = level_from(sensor, belief) if belief else None
            found.append(
                {
                    "id": sensor.id,
                    "lat": lat,
                    "lon": lon,
                    "capacity_j": sensor.capacity_j,
                    "energy_j": level.energy_at(now_s) if level else None,
                    "uncertainty_j": _finite(level.uncertainty_j) if level else None,
                    "drain_w": level.drain_w if level else None,
                    "heard_s": _finite(level.heard_s) if level else None,
                    "empty_s": _finite(level.empty_s) if level else None,
                    "charged_s": _finite(belief.charged_s) if belief else None,
                    "request_id": request_ids.get(sensor.id),
                }
            )
        return found

    def _drone(self, known: _Map, status: DroneStatus) -> shapes.DroneShape:
        drone_id, board, fly = status.drone_id, self._board, status.command
        airframe, report = known.site.drone_by_id[drone_id].airframe, board.reports.get(drone_id)
        battery, progress = (report.battery, report.progress) if report else (None, ())
        lat, lon = known.line([(report.x_m, report.y_m)])[0] if report else (None, None)
        held = board.holds.get(drone_id, "") if status.mode == "idle" else ""
        at_station = status.mode == "idle" and status.place.kind == "station"
        ahead = (c for c in (fly.sortie.charges if fly else ()) if c.request_id in status.pending)
        return {
            "id": drone_id,
            "mode": status.mode,
            "phase": report.phase if report else None,
            "paused": status.paused,
            "note": (report.note if report else "") or held or status.note,
            "vehicle": report.vehicle if report else None,
            "link_ok": bool(report and report.link_ok),
            "link_age_s": _finite(time.monotonic() - board.heard_wall_s.get(drone_id, -math.inf)),
            "lat": _finite(lat),
            "lon": _finite(lon),
            "altitude_m": _finite(report.altitude_m) if report else None,
            "armed": bool(report and report.armed),
            "airborne": bool(report and report.airborne),
            "at": status.place.id,
            "energy_j": _finite(report.energy_j) if report else None,
            "spread_j": _finite(battery.spread_j) if battery else None,
            "battery_j": airframe.battery_j,
            "reserve_j": airframe.reserve_j,
            "battery_evidence": battery.evidence if battery else None,
            "wants_recharge": at_station and status.energy_j < FULL * airframe.battery_j,
            "next_sensor": next((charge.sensor_id for charge in ahead), ""),
            "charging": next((entry.charging for entry in progress if entry.charging), ""),
            "sortie": _sortie(known, fly.sortie, fly.command_id) if fly else None,
            "queued": [_sortie(known, sortie, None) for sortie in status.queued],
        }


def _finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def _sortie(known: _Map, sortie: Sortie, command_id: int | None) -> shapes.SortieShape:
    start, end = sortie.origin.position, sortie.destination.position
    between = [(waypoint.x_m, waypoint.y_m) for waypoint in sortie.waypoints]
    corners = [(start.x_m, start.y_m), *between, (end.x_m, end.y_m)]
    return {
        "command_id": command_id,
        "number": sortie.number,
        "start_s": sortie.start_s,
        "duration_s": sortie.duration_s,
        "destination": sortie.destination.id,
        "route": known.line(key for key, _ in groupby(corners)),
        "charges": [
            {
                "request_id": charge.request_id,
                "sensor_id": charge.sensor_id,
                "start_s": charge.start_s,
                "duration_s": charge.duration_s,
            }
            for charge in sortie.charges
        ],
    }


def request_shape(change: RequestChanged, deadline_s: float | None = None) -> shapes.RequestShape:
    return {
        "id": change.request_id,
        "sensor_id": change.sensor_id,
        "status": change.status,
        "drone_id": change.drone_id,
        "reason": change.reason,
        "deadline_s": _finite(deadline_s),
    }


def alert_shape(stored: StoredAlert) -> shapes.AlertShape:
    alert = stored.alert
    return {
        "id": stored.number,
        "time_s": stored.first_s,
        "last_s": stored.last_s,
        "count": stored.times,
        "level": "error" if alert.drone_id or alert.station_id else "warning",
        "kind": alert.kind,
        "message": alert.message,
        "drone_id": alert.drone_id,
        "sensor_id": alert.sensor_id,
        "station_id": alert.station_id,
        "cleared_s": stored.cleared_s,
    }


def order_shape(order: StoredOrder) -> shapes.OrderShape:
    action, drone, request, pad = orders.arguments(order.instruction)
    return {
        "id": order.number,
        "action": action,
        "drone": drone,
        "request": request,
        "pad": pad,
        "by": order.by,
        "effect": orders.effect(order.instruction),
        "stage": order.stage,
        "reason": order.reason,
        "stored_s": order.stored_s,
        "sent_s": order.sent_s,
        "done_s": order.done_s,
    }
