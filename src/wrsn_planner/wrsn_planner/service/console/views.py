"""The console's answers. Each is built from the board and the journal, and never waits for the
dispatcher. Those that every open console asks for are built once for all of them."""

import time
from functools import cached_property, lru_cache, partial

from wrsn_planner.airspace import Projection
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.flight.controller.calendar import Calendar
from wrsn_planner.flight.journal import history
from wrsn_planner.flight.journal.writer import NO_PLAN
from wrsn_planner.model import Plan, Sensor
from wrsn_planner.service.api import Backend
from wrsn_planner.service.api.views import Cached
from wrsn_planner.service.console import past, sensors, week
from wrsn_planner.service.console.levels import Gauges, Levels
from wrsn_planner.service.console.shapes import site_shapes
from wrsn_planner.service.console.workload import Workload

_FIELD_AGE_S = 1.0
_TIMELINE_AGE_S = 1.5
_TIMELINE_STEPS = 1000
"""A timeline is not built again before time has moved it by this share of its width."""
_WEEK_AGE_S = 5.0
_QUERIES_KEPT = 16
_OUT_OF_SERVICE = ("piloted", "grounded", "lost", "silent")


class SiteViews:
    """For one version of the site."""

    def __init__(self, backend: Backend, background: object) -> None:
        self._backend, self._controller = backend, backend.controller
        self.version, self._site = self._controller.site_version, self._controller.site
        self._background, self._board = background, self._controller.board
        self._projection = Projection(self._site.origin)
        with backend.reading() as journal:
            self._plan = journal.get("facts", "plan", Plan) or NO_PLAN
        self._gauges = Gauges(self._site, planned=bool(self._plan.sorties))
        self._latest: tuple[float, Levels] | None = None
        self.shapes = Cached(self._shapes, float("inf"))
        self.field = Cached(self._field, _FIELD_AGE_S)
        self.week = Cached(self._week, _WEEK_AGE_S)
        self.timeline = lru_cache(_QUERIES_KEPT)(self._cached_timeline)

    def find(self, text: str) -> object:
        return sensors.find(self._gauges, self._levels(), text)

    def sensor(self, sensor_id: str) -> Sensor | None:
        return self._site.sensor_by_id.get(sensor_id)

    def details(self, sensor: Sensor) -> object:
        with self._backend.reading() as journal:
            known = (self._board, self._present(), self._gauges, self._levels())
            return sensors.details(journal, *known, sensor)

    def trails(self, at_s: float) -> object:
        with self._backend.reading() as journal:
            return past.trails(journal, self._site, self._projection, at_s)

    def replay(self, at_s: float) -> object:
        gauges, present = self._gauges, self._present()
        at_s = min(at_s, present.time_s)
        with self._backend.reading() as journal:
            fleet = past.fleet_at(journal, self._site, self._projection, present, at_s)
            known = history.known_at(journal, gauges.ids, at_s)
        levels = gauges.then(known, self._levels().drain_w, at_s)
        return {"time_s": at_s, "site_version": self.version, **fleet, **gauges.shown(levels)}

    def _present(self) -> past.Present:
        controller = self._controller
        return past.Present(controller.now_s, controller.drones(), self._board.reports.copy())

    def _levels(self) -> Levels:
        if self._latest is None or time.monotonic() - self._latest[0] >= _FIELD_AGE_S:
            levels = self._gauges.now(self._board.beliefs, self._controller.now_s)
            self._latest = time.monotonic(), levels
        return self._latest[1]

    def _shapes(self) -> object:
        shapes = site_shapes(self._site, self._projection)
        own = {"background": self._background, "trail_s": past.TRAIL_S}
        return {"site_version": self.version, **shapes, **own}

    def _field(self) -> object:
        with self._backend.reading() as journal:
            faults = history.spot_faults(journal)
        return {
            "time_s": self._controller.now_s,
            "site_version": self.version,
            **self._gauges.shown(self._levels()),
            **sensors.queue(self._board, self._gauges),
            "faults": [
                {"station_id": station_id, "condition": condition, "spots": spots}
                for (station_id, condition), spots in faults.items()
            ],
        }

    def _cached_timeline(self, at_s: float | None, before_s: float, after_s: float) -> Cached:
        step_s = (before_s + after_s) / _TIMELINE_STEPS / self._controller.speed
        build = partial(self._timeline, at_s, before_s, after_s)
        return Cached(build, max(_TIMELINE_AGE_S, step_s))

    def _timeline(self, at_s: float | None, before_s: float, after_s: float) -> object:
        """While the journal is young, the period starts with it."""
        present = self._present()
        from_s = max(0.0, (present.time_s if at_s is None else at_s) - before_s)
        with self._backend.reading() as journal:
            return past.timeline(journal, self._plan, present, from_s, from_s + before_s + after_s)

    @cached_property
    def _workload(self) -> Workload:
        return Workload(self._site, self._gauges)

    def _week(self) -> object:
        levels, drones = self._levels(), self._site.drone_by_id
        fleet = [
            drones[s.drone_id].airframe
            for s in self._controller.drones()
            if not (s.paused or s.stranded or s.mode in _OUT_OF_SERVICE) and s.drone_id in drones
        ]
        open_s = [self._open_s(levels.time_s + day * DAY_S) for day in range(week.DAYS)]
        return week.week_ahead(self._gauges, self._workload, levels, fleet, open_s, len(drones))

    def _open_s(self, from_s: float) -> float:
        """How much of the 24 hours from then lies within the flying hours."""
        calendar = Calendar(self._controller.epoch_s, self._controller.speed, time.time)
        total_s, at_s, end_s = 0.0, from_s, from_s + DAY_S
        while at_s < end_s:
            if (window := calendar.window(self._site, at_s)) is None:
                return DAY_S
            total_s += max(0.0, min(window.closes_s, end_s) - max(window.opens_s, at_s))
            at_s = window.closes_s
        return total_s
