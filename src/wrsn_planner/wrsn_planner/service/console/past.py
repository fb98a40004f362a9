"""What the journal says of a period or a moment: the timeline, the trails and a replay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from wrsn_planner.airspace import Projection
from wrsn_planner.dispatch import DroneStatus
from wrsn_planner.flight.executor.phases import AT_SENSOR
from wrsn_planner.flight.journal import history
from wrsn_planner.flight.journal.history import Attempt
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.messages import Report
from wrsn_planner.model import Drone, Plan, Site, Sortie
from wrsn_planner.service.console.shapes import degrees, route

TRAIL_S = 120.0
_TRAIL_POINTS = 60
_MOST_SORTIES = 500
_MOST_EVENTS = 12
_RECENT_S = 6 * 3600.0
"""How far back a replay looks for sorties: a charge on the ground can take hours."""
_LANDED = "landed"


@dataclass(frozen=True, slots=True)
class Present:
    """The fleet as the controller has it, for the sorties that have not ended."""

    time_s: float
    drones: Sequence[DroneStatus]
    reports: Mapping[str, Report]

    def under_way(self, attempt: Attempt) -> bool:
        report = self.reports.get(attempt.drone_id)
        return attempt.end_s is None and bool(report and report.command_id == attempt.command_id)

    def end_s(self, attempt: Attempt) -> float | None:
        """A sortie that nobody saw end is drawn for as long as it was seen, or planned."""
        if attempt.start_s is None or attempt.end_s is not None:
            return attempt.end_s
        if self.under_way(attempt):
            return max(attempt.start_s, self.reports[attempt.drone_id].time_s)
        return attempt.start_s + (attempt.planned_s or 0.0)


def _attempts(journal: Journal, present: Present, from_s: float, to_s: float) -> list[Attempt]:
    """A sortie that lands at a sensor is stored as ended only once its charge there is over."""
    attempts = history.attempts_between(journal, from_s, to_s, _MOST_SORTIES)
    for index, attempt in enumerate(attempts):
        if attempt.ground_charge and attempt.start_s is not None and present.under_way(attempt):
            report = present.reports[attempt.drone_id]
            track = history.track_until(journal, attempt.drone_id, report.time_s, 0.0)
            if track and report.phase in AT_SENSOR:
                landed_s = track[-1].time_s
                charges = (*attempt.charges, (attempt.ground_charge[0], landed_s, report.time_s))
                attempts[index] = replace(attempt, end_s=landed_s, charges=charges, outcome=_LANDED)
    return attempts


def timeline(
    journal: Journal, plan: Plan, present: Present, from_s: float, to_s: float
) -> dict[str, object]:
    """A plan's sorties keep their first times. Others have those at which they were commanded."""
    attempts = _attempts(journal, present, from_s, to_s)
    planned = {(sortie.drone_id, sortie.number): sortie for sortie in plan.sorties}
    rows = {}
    for status in present.drones:
        for sortie in (*([status.command.sortie] if status.command else []), *status.queued):
            key = (sortie.drone_id, sortie.number)
            rows[key] = _unflown(planned.get(key, sortie))
    for attempt in attempts:
        key = (attempt.drone_id, attempt.number or -attempt.command_id)
        rows[key] = _attempted(attempt, planned.get(key), present)
    return {
        "time_s": present.time_s,
        "from_s": from_s,
        "to_s": to_s,
        "sorties": list(rows.values()),
        "left_out": len(attempts) == _MOST_SORTIES,
    }


def _unflown(sortie: Sortie) -> dict[str, object]:
    return {
        "name": f"{sortie.drone_id}, sortie {sortie.number}",
        "drone_id": sortie.drone_id,
        "planned": (sortie.start_s, sortie.end_s),
        "planned_ground_s": sortie.free_s - sortie.end_s,
        "flown": None,
        "outcome": "waiting",
        "cut_short": False,
        "charges": [],
    }


