"""Judging a flight from its record. Nothing is concluded about a stretch that was not seen."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from wrsn_planner.airspace import airspace_of
from wrsn_planner.checking import Violation, check_flown, least_separation
from wrsn_planner.checking.flown import Encounter
from wrsn_planner.flight.journal.reader import Record
from wrsn_planner.formats import violation_summary
from wrsn_planner.model import Charge, FlownSortie, Site, TrackPoint
from wrsn_planner.model.plan import MISSES

_GAP_S = 5.0
_ALOFT_M = 1.0
_Span = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Review:
    record: Record
    violations: tuple[Violation, ...]
    nearest: Encounter | None
    unseen_s: float
    """Time in the air, over all drones, for which there is no track."""

    @property
    def served(self) -> list[str]:
        """Each sensor that was filled or topped up, once."""
        asked = {request.request_id for request in self.record.requests}
        filled = {r.sensor_id for r in self.record.requests if r.status == "served"}
        charges = (charge for charge in self.record.charges if charge.ending not in MISSES)
        done = (c.sensor_id for c in charges if c.sensor_id in filled or c.request_id not in asked)
        return list(dict.fromkeys(done))

    @property
    def charges(self) -> list[dict[str, Any]]:
        """Every attempt, in order."""
        rows = [_charge_summary(s, charge) for s in self.record.flown for charge in s.attempts]
        return sorted(rows, key=lambda row: row["start_s"])

    @property
    def unserved(self) -> list[dict[str, str]]:
        return [
            {"id": request.sensor_id, "status": request.status, "reason": request.reason}
            for request in self.record.requests
            if request.status != "served"
        ]

    @property
    def late(self) -> dict[str, float]:
        """By how many seconds each sensor's first charge began after its deadline."""
        requests = {request.id: request for request in self.record.plan.requests}
        first = {c.request_id: c for c in reversed(self.record.charges) if c.ending not in MISSES}
        charges = (c for c in self.record.charges if first.get(c.request_id) is c)
        charges = (charge for charge in charges if charge.request_id in requests)
        late = {c.sensor_id: requests[c.request_id].lateness_s(c.start_s) for c in charges}
        return {sensor_id: by_s for sensor_id, by_s in late.items() if by_s > 0}

    @property
    def notes(self) -> list[str]:
        notes = [
            f"At {time_s:.0f} s: {notice.message}"
            for time_s, notice in self.record.notices
            if notice.level != "info"
        ]
        if self.unseen_s:
            notes.append(
                f"Telemetry is missing for {self.unseen_s:.0f} s of flight. The rules were not "
                "checked there, and a landing that was not seen is given its planned time."
            )
        return notes

    def summary(self) -> dict[str, Any]:
        """What --json prints."""
        site, flown = self.record.site, self.record.flown
        return {
            "served": self.served,
            "unserved": self.unserved,
            "late": list(self.late),
            "charges": self.charges,
            "sorties": [_sortie_summary(site, sortie) for sortie in flown],
            "violations": [violation_summary(violation) for violation in self.violations],
            "least_separation": self.nearest and self.nearest._asdict(),
            "makespan_s": max((sortie.start_s + sortie.flown_s for sortie in flown), default=0.0),
            "unseen_s": self.unseen_s,
            "notes": self.notes,
        }


def review(record: Record) -> Review:
    site = record.site
    flown = {
        drone.id: [s for s in record.flown if s.drone_id == drone.id and s.track]
        for drone in site.drones
    }
    gaps = {drone_id: list(_gaps(site, sorties)) for drone_id, sorties in flown.items()}
    seen = [piece for drone_id in flown for piece in _pieces(flown[drone_id], gaps[drone_id])]
    unseen_s = sum(
        max(0.0, min(end_s, s.start_s + s.flown_s) - max(start_s, s.start_s))
        for drone_id, spans in gaps.items()
        for start_s, end_s in spans
        for s in flown[drone_id]
    )
    violations, nearest = check_flown(site, seen, gaps), least_separation(site, seen, gaps)
    return Review(record, violations, nearest, unseen_s if unseen_s > _GAP_S else 0.0)


def _sortie_summary(site: Site, sortie: FlownSortie) -> dict[str, Any]:
    battery_j = site.drone_by_id[sortie.drone_id].airframe.battery_j
    energies_j = [point.energy_j for point in sortie.track]
    return {
        "drone": sortie.drone_id,
        "number": sortie.number,
        "outcome": sortie.outcome,
        "start_s": sortie.start_s,
        "planned_s": sortie.planned_s,
        "flown_s": sortie.flown_s,
        "served": [charge.sensor_id for charge in sortie.charges],
        "least_battery": min(energies_j) / battery_j if energies_j else None,
        "energy_source": sortie.energy_source,
        "vehicle": sortie.vehicle,
    }


def _charge_summary(sortie: FlownSortie, charge: Charge) -> dict[str, Any]:
    return {
        "sensor": charge.sensor_id,
        "drone": sortie.drone_id,
        "sortie": sortie.number,
        "start_s": charge.start_s,
        "duration_s": charge.duration_s,
        "planned_j": charge.planned_j,
        "delivered_j": charge.delivered_j,
        "evidence": charge.evidence,
        "ending": charge.ending,
    }


def _gaps(site: Site, sorties: Sequence[FlownSortie]) -> Iterator[_Span]:
    """When a drone was, or may have been, in the air unseen."""
    ground = airspace_of(site).ground

    def aloft(point: TrackPoint) -> bool:
        return bool(point.altitude_m - ground.elevation_m(point.x_m, point.y_m) > _ALOFT_M)

    points = [(index, point) for index, sortie in enumerate(sorties) for point in sortie.track]
    if points and aloft(earliest := points[0][1]):
        yield -math.inf, earliest.time_s
    for (first, a), (second, b) in pairwise(points):
        long = b.time_s - a.time_s > _GAP_S
        if first == second:
            unseen = long
        else:
            moved = math.hypot(b.x_m - a.x_m, b.y_m - a.y_m) > _GAP_S
            unseen = aloft(a) != aloft(b) or (long and (aloft(a) or moved))
        if unseen:
            yield a.time_s, b.time_s
    if points and aloft(last := points[-1][1]):
        yield last.time_s, math.inf


def _pieces(sorties: Sequence[FlownSortie], gaps: Sequence[_Span]) -> list[FlownSortie]:
    """The sorties, cut at each gap."""
    pieces = []
    for sortie in sorties:
        runs: dict[int, list[TrackPoint]] = {}
        for point in sortie.track:
            runs.setdefault(sum(end_s <= point.time_s for _, end_s in gaps), []).append(point)
        pieces += [replace(sortie, track=tuple(run)) for run in runs.values()]
    return pieces
