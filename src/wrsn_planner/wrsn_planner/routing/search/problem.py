"""A routing problem as arrays. It knows nothing of sites, so public instances fit it too.

Nodes below `len(tasks)` are the tasks. The rest are stations, and the vehicles' starts and ends.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.jit import Records, record_type, records
from wrsn_planner.model import Floats
from wrsn_planner.travel import cheapest_chains

Ints = NDArray[np.int64]

NEIGHBOURS = 64  # How many other tasks are listed as near each task.
WAIT_WEIGHT, LATE_WEIGHT = 0.2, 4
"""In choosing companions, the seconds of travel that one of waiting, or of lateness, counts as."""

# What a vehicle does at a node: it approaches, waits, serves, and from a station launches again.
STOP = record_type(
    approach_s=float,  # From the end of the leg until service can start.
    service_s=float,  # How long the service takes before any growth.
    spend_j=float,  # What the approach and that service take from the battery.
    launch_s=float,  # How long it takes to leave a station or the start.
    launch_j=float,  # What that takes from the battery.
    toll_j=float,  # Counts as energy in the objective, but takes none from the battery.
    ready_s=float,  # The earliest start of service.
    due_s=float,  # The latest start of service.
    wait_w=float,  # The power of a wait that could not be spent on the ground.
    growth=float,  # Service lasts this much longer for each second that it starts later.
    power_w=float,  # The power of that extra service.
    grows_from_s=float,  # The start at which the growth begins.
    grows_until_s=float,  # The start at which it ends, because the sensor is empty.
    load=float,  # What the stop takes of the vehicle's `capacity`.
    items=float,  # What it takes of the vehicle's `most_items`.
    station_j=float,  # The shortest leg to or from any station. `make_problem` fills it in.
    recharges=bool,  # Whether a vehicle that starts here can charge before it leaves.
)

TASK = record_type(
    priority=float,  # What it counts for when it is late or unserved.
    worth_j=float,  # The most energy that an optional task may add.
    optional=bool,  # It is done on time and within its worth, or else not at all.
)

# Energies count from the least that the battery may hold.
VEHICLE = record_type(
    battery_j=float,  # A full battery.
    recharge_w=float,  # The rate of charging at a station; 0 where charging takes no time.
    s_per_j=float,  # The reciprocal of that rate, or 0. `make_problem` fills it in.
    capacity=float,  # The most load.
    most_items=float,  # The most mission items in one tour.
    start_s=float,  # When it is free to leave its start.
    start_j=float,  # What it holds then.
    kind=int,  # Selects the leg tables.
    profile=int,  # Selects the row of stops. Vehicles of one profile are interchangeable.
    start=int,  # The node where its route begins.
    end=int,  # The node where its route ends.
    home=int,  # The node that station 0 stands for.
    fills=bool,  # It leaves every station with a full battery.
    reloads=bool,  # It has its whole capacity again at every station.
    airborne=bool,  # It starts in the air, so its first take-off cannot be put back.
    parked=bool,  # It stays where it is when it has no task.
)


class Problem(NamedTuple):
    time_s: Floats  # [kind, from, to]; infinite where there is no way.
    energy_j: Floats  # Likewise.
    time_in_s: Floats
    """[kind, to, from], so that the legs into a node lie together in memory too."""
    energy_in_j: Floats  # Likewise.
    stops: Records  # [profile, node]
    tasks: Records  # [task]
    vehicles: Records  # [vehicle]
    stations: Ints
    """The node of each station. Station 0 stands for each vehicle's own `home`."""
    nearest_stations: Ints  # [kind, node]: all stations, nearest first.
    next_hop: Ints  # [kind, from station, to station]: the next station on the way, or -1.
    neighbours: Ints  # [task]: other tasks, nearest first.
    companions: Ints
    """[task]: the tasks most likely to come just before or after it, windows considered."""


