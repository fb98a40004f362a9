"""Between stops or plans, and the nodes that annealing works on."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import shapely
from shapely import Geometry

from wrsn_planner.checking.coverage import polygons
from wrsn_planner.coverage.stops import Observations, xy
from wrsn_planner.coverage.survey import Survey
from wrsn_planner.coverage.sweeps import Lane, lanes, least_width
from wrsn_planner.coverage.tours import ordering
from wrsn_planner.coverage.tours.annealing import Annealer, Tours
from wrsn_planner.coverage.tours.moves import STATION, STOP, VIEWPOINT
from wrsn_planner.coverage.viewpoints import Xy, viewpoints
from wrsn_planner.model import BASE_ID, Plan, Request, Sortie
from wrsn_planner.physics import SAME_PLACE_M, Physics
from wrsn_planner.scheduling import Recharge, Serve, Stop, Work
from wrsn_planner.travel import costs_of

Node = tuple[float, float, float, float, float, float]
_LANE_REACH = 0.98
"""Just inside what annealing credits a leg with, so that a first sweep has no gaps."""
_HEADINGS = 4  # How many directions of sweep are tried in each region.
_PINNED_WITHIN = 1.2  # A deadline within so many makespans keeps all stops in their order.
_SPARE = 0.003
"""Of a battery: what a tour keeps back for the difference between the table and the real legs."""


def first_tour(survey: Survey, requests: Sequence[Request], seed: int) -> Tours:
    """One tour, however long, through the sensors and each region's sweeps or viewpoints."""
    home = xy(survey.costs.place(BASE_ID).position)
    ends = [(xy(request.position),) * 2 for request in requests]
    ends += [lane for region in survey.ground.geoms for lane in _cheapest(survey, region)]
    # Lanes stop at a zone's edge, and what lies deep inside is seen only from along that edge.
    deep = polygons(survey.ground.difference(survey.flyable.buffer(survey.reach_m / 2)))
    views = viewpoints(deep, survey.flyable, _LANE_REACH * survey.reach_m)
    ends += [(place, place) for place, _ in views]
    nodes: list[Node] = [(*home, STATION, -1, 0, 0)]
    for index, backwards in ordering.shortest(home, ends, home, seed, moves_per_node=1500):
        kind, tag = (STOP, index) if index < len(requests) else (VIEWPOINT, -1)
        tips = ends[index][::-1] if backwards else ends[index]
        nodes += [(*tip, kind, tag, 0, 0) for tip in dict.fromkeys(tips)]
    nodes.append((*home, STATION, -1, 0, 0))
    airspace = survey.costs.airspace
    flown = nodes[:1]
    for before, node in pairwise(nodes):
        path = airspace.detours.path(airspace.point(*before[:2]), airspace.point(*node[:2])) or []
        flown += [*((*corner, VIEWPOINT, -1, 0, 0) for corner in path[1:-1]), node]
    return Tours(np.array(flown, dtype=float))


def tours_in(
    survey: Survey, plan: Plan, requests: Sequence[Request]
) -> tuple[Tours, list[tuple[str, str]]]:
    """A plan's tours from station to station, and the drone and the last station of each."""
    index = {request.id: number for number, request in enumerate(requests)}
    groups: list[list[Sortie]] = []
    for sortie in plan.sorties:
        if sortie.origin.kind != "sensor":
            groups.append([])
        groups[-1].append(sortie)
    nodes: list[Node] = []
    room_j, visit_j = [], []
    for tour, sorties in enumerate(groups):
        costs = costs_of(survey.site, survey.site.drone_by_id[sorties[0].drone_id])
        nodes += _tour_nodes(sorties, tour, index, requests, costs.physics)
        most_j = costs.airframe.battery_j
        if sorties[0].origin.kind != "station":
            most_j = sorties[0].start_energy_j
        spent_j = sum(sortie.energy_j for sortie in sorties)
        room_j.append((1 - _SPARE) * most_j - costs.airframe.floor_j - spent_j)
        visit_j.append((costs.down + costs.up).energy_j)
    soon_s = _PINNED_WITHIN * plan.makespan_s
    pinned = any(
        r.earliest_s > 0 or r.payload_kg > 0 or (r.deadline_s or math.inf) < soon_s
        for r in requests
    )
    tours = Tours(np.array(nodes, dtype=float), np.array(room_j), np.array(visit_j), pinned)
    return tours, [(sorties[-1].drone_id, sorties[-1].destination.id) for sorties in groups]


