"""The week ahead: which sensors fall due, and whether the fleet has the time for them."""

import math
from collections.abc import Sequence

import numpy as np

from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.model import Airframe, Floats
from wrsn_planner.service.console.levels import Gauges, Levels
from wrsn_planner.service.console.workload import Workload
from wrsn_planner.wording import count, some

DAYS = 7
TIGHT = 0.8
"""Above this share of the fleet's time, the estimate's own error could decide the week."""
_MOST_LISTED = 50
_MOST_NAMED = 5
_LEAST_CYCLE = 0.05
"""Of its capacity: what a sensor is taken to use between charges, if it asks as soon as full."""


def week_ahead(
    gauges: Gauges,
    workload: Workload,
    levels: Levels,
    fleet: Sequence[Airframe],
    open_s: Sequence[float],
    all_drones: int,
) -> dict[str, object]:
    """`fleet` has the drones that can take work, and `open_s` each day's flying hours."""
    cycle_j = np.maximum(gauges.target_j - gauges.threshold_j, _LEAST_CYCLE * gauges.capacity_j)
    first_j = np.maximum(cycle_j, gauges.target_j - levels.energy_j)
    first_s, later_s = (workload.drone_s(fleet, j, levels.drain_w) for j in (first_j, cycle_j))
    reachable = np.isfinite(first_s)
    ends_s = DAY_S * np.arange(1, DAYS + 1)[:, None]

    def charges_by_day(first_in_s: Floats) -> Floats:
        """For each day and sensor, how many there have been by the end of that day."""
        since_s = np.maximum(ends_s - first_in_s, 0)
        return np.where(since_s > 0, 1 + np.floor(since_s * levels.drain_w / cycle_j), 0)

    def work_s(charges: Floats) -> Floats:
        first, later = np.minimum(charges, 1), np.maximum(charges - 1, 0)
        work = first[:, reachable] * first_s[reachable] + later[:, reachable] * later_s[reachable]
        return np.asarray(work.sum(axis=1))

    due = charges_by_day(levels.due_in_s)
    available_s = len(fleet) * np.array(open_s)
    # The whole week's work must fit, and by each day that for the sensors that would be empty.
    demands_s = np.append(work_s(charges_by_day(levels.left_s)), work_s(due)[-1])
    supplies_s = np.append(available_s.cumsum(), available_s.sum())
    with np.errstate(divide="ignore", invalid="ignore"):
        loads = np.where(demands_s > 0, demands_s / supplies_s, 0)
    beyond = [gauges.ids[i] for i in np.flatnonzero(~reachable & (due[-1] > 0))]
    daily, needed_s = np.diff(due, axis=0, prepend=0), np.diff(work_s(due), prepend=0)
    days = [
        {
            "from_s": levels.time_s + day * DAY_S,
            "needed_s": float(needed_s[day]),
            "available_s": float(available_s[day]),
            "sensors": int(np.count_nonzero(daily[day])),
            "charges": int(daily[day].sum()),
            "due": _due(gauges, levels, cycle_j, due[day] - daily[day], daily[day]),
        }
        for day in range(DAYS)
    ]
    load, unheard = float(loads.max()), int(np.count_nonzero(~levels.heard))
    return {
        "time_s": levels.time_s,
        "load": load if math.isfinite(load) else None,
        **_verdict(loads, len(fleet), all_drones - len(fleet), beyond, unheard),
        "days": days,
    }


def _due(
    gauges: Gauges, levels: Levels, cycle_j: Floats, before: Floats, charges: Floats
) -> list[dict[str, object]]:
    """The first sensors to fall due on a day, if all were charged on time `before` it."""
    chosen = np.flatnonzero(charges)
    used_j, drain_w = before[chosen] * cycle_j[chosen], levels.drain_w[chosen]
    later_s = np.divide(used_j, drain_w, out=np.zeros(len(chosen)), where=drain_w > 0)
    due_s = levels.time_s + levels.due_in_s[chosen] + later_s
    slack_s = np.divide(
        (gauges.threshold_j - gauges.minimum_j)[chosen],
        drain_w,
        out=np.full(len(chosen), np.inf),
        where=drain_w > 0,
    )
    empty_s = np.where(used_j > 0, due_s + slack_s, levels.time_s + levels.left_s[chosen])
    return [
        {
            "id": gauges.ids[chosen[i]],
            "level": float(levels.energy_j[chosen[i]] / gauges.capacity_j[chosen[i]]),
            "due_s": float(due_s[i]),
            "empty_s": float(empty_s[i]) if math.isfinite(empty_s[i]) else None,
        }
        for i in np.lexsort((empty_s, due_s))[:_MOST_LISTED]
    ]


def _verdict(
    loads: Floats, drones: int, out: int, beyond: list[str], unheard: int
) -> dict[str, object]:
    load, worst = float(loads.max()), int(loads.argmax())
    if not drones:
        reasons = ["Every drone is paused or out of service."]
        level, headline = ("error" if load or beyond else "warning"), "No drone can take work"
    else:
        reasons = [f"The week's work takes {_share(loads[-1], drones)}."]
        if load > max(TIGHT, loads[-1]):
            within = "24 hours" if worst == 0 else f"{worst + 1} days"
            reasons.append(f"Sensors that would be empty in {within} take {_share(load, drones)}.")
        if out:
            reasons.append(f"That leaves out {count(out, 'drone')}, paused or out of service.")
        if beyond:
            reasons.append(f"No drone in service can reach and fill {some(beyond, _MOST_NAMED)}.")
        if load > 1:
            level, headline = "error", "The fleet will fall behind"
        elif beyond:
            level, headline = "error", f"{count(len(beyond), 'sensor')} cannot be charged"
        elif load > TIGHT:
            level, headline = "warning", "The fleet may not keep up"
        else:
            level, headline = "info", "The fleet should keep up"
    if unheard:
        reasons.append(f"For {count(unheard, 'sensor')} not yet heard, the site file is believed.")
    reasons.append("This is an estimate for straight legs and flyable weather.")
    return {"level": level, "headline": headline, "reasons": reasons}


def _share(load: float, drones: int) -> str:
    if math.isinf(load):
        return "time that the flying hours do not give"
    figure = "under 1%" if load < 0.01 else f"about {load:.0%}"
    return f"{figure} of the time of {count(drones, 'drone')}, recharging included"
