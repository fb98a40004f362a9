"""The plan and its flights, row by row."""

import math
from collections import Counter
from collections.abc import Sequence

from markupsafe import Markup

from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import BASE_ID, FlownSortie, Plan, Point, Site
from wrsn_planner.physics import Physics
from wrsn_planner.report.page import Cell, table
from wrsn_planner.report.services import Service
from wrsn_planner.report.timeline import route
from wrsn_planner.report.traces import Trace, drone_indices
from wrsn_planner.wording import distance, duration, energy

_TIME_TOLERANCE = 0.1
"""A flown sortie that strays from its planned time by more than this share is marked."""


def unserved_table(plan: Plan) -> Markup:
    rows = [(unserved.request_id, unserved.reason) for unserved in plan.unserved]
    return table(("Request", "Why it is not served"), rows, limit=None)


def services_table(site: Site, services: Sequence[Service]) -> Markup:
    index = drone_indices(site)
    rows: list[Sequence[str | Cell]] = [
        (
            service.charge.sensor_id,
            Cell(service.verdict, "bad" if service.late else ""),
            service.drone_id,
            str(service.sortie),
            duration(service.charge.start_s),
            duration(sum(charge.duration_s for charge in service.charges)),
            Cell(energy(service.delivered_j), "" if service.filled else "bad"),
            service.how,
        )
        for service in services
    ]
    return table(
        ("Sensor", "Deadline", "Drone", "Sortie", "First at", "Takes", "Delivered", "In"),
        rows,
        numeric=range(3, 7),
        drones=[index[service.drone_id] for service in services],
    )


def sorties_table(site: Site, plan: Plan, planned: Sequence[Trace]) -> Markup:
    rows = []
    for sortie, trace in zip(plan.sorties, planned, strict=True):
        battery_j = site.drones[trace.drone].airframe.battery_j
        rows.append(
            (
                sortie.drone_id,
                str(sortie.number),
                route(sortie),
                duration(sortie.start_s),
                duration(sortie.duration_s),
                distance(float(trace.steps_m.sum())),
                str(len(sortie.charges)),
                energy(sortie.energy_j),
                f"{sortie.start_energy_j / battery_j:.0%} → {sortie.end_energy_j / battery_j:.0%}",
            )
        )
    headers = "Drone,Sortie,Route,Take-off,Flies,Distance,Sensors,Energy (modelled),Battery"
    return table(
        headers.split(","), rows, numeric=range(3, 9), drones=[trace.drone for trace in planned]
    )


def flown_table(site: Site, plan: Plan, flown: Sequence[FlownSortie]) -> Markup:
    """Every flight, and then the planned sorties that were not flown."""
    index = drone_indices(site)
    planned = {(sortie.drone_id, sortie.number): sortie for sortie in plan.sorties}
    rows: list[Sequence[str | Cell]] = []
    drones = []
    for flight in sorted(flown, key=lambda flight: (index[flight.drone_id], flight.start_s)):
        sortie = planned.get((flight.drone_id, flight.number))
        error = flight.flown_s / flight.planned_s - 1 if flight.planned_s else 0.0
        spent_j = flight.track[0].energy_j - flight.track[-1].energy_j if flight.track else math.nan
        source = " (modelled)" if flight.energy_source == "modelled" else ""
        rows.append(
            (
                flight.drone_id,
                str(flight.number),
                Cell(flight.outcome, "good" if flight.outcome == "completed" else "bad"),
                duration(flight.planned_s),
                duration(flight.flown_s),
                Cell(f"{error:+.1%}", "warn" if abs(error) > _TIME_TOLERANCE else ""),
                f"{len(flight.charges)}" + (f" of {len(sortie.charges)}" if sortie else ""),
                energy(sortie.energy_j) if sortie else "",
                "unknown" if math.isnan(spent_j) else energy(spent_j) + source,
            )
        )
        drones.append(index[flight.drone_id])
    done = {(flight.drone_id, flight.number) for flight in flown}
    for key, sortie in planned.items():
        if key not in done:
            times = (duration(sortie.duration_s), "", "")
            rest = (f"0 of {len(sortie.charges)}", energy(sortie.energy_j), "")
            rows.append((key[0], str(key[1]), Cell("not flown", "warn"), *times, *rest))
            drones.append(index[sortie.drone_id])
    headers = "Drone,Sortie,Outcome,Planned,Flown,Difference,Charged,Planned energy,Flown energy"
    return table(headers.split(","), rows, numeric=range(3, 9), drones=drones)


def degrees(site: Site, point: Point) -> tuple[str, str]:
    """The cells for a latitude and a longitude."""
    place = airspace_of(site).projection.geo(point)
    return f"{place.lat:.7f}", f"{place.lon:.7f}"


def stations_table(site: Site) -> Markup:
    """A row for each spot, which is where a drone must stand or will land."""
    airspace, rows = airspace_of(site), []
    for station in site.stations:
        for number, spot in enumerate(airspace.spots(station.id)):
            owned = station.id == BASE_ID and number < len(site.drones)
            user = site.drones[number].id if owned else "any"
            elevation = "" if site.ground == "flat" else f"{spot.elevation_m:.1f} m"
            rows.append((station.id, user, *degrees(site, spot), elevation))
    headers = ("Station", "Drone", "Latitude", "Longitude", "Elevation")
    return table(headers, rows, numeric=range(2, 5), limit=None)


def fleet_table(site: Site) -> Markup:
    rows = [
        (
            str(number),
            energy(airframe.battery_j),
            f"{airframe.reserve:.0%}",
            f"{Physics(airframe).hover_w:.0f} W",
            f"{airframe.cruise_speed_mps:g} m/s",
            f"{airframe.charge_mode}, {airframe.charger_w:g} W",
            f"{airframe.recharge_w:g} W"
            if airframe.swap_s is None
            else f"swap in {duration(airframe.swap_s)}",
        )
        for airframe, number in Counter(drone.airframe for drone in site.drones).items()
    ]
    headers = ("Drones", "Battery", "Reserve", "Hover", "Cruise", "Charges by", "Recharges at")
    return table(headers, rows, numeric=range(1, 7))
