"""Height above the ground, wind, and the distance between drones."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import Floats, Separation, Site
from wrsn_planner.report.charts import chart, drone_gid, render_chart, time_axis
from wrsn_planner.report.page import Section, columns, facts
from wrsn_planner.report.style import BAD, INK, WARN, colour
from wrsn_planner.report.traces import Trace, by_drone, end_s
from wrsn_planner.wording import distance, duration

GROUND = {
    "flat": "Flat ground is assumed, because the site gives no elevations for its sensors and no "
    "terrain model. On sloping ground the real heights will differ from those shown.",
    "points": "The ground is interpolated between the elevations of sensors and stations. "
    "A rise between them is not known.",
    "terrain": "The ground comes from the site's terrain model.",
}
_MOST_SAMPLES = 100_000
_MOST_PAIR_SAMPLES = 5_000_000
_COLUMNS = 600
"""A chart is about this many pixels wide, so more samples than that are thinned."""


@dataclass(frozen=True, slots=True)
class _Closeness:
    """How far apart the closest two drones are, in multiples of the required distance."""

    time_s: Floats
    multiples: Floats
    least: str


def air_section(site: Site, planned: Sequence[Trace], tracks: Sequence[Trace]) -> Section:
    """Drawn from the flown tracks where there are any, else from the plan."""
    traces, source = (tracks, "as flown") if tracks else (planned, "as planned")
    limits = site.limits
    charts, greatest_m = [], 0.0
    if traces:
        height_chart, greatest_m = _height_chart(site, traces, source)
        charts.append(height_chart)
    closeness = _closeness(site, traces, limits.separation) if limits.separation else None
    if closeness:
        charts.append(_separation_chart(closeness, source))
    lines = [
        ("Ground", GROUND[site.ground]),
        ("Clearance", f"At least {distance(limits.clearance_m)} is required between stops."),
        (
            "Ceiling",
            f"{distance(limits.ceiling_m)} above the ground. "
            f"The greatest height {source} is {distance(greatest_m)}.",
        ),
        ("Wind", _wind(site)),
        ("Separation", _separation(site, closeness, source)),
    ]
    if site.no_fly or site.fence:
        margin = distance(limits.zone_margin_m)
        lines.append(("Zones", f"Legs must keep {margin} from no-fly zones and from the fence."))
    if len(charts) == 1:
        return Section("Ground and air", [columns(charts[0], facts(lines))])
    return Section("Ground and air", [columns(*charts), facts(lines)])


def _wind(site: Site) -> str:
    wind = site.wind
    limit_mps = min(drone.airframe.max_wind_mps for drone in site.drones)
    if not (wind.speed_mps or wind.gust_mps):
        return f"Still air is assumed. The fleet's limit is {limit_mps:g} m/s."
    gusts = f", with a gust margin of {wind.gust_mps:g} m/s" if wind.gust_mps else ""
    return (
        f"{wind.speed_mps:g} m/s from {wind.from_deg:g}°{gusts}. "
        f"The fleet's limit is {limit_mps:g} m/s."
    )


def _separation(site: Site, closeness: _Closeness | None, source: str) -> str:
    rule = site.limits.separation
    if rule is None:
        return "Switched off: drones are not kept apart."
    required = f"{distance(rule.horizontal_m)} across or {distance(rule.vertical_m)} in height."
    if closeness is None:
        return f"{required} Fewer than two drones fly."
    return f"{required} Closest {source}: {closeness.least}."


def _height_chart(site: Site, traces: Sequence[Trace], source: str) -> tuple[Markup, float]:
    ground = airspace_of(site).ground
    step_s = max(0.5, sum(t.time_s[-1] - t.time_s[0] for t in traces) / _MOST_SAMPLES)
    greatest_m, last_s = 0.0, end_s(traces)
    with chart() as axes:
        for index, group in by_drone(traces).items():
            moments = [np.arange(t.time_s[0], t.time_s[-1], step_s) for t in group]
            time_s = np.unique(np.concatenate([*moments, *(trace.time_s for trace in group)]))
            x_m, y_m, altitude_m = _positions(group, time_s).T
            height_m = altitude_m - ground.elevation_m(x_m, y_m)
            greatest_m = max(greatest_m, float(np.nanmax(height_m, initial=0.0)))
            height_m[~_flying(group, time_s)] = np.nan
            axes.plot(
                *_thinned(time_s, height_m, last_s),
                color=colour(index),
                linewidth=0.9,
                gid=drone_gid(index),
            )
        limits = site.limits
        axes.axhline(limits.clearance_m, color=WARN, linewidth=1, linestyle="--")
        axes.axhline(limits.ceiling_m, color=BAD, linewidth=1, linestyle="--")
        # Far below the ceiling, showing it would flatten the flights.
        shown = greatest_m > 0.4 * limits.ceiling_m
        top_m = max(greatest_m, limits.ceiling_m if shown else limits.clearance_m)
        axes.set(ylim=(0, 1.1 * top_m + 1), ylabel="Height above ground (m)")
        time_axis(axes, last_s)
        ceiling = f"Ceiling, {distance(limits.ceiling_m)}{'' if shown else ' (above the chart)'}"
        figure = render_chart(
            axes,
            f"Height {source}" + (", over ground assumed flat" if site.ground == "flat" else ""),
            caption="Drones go below the clearance to take off, charge and land.",
            key=[(f"Clearance, {distance(limits.clearance_m)}", WARN), (ceiling, BAD)],
        )
    return figure, greatest_m


def _positions(traces: Sequence[Trace], time_s: Floats) -> Floats:
    known_s = np.concatenate([trace.time_s for trace in traces])
    xyz_m = np.vstack([trace.xyz_m for trace in traces])
    return np.column_stack([np.interp(time_s, known_s, axis) for axis in xyz_m.T])


def _thinned(time_s: Floats, values: Floats, last_s: float) -> tuple[Floats, Floats]:
    """Keeps the least and the greatest value of each pixel column."""
    if len(time_s) <= 2 * _COLUMNS:
        return time_s, values
    _, firsts = np.unique((time_s / last_s * _COLUMNS).astype(int), return_index=True)
    lows, highs = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    falling = (values[firsts] > (lows + highs) / 2)[:, None]
    pairs = np.where(falling, np.column_stack([highs, lows]), np.column_stack([lows, highs]))
    return np.repeat(time_s[firsts], 2), pairs.ravel()


def _closeness(site: Site, traces: Sequence[Trace], rule: Separation) -> _Closeness | None:
    groups = by_drone(traces)
    pairs = list(combinations(groups, 2))
    if not pairs:
        return None
    last_s = end_s(traces)
    step_s = max(0.25, last_s / min(_MOST_SAMPLES, _MOST_PAIR_SAMPLES / len(pairs)))
    time_s = np.arange(0.0, last_s + step_s, step_s)
    places = {drone: _positions(group, time_s) for drone, group in groups.items()}
    flying = {drone: _flying(group, time_s) for drone, group in groups.items()}
    multiples, least, words = np.full(len(time_s), np.nan), np.inf, ""
    for one, other in pairs:
        dx, dy, dz = (places[one] - places[other]).T
        across_m, up_m = np.hypot(dx, dy), np.abs(dz)
        apart = np.maximum(
            across_m / max(rule.horizontal_m, 1e-3), up_m / max(rule.vertical_m, 1e-3)
        )
        apart[~(flying[one] | flying[other])] = np.nan
        multiples = np.fmin(multiples, apart)
        if np.nanmin(apart, initial=np.inf) < least:
            at = int(np.nanargmin(apart))
            least = apart[at]
            words = (
                f"{site.drones[one].id} and {site.drones[other].id}, {distance(across_m[at])} "
                f"across and {distance(up_m[at])} in height, at {duration(time_s[at])}"
            ) + (f" (sampled every {step_s:.0f} s)" if step_s > 1 else "")
    return _Closeness(time_s, multiples, words) if words else None


def _flying(traces: Sequence[Trace], time_s: Floats) -> NDArray[np.bool_]:
    starts_s = np.array([trace.time_s[0] for trace in traces])
    ends_s = np.array([trace.time_s[-1] for trace in traces])
    latest = np.searchsorted(starts_s, time_s, side="right") - 1
    return np.asarray((latest >= 0) & (time_s <= ends_s[latest]))


def _separation_chart(closeness: _Closeness, source: str) -> Markup:
    last_s = float(closeness.time_s[-1])
    with chart() as axes:
        time_s, multiples = _thinned(closeness.time_s, closeness.multiples, last_s)
        axes.plot(time_s, np.maximum(multiples, 0.5), color=INK, linewidth=0.9)
        axes.axhspan(0.5, 1, color=BAD, alpha=0.09, linewidth=0)
        axes.axhline(1, color=BAD, linewidth=1)
        top = max(5.0, 1.3 * float(np.nanmax(multiples)))
        ticks = [tick for tick in (1, 2, 5, 10, 20, 50, 100, 1000) if tick <= top]
        axes.set(yscale="log", ylim=(0.5, top), ylabel="Times the required distance")
        axes.set_yticks(ticks, [str(tick) for tick in ticks])
        axes.minorticks_off()
        time_axis(axes, last_s)
        return render_chart(
            axes,
            f"Separation {source}",
            caption="A parked drone counts too. The line breaks where none is flying.",
            key=[("The closest two drones", INK), ("Too close", BAD)],
        )
