"""A site that is served for months: what may change in it, and when a change takes effect."""

import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from shapely import Polygon

from wrsn_planner.airspace import airspace_of
from wrsn_planner.api import refuse_grounded
from wrsn_planner.dispatch import DroneStatus
from wrsn_planner.flight import Journal
from wrsn_planner.flight.controller.calendar import Calendar
from wrsn_planner.model import InputError, Plan, Point, Sensor, Site, Station, Wind, Zone
from wrsn_planner.model.places import xyz_table

SAME_PLACE_M = 0.5
_SAME_ORIGIN_DEG = 1e-9
_PARKED = ("idle", "lost", "grounded")
_START_ANEW = "or start anew with another --state"


def served_site(journal: Journal) -> Site | None:
    """The one that the journal was last written for."""
    plan = journal.get("facts", "plan", Plan)
    if plan is not None and plan.purpose != "live":
        raise InputError(f"{journal.path} records the flight of a plan. Choose another --state.")
    return journal.get("facts", "site", Site)


def require_servable(site: Site) -> None:
    """Raises now what would otherwise stop the service once the journal had taken the site."""
    refuse_grounded(replace(site, wind=Wind()))  # Too much wind only holds take-offs.
    airspace = airspace_of(site)
    for station in site.stations:
        airspace.spots(station.id)
    for drone in site.drones:
        airspace.start(drone)
    Calendar(0.0, 1.0, time.time).window(site, time.time())


def on_clock(site: Site, epoch_s: float) -> Site:
    """With the sensors' times counted from the journal's own time 0."""
    if site.start_unix_s is None:
        return site
    later_s = site.start_unix_s - epoch_s

    def shifted(sensor: Sensor) -> Sensor:
        deadline_s = None if sensor.deadline_s is None else sensor.deadline_s + later_s
        earliest_s = max(0.0, sensor.earliest_s + later_s) if sensor.earliest_s else 0.0
        return replace(sensor, deadline_s=deadline_s, earliest_s=earliest_s)

    return replace(site, sensors=tuple(map(shifted, site.sensors)), start_unix_s=None)


def successor(old: Site, site: Site) -> Site:
    """The changed site, with every landing spot where it was. InputError if it cannot follow."""
    apart_deg = abs(old.origin.lat - site.origin.lat) + abs(old.origin.lon - site.origin.lon)
    if apart_deg > _SAME_ORIGIN_DEG:
        raise InputError(f"The site's origin has moved. Put it back, {_START_ANEW}.")
    if [drone.id for drone in site.drones[: len(old.drones)]] != list(old.drone_by_id):
        raise InputError(
            f"The fleet must still begin with {', '.join(old.drone_by_id)}. Add new drones at its "
            f"end, and report one that has left with `wrsn control DIR lost`; {_START_ANEW}."
        )
    for station in old.stations:
        now = site.station_by_id.get(station.id)
        if now is None or now.position.distance_m(station.position) > SAME_PLACE_M:
            raise InputError(
                f"The station {station.id} has moved or gone. Put it back, and report a pad "
                f"that is out of use with `wrsn control DIR pad-occupied`; {_START_ANEW}."
            )
    site = replace(site, origin=old.origin)
    base, *pads = (_kept_in_place(old, site, station) for station in site.stations)
    return replace(site, base=base, pads=tuple(pads))


def in_force(old: Site, site: Site, drones: Sequence[DroneStatus]) -> Site:
    """What of a changed site can take effect now.

    A drone that is out has the old fence on board, so while any is out no limit is lifted. A
    retired sensor stays until no drone is bound for it or stands at it."""
    out = [s for s in drones if s.mode not in _PARKED or s.place.kind == "sensor"]
    if not out:
        return site
    sorties = [s for d in out for s in (*d.queued, *([d.command.sortie] if d.command else []))]
    needed = {charge.sensor_id for sortie in sorties for charge in sortie.charges}
    needed |= {status.place.id for status in out if status.place.kind == "sensor"}
    staying = tuple(s for s in old.sensors if s.id in needed and s.id not in site.sensor_by_id)
    lifted = tuple(zone for zone in old.no_fly if zone not in site.no_fly)
    fence = site.fence if _within(site.fence, old.fence) else old.fence
    if not staying and not lifted and fence is site.fence:
        return site
    return replace(site, sensors=site.sensors + staying, no_fly=site.no_fly + lifted, fence=fence)


def differences(old: Site, site: Site) -> str:
    before, now = old.sensor_by_id, site.sensor_by_id
    both = before.keys() & now.keys()
    moved = sum(before[key].position.distance_m(now[key].position) > 0 for key in both)
    numbers = {
        "sensors added": len(now) - len(both),
        "moved": moved,
        "retired": len(before) - len(both),
        "zones added": sum(zone not in old.no_fly for zone in site.no_fly),
        "removed": sum(zone not in site.no_fly for zone in old.no_fly),
    }
    return ", ".join(f"{number} {what}" for what, number in numbers.items())


def _kept_in_place(old: Site, site: Site, station: Station) -> Station:
    """Spots are laid out round sensors and zones, but their chargers do not move with those."""
    if (was := old.station_by_id.get(station.id)) is None:
        return station
    before, now = airspace_of(old).spots(station.id), airspace_of(site).spots(station.id)
    if len(now) >= len(before) and all(map(_same_place, before, now)):
        # A position that has been through degrees and back differs in its last digits.
        same = len(now) == len(before) and np.allclose(xyz_table(now), xyz_table(before), atol=1e-3)
        return replace(station, position=was.position) if same else station
    if station.layout or len(now) != len(before):
        raise InputError(
            f"The landing spots of {station.id} would move. Give them in its `layout` as "
            f"`wrsn inspect` showed them, with any new ones last; {_START_ANEW}."
        )
    return replace(was, layout=before)


def _same_place(one: Point, other: Point) -> bool:
    return one.distance_m(other) <= SAME_PLACE_M


def _within(inner: Zone | None, outer: Zone | None) -> bool:
    if outer is None or inner is None:
        return outer is None
    return bool(Polygon(outer.shell, outer.holes).covers(Polygon(inner.shell, inner.holes)))