def stops_of(
    tours: Tours, annealer: Annealer, requests: Sequence[Request], make: Observations
) -> list[list[Work]]:
    """Each tour's stops. Every leg whose view is needed lies within an `Observe`, so no ground
    is lost however the stops are routed later."""
    needed = set(tours.starts[annealer.needed_legs(tours)].tolist())
    stops: list[list[Work]] = [[] for _ in tours.room_j]
    path: list[Xy] = []
    for index, (x_m, y_m, kind, tag, _, tour) in enumerate(tours.nodes.tolist()):
        if path:
            path.append((x_m, y_m))
            if kind != VIEWPOINT or index not in needed:
                stops[int(tour)] += make.along(path)
                path = []
        if kind == STOP:
            stops[int(tour)].append(Serve(requests[int(tag)]))
        if not path and index in needed:
            path = [(x_m, y_m)]
    return stops


def routes_of(
    stops: Sequence[Sequence[Stop]], landings: Sequence[tuple[str, str]]
) -> dict[str, list[Stop]]:
    routes: dict[str, list[Stop]] = {}
    for tour, (drone_id, station_id) in zip(stops, landings, strict=True):
        routes.setdefault(drone_id, []).extend([*tour, Recharge(station_id)])
    return routes


def _tour_nodes(
    sorties: Sequence[Sortie],
    tour: int,
    index: dict[str, int],
    requests: Sequence[Request],
    physics: Physics,
) -> list[Node]:
    nodes: list[Node] = [(*xy(sorties[0].origin.position), STATION, -1, 0, tour)]

    def arrive(node: Node) -> None:
        if math.dist(nodes[-1][:2], node[:2]) > SAME_PLACE_M:
            nodes.append(node)
        elif node[2] != VIEWPOINT:
            nodes[len(nodes) - (nodes[-1][2] == VIEWPOINT) :] = [node]

    for sortie in sorties:
        stops: dict[str, Node] = {}
        for charge in sortie.charges:
            tag = index[charge.request_id]
            way = physics.in_mode("land" if charge.on_ground else "hover")
            service_j = charge.duration_s * way.charging_w
            stops[charge.request_id] = (*xy(requests[tag].position), STOP, tag, service_j, tour)
        for waypoint in sortie.waypoints:
            corner = (waypoint.x_m, waypoint.y_m, VIEWPOINT, -1, 0, tour)
            arrive(corner if waypoint.request_id is None else stops.pop(waypoint.request_id))
        for on_the_ground in stops.values():
            arrive(on_the_ground)
    arrive((*xy(sorties[-1].destination.position), STATION, -1, 0, tour))
    return nodes


def _cheapest(survey: Survey, region: Geometry) -> list[Lane]:
    """Viewpoints, or sweeps at one of a few headings: whichever is less to fly."""
    reach_m = _LANE_REACH * survey.reach_m
    shape = polygons(shapely.make_valid(region.simplify(0.002 * reach_m)))
    if shape.is_empty:
        return []
    width_m, along = least_width(shape)
    headings = 1 if width_m < 2 * reach_m else _HEADINGS
    options = [
        lanes(shape, along + math.pi * turn / headings, reach_m, survey.flyable)
        for turn in range(headings)
    ]
    # In a wide region, a halt at every hexagon never beats sweeping.
    if shape.area < 0.5 * reach_m * shape.length or not any(options):
        options.append([(place, place) for place, _ in viewpoints(shape, survey.flyable, reach_m)])
    return min(filter(None, options), key=lambda option: _flight_j(survey, option), default=[])


def _flight_j(survey: Survey, stretches: Sequence[Lane]) -> float:
    order = ordering.nearest_next(stretches[0][0], stretches)
    path = [tip for index, back in order for tip in stretches[index][:: -1 if back else 1]]
    return float(survey.costs.physics.legs(*np.diff(path, axis=0).T)[1].sum())
