"""Everything that the dispatcher's parts share, and the rows in which it is stored."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

from wrsn_planner.airspace import airspace_of
from wrsn_planner.dispatch.commands import Alert, Command, Notice
from wrsn_planner.dispatch.conditions.weather import Observed, Weather
from wrsn_planner.dispatch.fleet.modes import ActiveSortie
from wrsn_planner.dispatch.fleet.record import DroneRecord, StoredDrone
from wrsn_planner.dispatch.fleet.track import Track
from wrsn_planner.dispatch.requests.drain import Belief, Beliefs
from wrsn_planner.dispatch.requests.receivers import Receiver, Receivers
from wrsn_planner.dispatch.requests.store import Entry, RequestStore, Visit, due_s
from wrsn_planner.dispatch.requests.validation import DailyNames, RateLimit, Validator
from wrsn_planner.dispatch.settings import Hours, Settings
from wrsn_planner.dispatch.table import Table
from wrsn_planner.dispatch.traffic.reservations import Condition, Spots
from wrsn_planner.model import InputError, Point, Sensor, Site, Sortie, Wind, Zone
from wrsn_planner.travel import Costs, FleetTravel

ROW_TYPES: dict[str, Any] = {
    "counter": int,
    "drone": StoredDrone,
    "receiver": Receiver,
    "request": Entry,
    "sensor": Belief,
    "spot": Condition,
    "visit": Visit,
    "weather": Observed,
}
"""A stored row's key is one of these, a slash and a name."""
_COMPLAINTS_PER_S = 1 / 60


