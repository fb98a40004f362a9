"""Runs the compiled moves: cools, and raises the price of ground that stays unseen."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from wrsn_planner.airspace import airspace_of
from wrsn_planner.airspace.geometry import outline_edges, thinned
from wrsn_planner.checking.coverage import polygons
from wrsn_planner.coverage.survey import Survey
from wrsn_planner.coverage.tours import moves
from wrsn_planner.coverage.tours.sample_points import (
    SamplePoints,
    needed,
    recount,
    sample,
    samples_at,
)
from wrsn_planner.jit import random_state, records
from wrsn_planner.model import Budget, Floats

MOVES_PER_ITERATION = 100  # What one iteration of a budget buys.
_MOST_MOVES_PER_NODE = 30_000  # Annealing ends here even if time is left.
_BURST_PER_NODE, _BURSTS = 40, 100
"""Heat and weights change after so many moves per node, and at least this often in all."""
_FINE, _COARSE = 1 / 10, 1 / 2.5
"""The spacings, in reaches, of the points that look for gaps and of those that moves test."""
_MOST_FINE_POINTS = 2_000_000  # A larger area gets a wider spacing.
_SLACK, _CORNER_SLACK = 0.985, 0.99
"""Legs are credited with this share of their reach, for the ground between the fine points."""
_WORTH, _MOST_WORTH = 0.25, 1e4  # A point's first weight, in reaches of flight, and its top factor.
_RISE, _FALL = 1.15, 0.98  # After each burst its weight rises if it is unseen, and else falls.
_COLD = 0.01  # The last temperature, in legs one reach long.
_CHECKS = 12  # How often in one cooling the fine points are searched for gaps.
_PROOFS, _SETTLING_ROUNDS = 12, 30  # The most searches for gaps at the end, and mendings in each.
_SETTLING_RISE, _SETTLING_HEAT = 3, 0.001  # The rise and the temperature of those mendings.
_TABLE_STEPS, _STEPS_PER_REACH = 128, 8  # The size and grain of the table of legs.
_CORNER_TOLL = 0.02  # In reaches of flight. Even where corners are free, each takes mission items.
_POINTS_PER_NEW_NODE, _SPARE_NODES = 10, 8  # The room for new viewpoints, beyond twice the nodes.


@dataclass(frozen=True, eq=False)
class Tours:
    """The nodes of `moves`, and what each tour may spend."""

    nodes: Floats
    room_j: Floats = field(default_factory=lambda: np.array([np.inf]))
    visit_j: Floats = field(default_factory=lambda: np.zeros(1))
    pinned: bool = False

    @property
    def starts(self) -> NDArray[np.intp]:
        """The nodes from which a leg leaves."""
        return np.flatnonzero(np.diff(self.nodes[:, moves.TOUR]) == 0)

    @property
    def legs(self) -> Floats:
        return np.hstack([self.nodes[self.starts, :2], self.nodes[self.starts + 1, :2]])


class Annealer:
    """Shortens tours that must see a survey's ground."""

    def __init__(self, survey: Survey, seed: int) -> None:
        self._survey, self._seed = survey, seed
        self._reach_m = _SLACK * survey.reach_m
        self._sight_m = (self._reach_m, _CORNER_SLACK * survey.radius_m)
        self._step_m, self._leg_j = _leg_table(survey)
        self._reach_j = float(self._leg_j[-1] - self._leg_j[-2]) / self._step_m * self._reach_m
        self._hop_j = float(
            np.interp(self._reach_m / self._step_m, range(len(self._leg_j)), self._leg_j)
        )
        self._active = thinned(self._fine.xy, _COARSE * self._reach_m)

    def improve(self, tours: Tours, budget: Budget, heat: float) -> Tours:
        """`heat` is the first temperature, in legs one reach long. Some ground may stay unseen."""
        base_j = _WORTH * self._reach_j
        samples = samples_at(self._active, np.full(len(self._active), base_j), *self._sight_m)
        work = new_workspace(tours, self._leg_j, self._step_m, samples, self._walls, self._seed)
        most = _MOST_MOVES_PER_NODE * len(tours.nodes)
        if budget.iterations is not None:
            most = min(most, budget.iterations * MOVES_PER_ITERATION)
        span_s, done, share, checks = budget.remaining_s(), 0, 0.0, 0
        while share < 1 and done < most:
            burst = max(most // _BURSTS, moves.MOVES_PER_FOCUS)
            burst = min(burst, _BURST_PER_NODE * int(work.size[0]))
            moves.anneal(work, burst, self._hop_j * heat * (_COLD / heat) ** share)
            weight_j = work.samples.weight_j
            weight_j *= np.where(work.samples.seen_by == 0, _RISE, _FALL)
            np.clip(weight_j, base_j, _MOST_WORTH * base_j, out=weight_j)
            done += burst
            share = done / most
            if span_s is not None:
                share = max(share, 1 - (budget.remaining_s() or 0.0) / (span_s + 1e-9))
            if share * _CHECKS > checks + 1:
                checks = int(share * _CHECKS)
                work = self._with(work, self._unseen(tours_of(work))) or work
        work = self._settled(work)
        self._active = work.samples.xy
        return replace(tours_of(work), pinned=tours.pinned)

    def needed_legs(self, tours: Tours) -> NDArray[np.bool_]:
        """Those to or from a viewpoint, and those between stops that see what no other does."""
        kinds, starts = tours.nodes[:, moves.KIND], tours.starts
        to_see = (kinds[starts] == moves.VIEWPOINT) | (kinds[starts + 1] == moves.VIEWPOINT)
        return needed(self._fine, tours.legs, to_see)

    def energy_j(self, tours: Tours) -> float:
        """Of the legs, and of going back for what they leave unseen."""
        steps = np.hypot(*(tours.legs[:, 2:] - tours.legs[:, :2]).T) / self._step_m
        beyond_j = np.maximum(steps - _TABLE_STEPS, 0) * (self._leg_j[-1] - self._leg_j[-2])
        legs_j = np.interp(steps, np.arange(_TABLE_STEPS + 1), self._leg_j) + beyond_j
        gaps = len(thinned(self._gaps(tours), self._reach_m))
        return float(legs_j.sum() + 2 * gaps * self._hop_j)

    def _settled(self, work: moves.Workspace) -> moves.Workspace:
        """Makes unseen ground ever dearer, in the cold, until none is left."""
        for _ in range(_PROOFS):
            for _ in range(_SETTLING_ROUNDS):
                unseen = work.samples.seen_by == 0
                if not unseen.any():
                    break
                work.samples.weight_j[unseen] *= _SETTLING_RISE
                # Only mending: any other move would open new gaps between the sample points.
                moves.anneal(work, 0, _SETTLING_HEAT * self._reach_j)
            tours = tours_of(work)
            sharper = self._with(work, self._unseen(tours))
            if (sharper := sharper or self._with(work, self._gaps(tours))) is None:
                break
            work = sharper
        return work

    def _with(self, work: moves.Workspace, places: Floats) -> moves.Workspace | None:
        """With sample points at those places too; None if there are such already."""
        old = work.samples
        new = thinned(places[~np.isin(places @ (1, 1j), old.xy @ (1, 1j))], _FINE * self._reach_m)
        if not len(new):
            return None
        weight_j = np.append(old.weight_j, np.full(len(new), _WORTH * self._reach_j))
        samples = samples_at(np.vstack([old.xy, new]), weight_j, *self._sight_m)
        seed = int(work.state[0].random)
        return new_workspace(tours_of(work), self._leg_j, self._step_m, samples, self._walls, seed)

    def _unseen(self, tours: Tours) -> Floats:
        """The fine points that no leg sees. Quick, but a gap can hide between them."""
        recount(self._fine, tours.legs)
        return np.asarray(self._fine.xy[self._fine.seen_by == 0])

    def _gaps(self, tours: Tours) -> Floats:
        """The middles and corners of exactly what the legs do not see."""
        survey = self._survey
        strips = shapely.buffer(
            shapely.linestrings(tours.legs.reshape(-1, 2, 2)), survey.reach_m, cap_style="flat"
        )
        corners = shapely.buffer(shapely.points(tours.nodes[:, :2]), survey.radius_m, quad_segs=10)
        gaps = polygons(survey.ground.difference(shapely.union_all([*strips, *corners])))
        middles = shapely.point_on_surface(shapely.get_parts(gaps))
        return np.vstack([shapely.get_coordinates(middles), shapely.get_coordinates(gaps)])

    @cached_property
    def _fine(self) -> SamplePoints:
        ground = self._survey.ground
        xy = sample(ground, max(_FINE * self._reach_m, (ground.area / _MOST_FINE_POINTS) ** 0.5))
        return samples_at(xy, np.ones(len(xy)), *self._sight_m)

    @cached_property
    def _walls(self) -> Floats:
        zones = airspace_of(self._survey.site).zones
        return outline_edges([shape for shape in (zones.forbidden, zones.inside) if shape])


def new_workspace(
    tours: Tours, leg_j: Floats, step_m: float, samples: SamplePoints, walls: Floats, seed: int
) -> moves.Workspace:
    recount(samples, tours.legs)
    state = records(1, moves.STATE)
    state["random"] = random_state(abs(seed))
    spare = len(tours.nodes) + len(samples.xy) // _POINTS_PER_NEW_NODE + _SPARE_NODES
    return moves.Workspace(
        nodes=np.pad(tours.nodes, ((0, spare), (0, 0))),
        size=np.array([len(tours.nodes)], dtype=np.int64),
        room_j=tours.room_j.copy(),
        visit_j=tours.visit_j,
        leg_j=leg_j,
        leg_step_m=float(step_m),
        walls=walls,
        pinned=tours.pinned,
        samples=samples,
        legs=np.zeros((moves.MOST_LEGS, 4)),
        found=np.zeros(moves.MOST_LEGS * len(samples.xy) + 1, dtype=np.int32),
        near=np.zeros(moves.NEIGHBOURS, dtype=np.int64),
        near_m2=np.zeros(moves.NEIGHBOURS),
        state=state,
    )


def tours_of(work: moves.Workspace) -> Tours:
    nodes = work.nodes[: work.size[0]].copy()
    return Tours(nodes, work.room_j.copy(), work.visit_j, work.pinned)


def _leg_table(survey: Survey) -> tuple[float, Floats]:
    """A leg's energy by its length, as the mean of four headings: tours come back."""
    physics = survey.costs.physics
    step_m = max(survey.reach_m / _STEPS_PER_REACH, 1.0)
    lengths_m = step_m * np.arange(_TABLE_STEPS + 1.0)[:, None]
    time_s, energy_j = physics.legs(lengths_m * (1, 0, -1, 0), lengths_m * (0, 1, 0, -1))
    leg_j = (energy_j + time_s * physics.airframe.sensing_w).mean(axis=1)
    return step_m, np.asarray(leg_j + _CORNER_TOLL * survey.reach_m * leg_j[-1] / lengths_m[-1])
