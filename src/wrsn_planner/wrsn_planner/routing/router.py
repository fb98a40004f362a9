"""Ordered stops for a fleet, from the optimiser."""

import math
from collections.abc import Mapping, Sequence
from threading import Lock

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import Airframe, Budget, DroneState, InputError, Progress, Request, Site
from wrsn_planner.routing.routes import Routes
from wrsn_planner.routing.search import OBJECTIVES, solve
from wrsn_planner.routing.sectors import LARGEST_PART, route_in_sectors
from wrsn_planner.routing.translation import Allowances, Job, Translation, id_of
from wrsn_planner.scheduling import Serve, Stop, Work
from wrsn_planner.travel import LegMatrix, refusals_by_drone

# Sectors are routed in threads, but a site's geometry must not be queried from two at once.
_TRANSLATING = Lock()


def refuse_unknown(what: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        raise InputError(f"Unknown {what} '{name}'. Use one of: {', '.join(known)}.")


class Router:
    """Keep one for a site: it remembers legs between calls. It is for one thread at a time."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._matrices: dict[Airframe, LegMatrix] = {}
        self._able: dict[Request, NDArray[np.bool_]] = {}

    def route(
        self,
        stops: Sequence[Work],
        *,
        budget: Budget,
        starts: Mapping[str, DroneState] | None = None,
        warm: Mapping[str, Sequence[Stop]] | None = None,
        optional: Mapping[str, float] | None = None,
        objective: str = "energy",
        seed: int = 0,
        return_home: bool = True,
        finish_by_s: float = math.inf,
        allowances: Allowances | None = None,
        progress: Progress | None = None,
    ) -> Routes:
        """Shares the stops out among the drones in `starts` (by default all), and orders them.

        A budget of no iterations only repairs the `warm` routes and inserts what they lack.
        An `optional` stop is made only on time, and for less energy than the worth given for it.
        Every drone has landed by `finish_by_s`; what does not fit is left out.
        """
        refuse_unknown("objective", objective, OBJECTIVES)
        job = Job(
            stops,
            self.starts(starts),
            optional or {},
            return_home,
            finish_by_s,
            allowances or Allowances(),
        )
        if len(stops) <= LARGEST_PART or not job.starts:
            return self._solve(job, budget, warm or {}, objective, seed, None, progress)

        def solve_part(part: Job, share: Budget) -> Routes:
            return Router(self._site)._solve(part, share, warm or {}, objective, seed, 1, None)

        return route_in_sectors(self._site, job, budget, solve_part, progress)

    def starts(self, given: Mapping[str, DroneState] | None) -> Mapping[str, DroneState]:
        """The given states, or else every drone's at time 0."""
        if given is None:
            return {drone.id: airspace_of(self._site).start(drone) for drone in self._site.drones}
        if unknown := sorted(set(given) - set(self._site.drone_by_id)):
            raise InputError(f"A start is given for '{unknown[0]}', which is no drone of the site.")
        return given

    def able(self, requests: Sequence[Request]) -> NDArray[np.bool_]:
        """[request, drone of the site]: whether it can serve it at all."""
        # A plan has one request for each sensor, but a live fleet brings new ones for ever.
        if len(self._able) > 2 * len(self._site.sensors):
            self._able.clear()
        rows = list(map(self._able.get, requests))
        if new := [index for index, row in enumerate(rows) if row is None]:
            by_drone = refusals_by_drone(self._site, [requests[index] for index in new])
            for index, *reasons in zip(new, *by_drone, strict=True):
                rows[index] = self._able[requests[index]] = np.array([not why for why in reasons])
        return np.array(rows, dtype=bool).reshape(len(requests), len(self._site.drones))

    def translate(self, job: Job) -> Translation:
        able = self.able([work.visit for work in job.work if isinstance(work, Serve)])
        return Translation(self._site, job, self._matrices, able)

    def _solve(
        self,
        job: Job,
        budget: Budget,
        warm: Mapping[str, Sequence[Stop]],
        objective: str,
        seed: int,
        threads: int | None,
        progress: Progress | None,
    ) -> Routes:
        if not job.starts:
            return Routes(left_out=tuple(map(id_of, job.work)))
        with _TRANSLATING:
            translation = self.translate(job)
            problem = translation.problem
        result = solve(
            problem,
            budget,
            objective=objective,
            seed=seed,
            warm=translation.to_nodes(warm),
            threads=threads,
            progress=progress,
        )
        return translation.to_routes(result)
