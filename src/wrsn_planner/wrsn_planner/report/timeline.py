"""What each drone does, and when."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from markupsafe import Markup

from wrsn_planner.model import Drone, FlownSortie, Plan, Site, Sortie
from wrsn_planner.physics import Physics
from wrsn_planner.report.page import block, legend
from wrsn_planner.report.style import BAD, INK, colour, time_ticks
from wrsn_planner.wording import count, duration, energy

_RECHARGING = "#c3ccd6"
_CHARGING = "#ffd75e"
_WIDTH = 1000
"""Of a row, in the units of its drawing; its height is 20."""


@dataclass(frozen=True, slots=True)
class _Bar:
    path: str
    colour: str
    tip: str = ""


@dataclass(frozen=True, slots=True)
class _Row:
    index: int
    name: str
    bars: list[_Bar]


def timeline(site: Site, plan: Plan, flown: Sequence[FlownSortie]) -> Markup:
    end_s = max([1.0, plan.makespan_s, *(s.start_s + s.flown_s for s in flown)])
    lateness_s = plan.lateness_s
    late = {made[0] for key, made in plan.visits.items() if key in lateness_s}
    rows = []
    for index, drone in enumerate(site.drones):
        sorties = plan.sorties_of(drone.id)
        bars = [
            _Bar(_boxes([(start_s, span_s)], end_s, 6, 8), _RECHARGING, tip)
            for start_s, span_s, tip in _recharges(site, drone, sorties)
        ]
        bars += [
            _Bar(_boxes([(s.start_s, s.free_s - s.start_s)], end_s, 2, 16), colour(index), tip(s))
            for s in sorties
        ]
        for paint, is_late in ((_CHARGING, False), (BAD, True)):
            charges = (c for s in sorties for c in s.charges if (c in late) == is_late)
            bars.append(_Bar(_boxes(((c.start_s, c.duration_s) for c in charges), end_s), paint))
        bars += [_flown_bar(sortie, end_s) for sortie in flown if sortie.drone_id == drone.id]
        rows.append(_Row(index, drone.id, [bar for bar in bars if bar.path]))
    key = [("Sortie, in its drone's colour", colour(0))]
    key += [("Charging a sensor", _CHARGING)] if plan.charges else []
    key += [("Charging late", BAD)] if late else []
    key += [("Recharging at a station", _RECHARGING)]
    key += [("As flown", INK)] if flown else []
    ticks_s, unit_s, unit = time_ticks(end_s)
    ticks = [(tick_s / end_s, f"{tick_s / unit_s:g}") for tick_s in ticks_s]
    return block("timeline", rows=rows, ticks=ticks, unit=unit, key=legend(key))


def tip(sortie: Sortie) -> str:
    return (
        f"{sortie.drone_id}, sortie {sortie.number}: {route(sortie)}\n"
        f"Takes off at {duration(sortie.start_s)} and flies {duration(sortie.duration_s)}\n"
        f"{count(len(sortie.charges), 'sensor')}, {energy(sortie.energy_j)}"
    )


def route(sortie: Sortie) -> str:
    return " → ".join(place.id or place.kind for place in (sortie.origin, sortie.destination))


def recharge_spans(
    site: Site, drone: Drone, sorties: Sequence[Sortie]
) -> Iterator[tuple[float, float, float, Sortie]]:
    """When each recharge starts, how long it takes, the energy before it, and its sortie."""
    physics = Physics(drone.airframe, site.wind)
    free_s, held_j = 0.0, drone.start_charge * drone.airframe.battery_j
    for sortie in sorties:
        if sortie.start_energy_j > held_j + 1:
            span_s = physics.recharge_s(held_j, sortie.start_energy_j)
            yield free_s, min(span_s, sortie.start_s - free_s), held_j, sortie
        free_s, held_j = sortie.free_s, sortie.end_energy_j


def _recharges(
    site: Site, drone: Drone, sorties: Sequence[Sortie]
) -> Iterator[tuple[float, float, str]]:
    for start_s, span_s, held_j, sortie in recharge_spans(site, drone, sorties):
        gain = energy(sortie.start_energy_j - held_j)
        yield start_s, span_s, f"Takes on {gain} at {sortie.origin.id} in {duration(span_s)}"


def _flown_bar(sortie: FlownSortie, end_s: float) -> _Bar:
    return _Bar(
        _boxes([(sortie.start_s, sortie.flown_s)], end_s, 18.4, 1.6),
        INK if sortie.outcome == "completed" else BAD,
        f"Sortie {sortie.number} as flown: {duration(sortie.flown_s)}, {sortie.outcome}",
    )


def _boxes(
    spans: Iterable[tuple[float, float]], end_s: float, top: float = 7, height: float = 6
) -> str:
    """One path of rectangles, from (start, duration) in seconds."""
    scale = _WIDTH / end_s
    return "".join(
        f"M{start_s * scale:.2f} {top}v{height}h{max(span_s * scale, 0.02):.2f}V{top}z"
        for start_s, span_s in spans
    )
