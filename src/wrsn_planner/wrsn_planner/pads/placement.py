"""Pads for a site."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import Budget, Floats, InputError, Progress, Site, Station, Unserved
from wrsn_planner.pads.needs import refusals
from wrsn_planner.pads.problem import Problem
from wrsn_planner.pads.published import baselines, chen
from wrsn_planner.pads.ranges import Ranges, fleet_ranges
from wrsn_planner.pads.search.choice import Chooser, CurvePoint, Layout
from wrsn_planner.pads.search.fewest import fewest_pads
from wrsn_planner.pads.search.polish import margin_of
from wrsn_planner.pads.survey import Survey, survey
from wrsn_planner.travel import costs_of

HEURISTICS: dict[str, Callable[[Problem], Floats]] = {
    "cdc": chen.cdc,
    "cdc-dsc": chen.cdc_dsc,
    "disk-cover": baselines.disk_cover,
    "greedy-cover": baselines.greedy_cover,
    "tree-walk": baselines.tree_walk,
    "breadth-first": baselines.breadth_first,
}
ALGORITHMS = ("auto", *HEURISTICS)

_THIN_MARGIN = 0.005  # Below this share of spare range, a note suggests an extra pad.
_CUTS = (0.05, 0.05, 0.1, 0.1, 0.2, 0.2, 0.3, 0.3)  # What a range that proved too long loses.


@dataclass(frozen=True, slots=True)
class PadOptions:
    algorithm: str = "auto"
    cover_radius_m: float | None = None
    hop_range_m: float | None = None
    """None: what the fleet can do."""
    max_pads: int | None = None
    """New ones."""
    extra_pads: int = 0
    """Beyond the fewest, to save energy."""
    margin: float = 0.05
    """The share of each range to leave unused, as far as that costs no pad."""
    curve: bool = False

    def __post_init__(self) -> None:
        if self.algorithm not in ALGORITHMS:
            raise InputError(
                f"There is no algorithm '{self.algorithm}'; choose from {', '.join(ALGORITHMS)}."
            )
        for name, metres in (
            ("cover radius", self.cover_radius_m),
            ("hop range", self.hop_range_m),
        ):
            if metres is not None and not 0.01 <= metres <= 1e7:
                raise InputError(f"The {name} is {metres:g} m; give from 0.01 m to 10,000 km.")
        if min(self.max_pads or 0, self.extra_pads) < 0:
            raise InputError("A number of pads cannot be negative.")
        if not 0 <= self.margin < 1:
            raise InputError(f"The margin is {self.margin:g}; give a fraction from 0 to below 1.")
        if self.algorithm != "auto" and (self.max_pads is not None or self.extra_pads):
            raise InputError(f"'{self.algorithm}' cannot aim at a number of pads; use auto.")


@dataclass(frozen=True, slots=True)
class Link:
    """A station's first hop toward the base, and the sensors to which it is the nearest."""

    station_id: str
    toward_id: str
    length_m: float
    sensors: int


@dataclass(frozen=True)
class Placement:
    site: Site
    """With the new pads after those that were built."""
    new_pads: tuple[Station, ...]
    algorithm: str
    fewest_found: int
    lower_bound: int
    """Both count new pads, for all the sensors that pads can bring within reach."""
    cover_radius_m: float
    """The least of any sensor."""
    hop_range_m: float
    margin: float
    round_energy_j: float
    links: tuple[Link, ...]
    """The base first, which leads to itself."""
    left_out: tuple[Unserved, ...]
    curve: tuple[CurvePoint, ...]
    notes: tuple[str, ...]

    @property
    def proved_least(self) -> bool:
        return len(self.new_pads) == self.lower_bound == self.fewest_found

    @property
    def verdict(self) -> str:
        """What is known of the count, in words."""
        if self.proved_least and not self.new_pads:
            return "none would help" if self.left_out else "none is needed"
        if self.proved_least:
            return (
                f"proved least for these ranges{' and the sensors in reach' * bool(self.left_out)}"
            )
        if self.lower_bound == self.fewest_found:
            return f"{self.lower_bound} are proved least for full reach"
        if len(self.new_pads) == self.fewest_found:
            return f"not proved least: no layout has fewer than {self.lower_bound}"
        return f"{self.fewest_found} give full reach, and no fewer than {self.lower_bound} can"


def place_pads(
    site: Site,
    options: PadOptions,
    *,
    budget: Budget,
    seed: int = 0,
    progress: Progress | None = None,
) -> Placement:
    """Sensors that no layout can serve are left out, each with its reason."""
    ranges = fleet_ranges(site)
    if options.cover_radius_m is not None or options.hop_range_m is not None:
        return _place(site, ranges, options, budget, seed, progress)
    # The ranges know nothing of the hills between two points, so the planners' costs judge each
    # layout, and the ranges that proved too long are cut for another try.
    tries = []
    for cut in _CUTS:
        share = budget.share(1.0 if site.ground == "flat" else 0.5)
        placement = _place(site, ranges, options, share, seed, progress)
        refused = _refused(placement, ranges)
        late = (Unserved(site.sensors[index].id, why) for index, why in refused.items())
        tries.append(replace(placement, left_out=(*placement.left_out, *late)))
        if not refused:
            break
        if _hops_hold(placement):
            radius_m = ranges.radius_m.copy()
            radius_m[list(refused)] *= 1 - cut
            ranges = replace(ranges, radius_m=radius_m)
        else:
            ranges = replace(ranges, hop_m=ranges.hop_m * (1 - cut))
    return min(tries, key=lambda placement: len(placement.left_out))


