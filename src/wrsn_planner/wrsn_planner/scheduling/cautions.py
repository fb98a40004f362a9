"""What a crew must know of a plan that breaks no rule."""

from collections.abc import Iterator, Sequence

from wrsn_planner.airspace import airspace_of
from wrsn_planner.missions import sortie_fences
from wrsn_planner.model import Plan, Site, Sortie
from wrsn_planner.wording import count, some

_LOW_HOVER_M = 1.5
_MOST_NAMED = 5


def cautions(site: Site, sorties: Sequence[Sortie]) -> Iterator[str]:
    airspace = airspace_of(site)
    rises_m = [
        rise_m
        for sortie in sorties
        if (autopilot := site.drone_by_id[sortie.drone_id].airframe.autopilot) is not None
        and (rise_m := sortie.destination.position.elevation_m - sortie.origin.position.elevation_m)
        > autopilot.slow_below_height_m
    ]
    if rises_m:
        yield (
            f"{len(rises_m)} sortie(s) land up to {max(rises_m):.0f} m above their take-off. "
            "Without a range finder PX4 touches down fast there; fit one, or lower "
            "MPC_Z_V_AUTO_DN."
        )

    hovering = {s.drone_id for s in sorties if any(not c.on_ground for c in s.charges)}
    airframes = [site.drone_by_id[drone_id].airframe for drone_id in hovering]
    unjudged = [a for a in airframes if a.positioning is None and a.charger_reach_m is None]
    if low := [a.charge_height_m for a in unjudged if a.charge_height_m < _LOW_HOVER_M]:
        yield (
            f"The drones hover {min(low):g} m above the sensors. On satellite and barometric "
            "height alone PX4 can sag by more than a metre; fit a range finder or RTK."
        )

    origins = {(s.origin.id, s.origin.spot) for s in sorties if s.origin.kind == "station"}
    if guessed := sorted(
        {name for name, spot in origins if airspace.layout.is_guessed(name, spot)}
    ):
        yield (
            f"The elevations of the spots round {', '.join(map(repr, guessed))} are estimated, and "
            "a hover is off by as much as its take-off spot is. Measure them, and give them as a "
            "layout."
        )

    if sorties and site.fence is not None and site.fence.circle is None:
        polygons, _ = sortie_fences(site, sorties[0])
        if not any(polygon.inclusion for polygon in polygons):
            yield (
                "The fence crosses the 180th meridian, where PX4 misreads a polygon. The plan "
                "keeps within it, but the vehicles are not given it; they can be given a circle."
            )

    flying = {sortie.drone_id for sortie in sorties}
    left = [
        drone.id
        for drone in site.drones
        if drone.id not in flying and airspace.start(drone).place != airspace.home(drone)
    ]
    if left:
        yield f"Left standing away from the base: {', '.join(left)}."


def running_out(site: Site, plan: Plan) -> list[str]:
    """The requests whose sensors reach their minimum between two visits."""
    firsts = {made[0] for made in plan.visits.values()}
    stopped = (
        request.id
        for charge, request in plan.visit_requests.items()
        if charge not in firsts
        and request.drain_w > 0
        and (sensor := site.sensor_by_id.get(request.sensor_id))
        and request.energy_at(charge.start_s) <= sensor.minimum_j
    )
    return list(dict.fromkeys(stopped))


def outages(site: Site, plan: Plan) -> Iterator[str]:
    """Only a first visit has a deadline, so these sensors are not among the late ones."""
    if stopped := running_out(site, plan):
        yield (
            f"The energy runs out between two visits in {count(len(stopped), 'sensor')}: "
            f"{some(stopped, _MOST_NAMED)}. More drones, or charging them faster, would help."
        )
