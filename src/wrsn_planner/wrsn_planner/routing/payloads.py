"""The search bounds a payload's energy whatever the order. This picks each tour's direction."""

from collections.abc import Mapping, Sequence

from wrsn_planner.model import BASE_ID, DroneState, Site
from wrsn_planner.scheduling import NoWayError, Recharge, Stop, Work, build_tour
from wrsn_planner.travel import Costs, costs_of


def heavy_first(
    site: Site, starts: Mapping[str, DroneState], routes: Mapping[str, Sequence[Stop]]
) -> dict[str, list[Stop]]:
    """Reverses the tours that then take less energy, as they do if they shed their load sooner."""
    turned: dict[str, list[Stop]] = {}
    for drone_id, route in routes.items():
        costs, state = costs_of(site, site.drone_by_id[drone_id]), starts[drone_id]
        stops = turned[drone_id] = []
        tour: list[Work] = []
        for stop in (*route, Recharge(BASE_ID)):
            if isinstance(stop, Recharge):
                stops += [*_cheaper_way(costs, state, tour, stop.station_id), stop]
                state, tour = DroneState(costs.place(stop.station_id), 0.0), []
            else:
                tour.append(stop)
        stops.pop()
    return turned


def _cheaper_way(costs: Costs, state: DroneState, tour: list[Work], end_id: str) -> list[Work]:
    def energy_j(work: list[Work]) -> float:
        sorties = build_tour(costs.site, costs.drone, state, work, costs.place(end_id))
        return sum(sortie.energy_j for sortie in sorties)

    try:
        return min(tour, tour[::-1], key=energy_j) if len(tour) > 1 else tour
    except NoWayError:
        return tour
