"""Planned and flown sorties as the same kind of time series."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from wrsn_planner.model import Floats, FlownSortie, Plan, Site
from wrsn_planner.physics import physics_of, replay


@dataclass(frozen=True, eq=False)
class Trace:
    """One sortie. Between two samples everything changes linearly."""

    drone: int
    """Its index in the site's fleet."""
    time_s: Floats
    xyz_m: Floats
    energy_j: Floats

    @property
    def steps_m(self) -> Floats:
        """The distance on the map from each sample to the next."""
        steps_m: Floats = np.hypot(*np.diff(self.xyz_m[:, :2], axis=0).T)
        return steps_m


def drone_indices(site: Site) -> dict[str, int]:
    return {drone.id: index for index, drone in enumerate(site.drones)}


def planned_traces(site: Site, plan: Plan) -> list[Trace]:
    """In the order of the plan's sorties."""
    index = drone_indices(site)
    traces = []
    for sortie in plan.sorties:
        legs = replay(physics_of(site.drone_by_id[sortie.drone_id].airframe, site.wind), sortie)
        traces.append(
            Trace(
                index[sortie.drone_id],
                sortie.start_s + np.cumsum([0.0, *(leg.time_s for leg in legs)]),
                np.array([legs[0].start, *(leg.end for leg in legs)], dtype=float),
                sortie.start_energy_j - np.cumsum([0.0, *(leg.energy_j for leg in legs)]),
            )
        )
    return traces


def flown_traces(site: Site, flown: Sequence[FlownSortie]) -> list[Trace]:
    index = drone_indices(site)
    traces = []
    for sortie in sorted(flown, key=lambda sortie: sortie.start_s):
        if sortie.track:
            rows = np.array(
                [(p.time_s, p.x_m, p.y_m, p.altitude_m, p.energy_j) for p in sortie.track]
            )
            drone = index[sortie.drone_id]
            traces.append(Trace(drone, rows[:, 0], rows[:, 1:4], rows[:, 4]))
    return traces


def by_drone(traces: Iterable[Trace]) -> dict[int, list[Trace]]:
    groups: dict[int, list[Trace]] = {}
    for trace in traces:
        groups.setdefault(trace.drone, []).append(trace)
    return groups


def end_s(traces: Iterable[Trace]) -> float:
    return max((float(trace.time_s[-1]) for trace in traces), default=0.0)