class State:
    def __init__(self, site: Site, settings: Settings, now_s: float) -> None:
        self.site = site
        self.settings = settings
        self.now_s, self.wake_s = now_s, math.inf
        self.airspace = airspace_of(site)
        self.out: list[Command] = []
        self.drones: dict[str, DroneRecord] = {}
        for drone in site.drones:
            start = self.airspace.start(drone)
            self.drones[drone.id] = DroneRecord(drone, start.place, start.energy_j, now_s)
        self.requests = RequestStore(self.out, settings.remembered_requests)
        self.beliefs = Beliefs(site)
        self.receivers = Receivers()
        self.spots = Spots(site, self.drones)
        self.travel = FleetTravel(site)
        self.weather = Weather(site)
        self.planned_in_other_wind: set[str] = set()
        """The drones whose queued sorties are older than the wind in `site`."""
        self.validator = Validator(site, settings.site_margin_m)
        self.rate = RateLimit(settings.max_requests_per_s, now_s)
        self.complaints = RateLimit(_COMPLAINTS_PER_S, now_s, burst=10)
        """About bad readings, or one broken sensor would fill the journal."""
        self.complained = DailyNames()
        self.news = True
        """Something has happened that the policy has not seen."""
        self.alarm_s, self.after_charges = math.inf, False
        """What the policy last said that it wants to hear of."""
        self._site_with_zones = site
        self._in_calm: FleetTravel | None = None
        self._tracks: dict[str, deque[Track]] = {}
        self._tables: dict[str, Table[Any]] = {
            "counter": Table(),
            "drone": Table(),
            "receiver": self.receivers.table,
            "request": self.requests.entries,
            "sensor": self.beliefs.table,
            "spot": self.spots.faults,
            "visit": self.requests.visits,
            "weather": self.weather.table,
        }

    def advance(self, now_s: float, *, awake: bool = False) -> None:
        self.now_s, self.wake_s = max(self.now_s, now_s), math.inf if awake else self.wake_s

    def wake_at(self, time_s: float) -> None:
        if self.now_s < time_s < self.wake_s:
            self.wake_s = time_s

    def wake_for_news(self, within_s: float) -> None:
        if self.news:
            self.wake_s = min(self.wake_s, self.now_s + within_s)

    def notice(
        self, level: Literal["info", "warning", "error"], message: str, drone_id: str = ""
    ) -> None:
        self.out.append(Notice(level, message, drone_id))

    def alert(self, alert: Alert, level: Literal["warning", "error"] = "error") -> None:
        """Raise or clear an alert. Its message is a notice too, so that every log shows it."""
        if alert.message:
            self.notice("info" if alert.cleared else level, alert.message, alert.drone_id)
        self.out.append(alert)

    def tell_policy(self, worth_telling: bool = True) -> None:
        self.news |= worth_telling

    def tell_policy_of(self, visit: Visit) -> None:
        self.news |= not visit.drone_id and due_s(visit.request) <= self.alarm_s

    def take_news(self) -> None:
        self.news, self.alarm_s, self.after_charges = False, math.inf, False

    def set_alarm(self, alarm_s: float, after_charges: bool) -> None:
        self.alarm_s, self.after_charges = alarm_s, after_charges

    def counted(self, name: Literal["command_id", "top_ups", "low"], more: int = 0) -> int:
        """A counter that rises across restarts, after adding `more` to it."""
        counters: Table[int] = self._tables["counter"]
        if more:
            counters.put(name, counters.rows.get(name, 0) + more)
        return counters.rows.get(name, 0)

    def changes(self) -> dict[str, object]:
        drones = self._tables["drone"]
        for record in self.drones.values():
            if (stored := record.stored()) != drones.rows.get(record.id):
                drones.put(record.id, stored)
        tables = self._tables.items()
        return {f"{kind}/{name}": row for kind, t in tables for name, row in t.take_changes()}

    def load(self, rows: Mapping[str, Any]) -> None:
        known = {"drone": set(self.drones), "sensor": set(self.site.sensor_by_id)}
        for key, row in rows.items():
            kind, _, name = key.partition("/")
            self._tables[kind].load(name, row)
            what, which = ("sensor", row.request.sensor_id) if kind == "visit" else (kind, name)
            if what in known and which not in known[what]:
                raise InputError(
                    f"The journal knows a {what} {which!r} that the site does not have. Use the "
                    "site that it was written for, or move the journal away to start afresh."
                )
            if kind == "drone":
                self.drones[name].restore(row)
            elif kind == "visit":
                self.travel.move(which, row.request.position)
        self.requests.reindex()
        self.plan_with(self.weather.planned)

    def plan_with(self, wind: Wind) -> None:
        if wind != self.site.wind:
            self.site = self._site_with_zones = replace(self.site, wind=wind)
            self.airspace = airspace_of(self.site)
            self.travel = self.travel.on(self.site)
            self.planned_in_other_wind = set(self.drones)

    def set_hours(self, hours: Hours | None) -> None:
        self.settings = replace(self.settings, hours=hours)
        self.tell_policy()

    def forget_sensor(self, sensor_id: str) -> None:
        self.beliefs.table.drop(sensor_id)
        self.receivers.table.drop(sensor_id)

    def refusal(self, sensor: Sensor, position: Point, drain_w: float) -> str | None:
        """Why no drone could ever charge a sensor there. A reported wind will pass."""
        refusal = self.travel.refusal(sensor, position, drain_w)
        if refusal is None or self.weather.latest is None:
            return refusal
        if self._in_calm is None:
            calm = replace(self.site.wind, speed_mps=0.0, gust_mps=0.0)
            self._in_calm = self.travel.on(replace(self.site, wind=calm))
        return self._in_calm.refusal(sensor, position, drain_w)

    def site_with(self, zones: tuple[Zone, ...]) -> Site:
        """The last one is kept, since the ways across a site are worked out once for each."""
        if self._site_with_zones.no_fly != self.site.no_fly + zones:
            self._site_with_zones = replace(self.site, no_fly=self.site.no_fly + zones)
        return self._site_with_zones

    def costs(self, record: DroneRecord) -> Costs:
        return self.travel.drones[record.id].costs

    def flying_ends_s(self) -> float:
        hours = self.settings.hours
        return math.inf if hours is None else self.now_s + hours.left_s(self.now_s)

    def recharged_s(self, record: DroneRecord, energy_j: float) -> float:
        """When a drone on a station should hold this much; soon, if that is overdue."""
        swap_s = record.airframe.swap_s
        if swap_s is not None:
            return max(record.landed_s + swap_s, self.now_s + 1.0)
        physics = self.costs(record).physics
        return self.now_s + max(1.0, physics.recharge_s(record.battery.energy_j, energy_j))

    def track(self, record: DroneRecord, sortie: Sortie) -> Track:
        """Remembered for the drone's last two sorties, however they have been moved in time."""
        known = self._tracks.setdefault(record.id, deque(maxlen=2))
        for track in known:
            if track.sortie.waypoints is sortie.waypoints:
                return track
        known.append(Track(self.costs(record).physics, sortie))
        return known[-1]

    def progress_s(self, record: DroneRecord) -> float:
        """How much of its sortie a drone has done: as last seen, and on time since then."""
        active = record.active
        if active is None or record.mode == "starting":
            return 0.0
        done_s, seen_s = record.progress
        if seen_s < active.started_s:
            return self.now_s - active.started_s
        return done_s + self.now_s - seen_s

    def planned_so_far_j(self, record: DroneRecord, active: ActiveSortie) -> float:
        """What its active sortie should have spent by now."""
        return self.track(record, active.fly.sortie).spent_by_j(self.progress_s(record))