def _attempted(attempt: Attempt, original: Sortie | None, present: Present) -> dict[str, object]:
    planned = (original.start_s, original.end_s) if original else None
    if not planned and attempt.planned_start_s is not None and attempt.planned_s is not None:
        planned = (attempt.planned_start_s, attempt.planned_start_s + attempt.planned_s)
    outcome = attempt.outcome or ("under way" if present.under_way(attempt) else "not seen to end")
    what = f"sortie {attempt.number}" if attempt.number else f"landing {attempt.command_id}"
    return {
        "name": f"{attempt.drone_id}, {what}",
        "drone_id": attempt.drone_id,
        "planned": planned,
        "planned_ground_s": attempt.ground_charge[1] if attempt.ground_charge else 0.0,
        "flown": None if attempt.start_s is None else (attempt.start_s, present.end_s(attempt)),
        "outcome": f"{outcome}: {attempt.reason}" if attempt.reason else outcome,
        "cut_short": outcome not in ("completed", "under way", _LANDED) or not attempt.number,
        "charges": [(round(start_s, 1), round(end_s, 1)) for _, start_s, end_s in attempt.charges],
    }


def trails(journal: Journal, site: Site, projection: Projection, at_s: float) -> list[object]:
    return [
        {"id": drone.id, "trail": _trail(journal, drone, projection, at_s)[0]}
        for drone in site.drones
    ]


def _trail(
    journal: Journal, drone: Drone, projection: Projection, at_s: float
) -> tuple[list[list[float]], float | None]:
    """The time and place of each point, and the drone's energy at the last."""
    track = history.track_until(journal, drone.id, at_s, TRAIL_S)
    kept = track[:: -(1 + len(track) // _TRAIL_POINTS)][::-1]
    places = degrees(projection, ((point.x_m, point.y_m) for point in kept))
    trail = [[point.time_s, *place] for point, place in zip(kept, places, strict=True)]
    return trail, track[-1].energy_j if track else None


def fleet_at(
    journal: Journal, site: Site, projection: Projection, present: Present, at_s: float
) -> dict[str, object]:
    """Each drone at a past moment, and what had happened just before it."""
    attempts = _attempts(journal, present, at_s - _RECENT_S, at_s)
    begun = {a.drone_id: a for a in attempts if a.start_s is not None}
    drones = []
    for drone in site.drones:
        trail, energy_j = _trail(journal, drone, projection, at_s)
        start = drone.start or site.base.position
        lat, lon = trail[-1][1:] if trail else degrees(projection, [(start.x_m, start.y_m)])[0]
        attempt = begun.get(drone.id)
        airborne = attempt is not None and at_s < (present.end_s(attempt) or 0.0)
        sortie = attempt and airborne and history.commanded_sortie(journal, attempt.command_id)
        charges = attempt.charges if attempt else ()
        charging = next((name for name, start_s, end_s in charges if start_s <= at_s < end_s), "")
        drones.append(
            {
                "id": drone.id,
                "lat": lat,
                "lon": lon,
                "energy_j": energy_j,
                "charging": charging,
                "airborne": airborne,
                "activity": _activity(attempt if airborne else None, charging),
                "battery_j": drone.airframe.battery_j,
                "reserve_j": drone.airframe.reserve_j,
                "route": route(projection, sortie) if sortie else [],
                "trail": trail,
            }
        )
    return {"drones": drones, "events": _events(journal, attempts, at_s)}


def _activity(flying: Attempt | None, charging: str) -> str:
    if charging or flying is None:
        return f"Charging {charging}" if charging else "On the ground"
    return f"On sortie {flying.number}" if flying.number else "Landing"


def _events(journal: Journal, attempts: Sequence[Attempt], at_s: float) -> list[object]:
    notices = history.notices_until(journal, at_s, _MOST_EVENTS)
    events = [(time_s, str(notice.level), notice.message) for time_s, notice in notices]
    for attempt in attempts:
        who, number = attempt.drone_id, attempt.number
        begun = ((start_s, name) for name, start_s, _ in attempt.charges)
        events += [(start_s, "info", f"{who} began to charge {name}.") for start_s, name in begun]
        if number and attempt.start_s is not None:
            events.append((attempt.start_s, "info", f"{who} began sortie {number}."))
        if number and attempt.end_s is not None:
            events.append((attempt.end_s, "info", f"{who}'s sortie {number}: {attempt.outcome}."))
    latest = sorted((event for event in events if event[0] <= at_s), reverse=True)[:_MOST_EVENTS]
    return [{"time_s": time_s, "level": level, "message": text} for time_s, level, text in latest]