def blank_stops(profiles: int, nodes: int) -> Records:
    """Stops that take no time and have no window."""
    stops = records((profiles, nodes), STOP)
    stops["due_s"] = np.inf
    return stops


def make_problem(
    time_s: Floats,
    energy_j: Floats,
    stops: Records,
    tasks: Records,
    vehicles: Records,
    stations: Ints,
    *,
    symmetric: bool = False,
) -> Problem:
    """Adds the look-up tables that the search needs."""
    vehicles["s_per_j"] = [1 / rate if rate > 0 else 0.0 for rate in vehicles["recharge_w"]]
    count = len(tasks)
    energy_in_j = energy_j if symmetric else _transposed(energy_j)
    time_in_s = time_s if symmetric else _transposed(time_s)
    if len(stations):
        nodes = np.concatenate([stations, vehicles["home"]])
        legs_j = np.minimum(energy_j[:, :, nodes], energy_in_j[:, :, nodes])
        stops["station_j"][vehicles["profile"]] = legs_j.min(axis=2)[vehicles["kind"]]
    neighbours = _nearest(energy_j[:, :count, :count].min(axis=0), NEIGHBOURS)
    windows = stops[0, :count]
    companions = neighbours
    if windows["ready_s"].any():
        companions = _nearest(_distance_in_time_s(time_s[0, :count, :count], windows), NEIGHBOURS)
    return Problem(
        time_s,
        energy_j,
        time_in_s,
        energy_in_j,
        stops,
        tasks,
        vehicles,
        stations,
        np.ascontiguousarray(np.argsort(energy_j[:, :, stations], axis=2, kind="stable")),
        _next_hops(energy_j, stops, vehicles, stations),
        neighbours,
        companions,
    )


def _transposed(table: Floats) -> Floats:
    return np.ascontiguousarray(table.transpose(0, 2, 1))


def _nearest(distances: Floats, most: int) -> Ints:
    """For each row the nearest other columns. Overwrites the diagonal."""
    kept = min(most, len(distances) - 1)
    if kept < 1:
        return np.zeros((len(distances), 0), np.int64)
    np.fill_diagonal(distances, -np.inf)
    near = np.argpartition(distances, kept, axis=1)[:, : kept + 1]
    order = np.argsort(np.take_along_axis(distances, near, axis=1), axis=1, kind="stable")
    return np.ascontiguousarray(np.take_along_axis(near, order[:, 1:], axis=1))


def _distance_in_time_s(time_s: Floats, stops: Records) -> Floats:
    """Travel, plus the waiting or lateness that visiting two tasks in a row cannot avoid."""
    ready_s, due_s = stops["ready_s"], np.minimum(stops["due_s"], 1e12)
    busy_s = time_s + (stops["approach_s"] + stops["service_s"])[:, None]
    wait_s = np.maximum(0.0, ready_s[None, :] - due_s[:, None] - busy_s)
    late_s = np.maximum(0.0, ready_s[:, None] + busy_s - due_s[None, :])
    apart_s = time_s + WAIT_WEIGHT * wait_s + LATE_WEIGHT * late_s
    return np.asarray(np.minimum(apart_s, apart_s.T))


def _next_hops(energy_j: Floats, stops: Records, vehicles: Records, stations: Ints) -> Ints:
    """The cheapest chains of hops that every vehicle of a kind can fly."""
    hops = np.full((len(energy_j), len(stations), len(stations)), -1, np.int64)
    if len(stations) < 2:
        return hops
    for kind in np.unique(vehicles["kind"]):
        fleet = vehicles[vehicles["kind"] == kind]
        at = stops[np.ix_(np.unique(fleet["profile"]), stations)]
        hop_j = energy_j[kind][np.ix_(stations, stations)]
        hop_j += at["launch_j"].max(axis=0)[:, None] + at["spend_j"].max(axis=0)
        hops[kind] = cheapest_chains(hop_j, fleet["battery_j"].min())[1]
    return hops
