"""Everything that one search writes to, allocated once."""

from typing import NamedTuple

import numpy as np

from wrsn_planner.jit import Records, random_state, record_type, records
from wrsn_planner.model import Floats
from wrsn_planner.routing.search.problem import Ints, Problem

EPSILON = 1e-7  # The rounding that a test of seconds or joules forgives.
LABELS_PER_STEP = 16  # The most labels that the station search keeps at one task.
_VISITS_PER_NODE, _SPARE_VISITS = 4, 16  # A route's room, since it may visit stations many times.

# The fields of a `labels.Label`, with those that rule most places out at the end.
_LABEL = dict.fromkeys(
    ("energy_j", "room_j", "slack_s", "patience_s", "held_s", "planned_s", "items", "load"), float
) | {"time_s": float, "cost_j": float}

# One place in a route. Its last fields rule most places out, so they share a line of the
# processor's cache.
VISIT = record_type(
    leg_s=float,  # The time of the leg that leads here.
    leg_j=float,  # The energy of that leg.
    tour_hold_s=float,  # At a station: how far the take-off of the tour that ends here is put back.
    arrival_s=float,  # When the leg ends, with that whole hold.
    start_s=float,  # When service starts.
    need_j=float,  # This, the next and `latest_s` are the `demands.Demand` on arrival.
    latest_empty_s=float,
    load_ahead=float,  # This and the next three are the sums of `demands.Ahead`.
    items_ahead=float,
    tour_price_w=float,
    later_price_w=float,
    **_LABEL,  # The label on leaving.
    reached_j=float,  # The route's cost up to the end of the leg.
    latest_s=float,
    node=int,  # The task, station, start or end that is visited.
    late=bool,  # A copy of the task's `late`, from which a roll-back restores it.
)

ROUTE = record_type(
    cost_j=float,  # Its energy and tolls; 0 for a vehicle that stays where it is.
    opening_j=float,  # For such a vehicle, what flying from its start to its end would cost.
    lateness_s=float,  # Summed over its tasks.
    missed=float,  # The summed priority of its late tasks.
    end_s=float,  # When the vehicle has landed at its end.
    load=float,  # The load of its last tour, or of all if the vehicle does not reload.
    length=int,  # How many visits it has, with its start and end.
    tasks=int,  # How many of those are tasks.
    changed_from=int,  # The position before the first change since the last commit.
    changed_to=int,  # About the position after the last one.
    feasible=bool,  # It breaks no limit.
    touched=bool,  # It differs from its saved copy.
    grounded=bool,  # The vehicle cannot even reach its end.
)

# Where a task is.
PLACE = record_type(
    absences=float,  # For how many iterations it stayed out while absent tasks were pressed in.
    order=float,  # Its key when the absent tasks are sorted for insertion.
    route=int,  # The index of its route, or -1 while it is absent.
    position=int,  # Its position in that route.
    late=bool,  # Its deadline is soft.
    cut=bool,  # It is marked for removal.
)

# A label of the station search, and how it was reached.
STEP = record_type(
    **_LABEL,
    parent=int,  # The slot of the label at the task before.
    first_station=int,  # The first of the stations between the two tasks, or -1 if there is none.
    last_station=int,  # The last of them. `Problem.next_hop` gives the others.
)

# The first five fields rank solutions, in this order.
SCORE = record_type(
    missed=float,  # The summed priority of the tasks that are late or absent.
    unserved=float,  # How many are absent. Optional tasks count in neither.
    lateness_s=float,  # Summed over all routes.
    aim=float,  # The vehicles used or the last landing, if the objective asks for one.
    cost_j=float,  # The routes' costs, and the worth of the optional tasks that are absent.
    value_j=float,  # What annealing weighs: the cost, and the other aims at their prices.
    end_s=float,  # The last landing.
    absences=float,  # The priority of the absent tasks, each weighted by its absences.
)
CURRENT, CANDIDATE, BEST = range(3)  # The elements of `Solution.scores`.

