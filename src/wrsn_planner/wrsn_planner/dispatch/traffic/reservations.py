"""Who may land where.

Bookings are not stored: they follow from the drones' records, so that none can be forgotten or
outlive its drone's purpose.
"""

from typing import Literal

from wrsn_planner.airspace import TRACKING_M, airspace_of
from wrsn_planner.dispatch.fleet.modes import IN_SERVICE
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.table import Table
from wrsn_planner.model import BASE_ID, Place, Point, Site

Condition = Literal["occupied", "dead"]
ON_SPOT_M = 3.0
"""A sortie is not armed farther than this from where it starts."""


class Spots:
    def __init__(self, site: Site, drones: dict[str, DroneRecord]) -> None:
        airspace = airspace_of(site)
        self.faults: Table[Condition] = Table()
        self.places = {
            station.id: [
                Place("station", point, station.id, spot)
                for spot, point in enumerate(airspace.spots(station.id))
            ]
            for station in site.stations
        }
        self.homes = {drone.id: airspace.home(drone) for drone in site.drones}
        separation = airspace.separation
        self.apart_m = separation.horizontal_m + TRACKING_M if separation else 0.0
        """No drone may take off or come down nearer than this to another."""
        self._drones = drones
        self._pads = [place for pad in site.pads for place in self.places[pad.id]]

    def fault(self, place: Place) -> Condition | None:
        return self.faults.rows.get(_key(place)) if self.faults.rows else None

    def mark(self, place: Place, condition: Condition | None) -> None:
        if condition:
            self.faults.put(_key(place), condition)
        else:
            self.faults.drop(_key(place))

    def charges(self, place: Place) -> bool:
        return place.kind == "station" and self.fault(place) is None

    def locate(self, position: Point) -> Place:
        """The spot that a drone there stands on, or bare ground."""
        places = (place for station in self.places.values() for place in station)
        nearest = min(places, key=lambda place: place.position.distance_m(position))
        on_it = nearest.position.distance_m(position) <= ON_SPOT_M
        return nearest if on_it and self.fault(nearest) != "occupied" else Place("ground", position)

    def free(self, record: DroneRecord, *, dead_too: bool = False) -> dict[str, Place]:
        """By station, a spot that the drone could book now."""
        taken = {
            (place.id, place.spot)
            for other in self._drones.values()
            if other is not record
            for place in _held(other)
        }
        own = [place for place in _held(record) if place.id != BASE_ID]
        found: dict[str, Place] = {}
        for place in (*own, *self._candidates(record)):
            if (place.id, place.spot) not in taken:
                fault = self.fault(place)
                if fault is None or (dead_too and fault == "dead"):
                    found.setdefault(place.id, place)
        return found

    def usable(self, record: DroneRecord) -> tuple[str, ...]:
        """The stations at which it can recharge, if need be after waiting its turn."""
        blocked = {
            (place.id, place.spot)
            for other in self._drones.values()
            if other is not record and (other.mode not in IN_SERVICE or other.holds.stranded)
            for place in _held(other)
        }
        places = self._candidates(record)
        working = (p.id for p in places if not self.fault(p) and (p.id, p.spot) not in blocked)
        return tuple(dict.fromkeys(working))

    def rivals(self, record: DroneRecord, place: Place) -> list[DroneRecord]:
        """The other drones that stand on a spot or have booked it."""
        return [
            other
            for other in self._drones.values()
            if other is not record and any(same_spot(place, held) for held in _held(other))
        ]

    def _candidates(self, record: DroneRecord) -> list[Place]:
        """Its own spot and the pads', less those next to which a drone is stuck."""
        places = [self.homes[record.id], *self._pads]
        for other in self._drones.values():
            if other is not record and other.place.kind != "station" and other.stays:
                at = other.place.position
                places = [p for p in places if p.position.distance_m(at) >= self.apart_m]
        return places


def same_spot(a: Place, b: Place) -> bool:
    return a.kind == b.kind == "station" and a.id == b.id and a.spot == b.spot


def _held(record: DroneRecord) -> list[Place]:
    places = list(record.may_be_at)
    if record.mode in ("idle", "starting", "grounded"):
        places.append(record.place)
    under_way = record.active or (
        record.work.queue and (not record.work.on_plan or record.place.kind != "station")
    )
    if under_way:
        places.append(record.tour()[-1].destination)
    return [place for place in places if place.kind == "station"]


def _key(place: Place) -> str:
    return f"{place.spot}/{place.id}"