def _hops_hold(placement: Placement) -> bool:
    site = placement.site
    usable = max((costs_of(site, drone).stations for drone in site.drones), key=len)
    return {link.station_id for link in placement.links} <= {place.id for place in usable}


def _refused(placement: Placement, ranges: Ranges) -> dict[int, str]:
    """The sensors within the ranges that the planners' own costs still put out of reach."""
    left_out = {entry.request_id for entry in placement.left_out}
    asked = [i for i, request in enumerate(ranges.requests) if request.id not in left_out]
    refused = refusals(placement.site, [ranges.requests[index] for index in asked], ranges.share)
    return {asked[index]: why for index, why in refused.items()}


def _place(
    site: Site,
    ranges: Ranges,
    options: PadOptions,
    budget: Budget,
    seed: int,
    progress: Progress | None,
) -> Placement:
    found = survey(site, ranges, options.cover_radius_m, options.hop_range_m)
    worth = np.array([site.sensors[index].priority for index in found.sensors], float)
    rates = replace(ranges.rates, visit_j=ranges.rates.visit_j[found.sensors])
    heuristic = HEURISTICS.get(options.algorithm)
    published = heuristic(found.problem) if heuristic else None
    searching = 0.3 if heuristic else 0.5 if options.max_pads is not None else 0.75
    fewest = fewest_pads(found.problem, budget.share(searching), seed, progress)
    chooser = Chooser(found.problem, rates, worth, fewest.pads, options.margin, seed)
    if published is not None:
        layout = chooser.as_it_is(published)
    else:
        wanted = len(fewest.pads) + options.extra_pads
        most = math.inf if options.max_pads is None else options.max_pads
        layout = chooser.best(int(min(wanted, most)), budget.share(0.6 if options.curve else 1))
    layout = layout._replace(pads=_outward(layout))
    new_pads = _stations(site, layout.pads)

    unserved = found.sensors[~layout.served].tolist()
    short = f"the limit on pads leaves it out of reach; full reach takes {len(fewest.pads)}"
    left_out = found.left_out | dict.fromkeys(unserved, short)
    margin, notes = margin_of(layout.problem, layout.pads), found.notes
    if margin < min(_THIN_MARGIN, options.margin) and heuristic is None:
        notes += (
            f"The tightest sensor or hop has only {margin:.2%} of its range to spare; "
            "an extra pad may widen that.",
        )
    return Placement(
        site=replace(site, pads=(*site.pads, *new_pads)) if new_pads else site,
        new_pads=new_pads,
        algorithm=options.algorithm,
        fewest_found=len(
            fewest.pads if published is None else min(fewest.pads, published, key=len)
        ),
        lower_bound=fewest.lower_bound,
        cover_radius_m=options.cover_radius_m or float(min(found.problem.radius_m, default=0.0)),
        hop_range_m=found.problem.hop_m,
        margin=margin,
        round_energy_j=layout.round_energy_j,
        links=_links(found, layout, new_pads),
        left_out=tuple(Unserved(site.sensors[i].id, left_out[i]) for i in sorted(left_out)),
        curve=chooser.curve(budget) if options.curve and not heuristic else (),
        notes=notes,
    )


def _outward(layout: Layout) -> Floats:
    """The pads in order of their distance from the base, in which they are numbered."""
    return layout.pads[np.argsort(np.hypot(*(layout.pads - layout.problem.built[0]).T))]


def _stations(site: Site, pads: Floats) -> tuple[Station, ...]:
    taken = {*site.station_by_id, *site.sensor_by_id}
    names = (name for number in count(1) if (name := f"pad-{number}") not in taken)
    listed = {(place.x_m, place.y_m): place for place in site.pad_places}
    point = airspace_of(site).point
    return tuple(Station(next(names), listed.get((x, y)) or point(x, y)) for x, y in pads.tolist())


def _links(found: Survey, layout: Layout, new_pads: tuple[Station, ...]) -> tuple[Link, ...]:
    problem, stations = layout.problem, layout.problem.stations(layout.pads)
    linked = found.problem.linked(layout.pads)
    ids = [s.id for s, keep in zip((*found.built, *new_pads), linked, strict=True) if keep]
    parent, hops_m = problem.hop_tree(stations)
    nearest = problem.land.lengths(stations, problem.sensors, problem.radius_m).argmin(axis=0)
    sensors = np.bincount(nearest, minlength=len(stations))
    return tuple(
        Link(ids[i], ids[parent[i]], float(hops_m[i]), int(sensors[i]))
        for i in range(len(stations))
    )