# The weights and switches that steer a search, its counters, and the best insertion so far.
CONTROL = record_type(
    temperature_j=float,  # The mean worsening that annealing accepts.
    late_w=float,  # The price of a second of lateness.
    span_w=float,  # The price of a second of makespan.
    vehicle_j=float,  # The price of using a vehicle.
    span_s=float,  # An insertion pays `span_w` only for ending a route after this time.
    scale_j=float,  # The mean leg, which is the unit of temperature.
    credit=float,  # How many labels may still go into choosing stations anew.
    hopeless=float,  # The priority that is late whatever is done.
    choice_j=float,  # The price of the best insertion found so far, called the choice.
    choice_adds_j=float,  # The part of that price which is energy.
    near_miss_j=float,  # The least price of the cheapest place that lacked only energy.
    stretch=float,  # The share of a task's service that the quick test adds for safety.
    random=int,  # The state of the random generator.
    absent=int,  # How many elements of `Solution.absent` are in use.
    saved_absent=int,  # The same for `Solution.saved_absent`.
    touched=int,  # The same for `Solution.touched`.
    most_vehicles=int,  # How many vehicles may be used.
    fewest_vehicles=int,  # A lower bound on those, from the loads.
    used=int,  # How many have a task.
    choice_route=int,  # The route of the choice, or -1.
    choice_first=int,  # The position after which its task goes.
    choice_last=int,  # The position before which it goes. A station between the two is dropped.
    choice_before=int,  # The node of a station to visit just before the task, or -1.
    choice_after=int,  # The node of one to visit just after it, or -1.
    near_miss_route=int,  # The route of the place that lacked only energy, or -1.
    near_miss_at=int,  # The position after which that place lies.
    reload=bool,  # The next run starts from `Solution.given`.
    allow_late=bool,  # A task that cannot be on time is served late, and not left out.
    by_absence=bool,  # Solutions are compared by their absences.
    shrink=bool,  # A vehicle is retired whenever all tasks fit.
    grows=bool,  # Some stop's service grows with time.
    count_vehicles=bool,  # The objective is the number of vehicles.
    finished=bool,  # A search for fewer misses, or fewer vehicles, has nothing left to gain.
)


class Solution(NamedTuple):
    control: Records  # One `CONTROL`.
    scores: Records  # [CURRENT, CANDIDATE or BEST]
    visits: Records  # [vehicle, position], from the start to the end.
    routes: Records  # [vehicle]
    places: Records  # [task]
    absent: Ints  # The tasks that are in no route.
    touched: Ints  # The routes that differ from their saved copies.
    saved_visits: Records  # These three are as they were at the last commit.
    saved_routes: Records
    saved_absent: Ints
    best: Ints  # [vehicle]: how many nodes lie between start and end, then those nodes.
    given: Ints  # The routes to start from, laid out like `best`.
    steps: Records  # The labels of the station search.
    buffers: Ints  # Scratch lists, in the rows that are named below.
    bounds_j: Floats  # The least that the station search must still spend from each of its tasks.


PATH, UNDO, SEQUENCE, BEFORE, AFTER, CUTS = range(6)
"""The nodes to splice in, the nodes that they replace, the tasks of a station search, the stations
to try before a task and after it, and the tasks round which strings were cut."""


def make_solution(problem: Problem, seed: int) -> Solution:
    tasks, vehicles = len(problem.tasks), len(problem.vehicles)
    stations = len(problem.stations)
    width = (_most_tasks(problem) + stations) * (
        _VISITS_PER_NODE if stations else 1
    ) + _SPARE_VISITS
    control = records(1, CONTROL)
    control["random"] = random_state(seed)
    control["grows"] = problem.stops["growth"].any()
    control["most_vehicles"] = vehicles
    scores = records(3, SCORE)
    scores[BEST].missed = np.inf
    return Solution(
        control=control,
        scores=scores,
        visits=records((vehicles, width), VISIT),
        routes=records(vehicles, ROUTE),
        places=records(tasks, PLACE),
        absent=np.zeros(tasks, np.int64),
        touched=np.zeros(vehicles, np.int64),
        saved_visits=records((vehicles, width), VISIT),
        saved_routes=records(vehicles, ROUTE),
        saved_absent=np.zeros(tasks, np.int64),
        best=np.zeros((vehicles, width), np.int64),
        given=np.zeros((vehicles, width), np.int64),
        steps=records((tasks + 2) * LABELS_PER_STEP, STEP),
        buffers=np.zeros((6, 2 * width + tasks), np.int64),
        bounds_j=np.zeros(tasks + 2),
    )


def _most_tasks(problem: Problem) -> int:
    """How many one route can hold."""
    if problem.vehicles["reloads"].any():
        return len(problem.tasks)
    loads = np.sort(problem.stops["load"][:, : len(problem.tasks)].min(axis=0))
    return int((loads.cumsum() <= problem.vehicles["capacity"].max() + EPSILON).sum())
