"""Large sites in parts, since a table of all legs grows with the square of the stops.

The fleet splits into teams, each with a sector round the base. A team whose sector is still too
large works through it in waves, the most urgent first.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from wrsn_planner.model import BASE_ID, Budget, DroneState, Progress, Site
from wrsn_planner.routing.routes import Routes
from wrsn_planner.routing.search.threads import cores, in_threads
from wrsn_planner.routing.translation import Job, id_of
from wrsn_planner.scheduling import Recharge, Serve, Work
from wrsn_planner.travel import costs_of

LARGEST_PART = 1500
_USUAL_PART = 1000

SolvePart = Callable[[Job, Budget], Routes]


def route_in_sectors(
    site: Site, job: Job, budget: Budget, solve_part: SolvePart, progress: Progress | None
) -> Routes:
    teams = _teams(site, job)
    threads = min(cores(), len(teams))
    finished = count(1)

    def work_through(number: int, budget: Budget) -> Routes:
        if budget.iterations is None:
            turns_left = math.ceil((len(teams) - number) / threads)
            share = budget.share(1 / turns_left)
        else:
            share = replace(budget, iterations=budget.iterations // len(teams))
        routes = _in_waves(site, teams[number], Routes(), share, solve_part)
        if progress:
            progress(next(finished) / len(teams), "searching for routes, sector by sector")
        return routes

    routes = Routes()
    for part in in_threads(work_through, len(teams), threads, budget):
        routes = _followed_by(routes, part)
    # Another team may have the airframe, or the time, for what one had to leave.
    left_out = set(routes.left_out)
    rest = replace(job, work=[work for work in job.work if id_of(work) in left_out])
    if rest.work and len(teams) > 1:
        routes = _in_waves(site, rest, replace(routes, left_out=()), Budget(0), solve_part)
    return routes


def _teams(site: Site, job: Job) -> list[Job]:
    """Each team gets its share of every airframe, and of the stops in order of bearing."""
    drones = sorted(job.starts, key=lambda name: site.drone_by_id[name].airframe.usable_j)
    teams = min(len(drones), math.ceil(len(job.work) / _USUAL_PART))
    base = site.base.position
    work = sorted(
        job.work, key=lambda w: math.atan2(w.points[0].y_m - base.y_m, w.points[0].x_m - base.x_m)
    )
    crews = [drones[team::teams] for team in range(teams)]
    bounds = np.cumsum([0, *map(len, crews)]) * len(work) // len(drones)
    return [
        replace(
            job,
            work=work[bounds[team] : bounds[team + 1]],
            starts={name: job.starts[name] for name in crew},
        )
        for team, crew in enumerate(crews)
    ]


def _in_waves(
    site: Site, job: Job, routes: Routes, budget: Budget, solve_part: SolvePart
) -> Routes:
    """Adds the job's work after `routes`."""
    waves = _waves(job.work)
    for number, wave in enumerate(waves):
        starts = dict(job.starts)
        for name in starts.keys() & {name for name, end_s in routes.end_s.items() if end_s > 0}:
            costs = costs_of(site, site.drone_by_id[name])
            home = costs.place(BASE_ID)
            starts[name] = DroneState(home, costs.airframe.floor_j, routes.end_s[name])
        share = budget.share(1 / (len(waves) - number))
        if budget.iterations is not None:
            share = replace(share, iterations=budget.iterations // len(waves))
        part = replace(job, work=wave, starts=starts)
        routes = _followed_by(routes, solve_part(part, share))
    return routes


def _waves(work: Sequence[Work]) -> list[Sequence[Work]]:
    def urgency_s(stop: Work) -> float:
        deadline_s = stop.request.deadline_s if isinstance(stop, Serve) else None
        return math.inf if deadline_s is None else deadline_s

    work = sorted(work, key=urgency_s)
    waves = max(1, math.ceil(len(work) / LARGEST_PART))
    return [
        work[len(work) * wave // waves : len(work) * (wave + 1) // waves] for wave in range(waves)
    ]


def _followed_by(first: Routes, second: Routes) -> Routes:
    stops, end_s = dict(first.stops), dict(first.end_s)
    for name, more in second.stops.items():
        flown = end_s.get(name, 0.0) > 0
        stops[name] = (
            *stops.get(name, ()),
            *([Recharge(BASE_ID)] if flown and more else []),
            *more,
        )
        end_s[name] = max(end_s.get(name, 0.0), second.end_s[name])
    return Routes(
        stops,
        first.left_out + second.left_out,
        {**first.start_s, **second.start_s},
        first.late + second.late,
        first.energy_j + second.energy_j,
        end_s,
        first.stays + second.stays,
    )
