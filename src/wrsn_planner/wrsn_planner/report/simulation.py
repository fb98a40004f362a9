"""The page of `wrsn simulate`."""

import math
from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from wrsn_planner.model import Floats, Site
from wrsn_planner.report.charts import chart, render_chart, time_axis
from wrsn_planner.report.map import SiteMap
from wrsn_planner.report.page import Headline, Notice, Section, columns, facts, render_page, table
from wrsn_planner.report.style import BAD, GOOD, colour
from wrsn_planner.simulation import Outcome, Scenario, fleet_bound
from wrsn_planner.wording import count, duration, energy, percent

_WINDOW = 5
"""Rates are taken over this many samples: a twenty-fourth of the run."""


def render_simulation(site: Site, outcome: Outcome) -> str:
    latency_s, account = outcome.mean_latency_s, outcome.energy
    headlines = [
        Headline(
            "Uptime",
            f"{outcome.uptime:.3%}",
            f"{count(outcome.deaths, 'death')}, {duration(outcome.dead_sensor_s)} dead",
            "bad" if outcome.deaths else "good",
        ),
        Headline(
            "In time",
            percent(outcome.success_rate),
            f"{outcome.missed:,} of {count(outcome.requests, 'request')} missed",
        ),
        Headline(
            "Efficiency",
            f"{outcome.efficiency:.2%}",
            f"{energy(account.received_j)} for {energy(account.spent_j)}",
        ),
        Headline("Latency", "none" if latency_s is None else duration(latency_s), "on average"),
        Headline(
            "Idle",
            f"{outcome.idle_fraction:.0%}",
            f"of the time of {count(outcome.drones, 'drone')}",
        ),
    ]
    sections = [
        Section("Over time", [columns(*_charts(outcome))]),
        Section("Sensors", _sensors(site, outcome)),
        Section("Fleet", [_fleet(site, outcome)]),
        Section("Assumed", [assumptions(site, outcome.scenario)]),
    ]
    kind = f"{outcome.scenario.days:g}-day simulation under {outcome.scenario.policy}"
    notices = [Notice(note, "warn") for note in outcome.notes]
    return render_page(site.name, kind, sections, headlines=headlines, notices=notices)


def assumptions(site: Site, scenario: Scenario) -> Markup:
    hours, every_s = scenario.hours, scenario.failure_every_s
    bursts = f"{scenario.bursts_per_day:g} a day, {scenario.burst_factor:g} times the drain"
    bursts += f" for {duration(scenario.burst_s)}"
    drain_w = sum(sensor.drain_w for sensor in site.sensors)
    return facts(
        [
            ("Sensors", f"{len(site.sensors):,}, draining {drain_w:.3g} W in all"),
            ("Pads", str(len(site.pads))),
            ("Spread of drain", f"{scenario.drain_spread:g}"),
            ("Bursts", bursts if scenario.bursts_per_day else "none"),
            ("Failures", f"every {duration(every_s)} of flight" if every_s else "none"),
            (
                "Flying hours",
                f"{_clock(hours.opens_s)} to {_clock(hours.closes_s)}" if hours else "all day",
            ),
            (
                "Longest wait",
                duration(scenario.max_wait_s) if scenario.max_wait_s < math.inf else "no limit",
            ),
            ("Seed", str(scenario.seed)),
        ]
    )


def _clock(seconds: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(seconds / 60), 60))


def _charts(outcome: Outcome) -> list[Markup]:
    def series(name: str) -> Floats:
        return np.array([getattr(sample, name) for sample in outcome.samples], dtype=float)

    def rate(top: str, bottom: str) -> Floats:
        tops, bottoms = (np.concatenate([np.zeros(_WINDOW), series(n)]) for n in (top, bottom))
        gained = bottoms[_WINDOW:] - bottoms[:-_WINDOW]
        return (tops[_WINDOW:] - tops[:-_WINDOW]) / np.where(gained > 0, gained, np.nan)

    times_s = series("time_s")
    lately = f"Over the last {duration(_WINDOW * outcome.samples[0].time_s)}."
    so_far = 100 * (1 - series("missed") / np.maximum(series("requests"), 1))
    waiting = [("waiting", series("waiting"), colour(0)), ("dead", series("dead"), BAD)]
    efficiency = (
        100 * series("received_j") / np.where(series("spent_j") > 0, series("spent_j"), np.nan)
    )
    return [
        _lines(times_s, "Sensors waiting and dead", "Sensors", waiting),
        _lines(times_s, "Dead time so far", "Sensor hours", [("", series("dead_s") / 3600, BAD)]),
        _lines(times_s, "Requests in time so far", "%", [("", so_far, GOOD)]),
        _lines(
            times_s, "Efficiency so far", "Received over spent (%)", [("", efficiency, colour(0))]
        ),
        _lines(
            times_s,
            "Latency",
            "Hours",
            [("", rate("latency_s", "answered") / 3600, colour(0))],
            lately,
        ),
        _lines(
            times_s,
            "Drones idle",
            "%",
            [("", 100 * rate("idle_s", "time_s") / outcome.drones, colour(0))],
            lately,
        ),
    ]


def _lines(
    times_s: Floats,
    title: str,
    label: str,
    lines: Sequence[tuple[str, ArrayLike, str]],
    caption: str = "",
) -> Markup:
    with chart() as axes:
        for _, values, paint in lines:
            axes.plot(times_s, values, color=paint)
        time_axis(axes, float(times_s[-1]))
        axes.locator_params(axis="y", steps=[1, 2, 5, 10])  # no ticks at 2.5 sensors
        top = 1.04 * max(axes.get_ylim()[1], 1.0)
        axes.set(ylabel=label, ylim=(-0.02 * top, top))
        key = [(name, paint) for name, _, paint in lines if name]
        return render_chart(axes, title, caption=caption, key=key)


def _sensors(site: Site, outcome: Outcome) -> list[Markup]:
    dead_s, picture = outcome.dead_s_by_sensor, SiteMap(site)
    for died, paint, label in ((False, GOOD, "never died"), (True, BAD, "died")):
        if group := [sensor for sensor in site.sensors if (sensor.id in dead_s) == died]:
            tips = [f"{s.id}: dead for {duration(dead_s[s.id])}" if died else s.id for s in group]
            picture.dots([sensor.position for sensor in group], paint, label, tips=tips)
    picture.stations(site.stations)
    worst = sorted(dead_s, key=lambda name: -dead_s[name])
    rows = [
        [name, duration(dead_s[name]), f"{1 - dead_s[name] / outcome.scenario.end_s:.2%}"]
        for name in worst
    ]
    listed = (
        [table(("Sensor", "Dead for", "Uptime"), rows, numeric=(1, 2), limit=10)] if rows else []
    )
    return [picture.render(title="Map"), *listed]


def _fleet(site: Site, outcome: Outcome) -> Markup:
    return facts(
        [
            ("Sorties", f"{outcome.sorties:,}, of which {outcome.diversions:,} changed course"),
            ("Charges", f"{outcome.charges:,}, of which {outcome.top_ups:,} were not asked for"),
            ("Failures", f"{outcome.failures:,}"),
            ("Lowest battery", f"{outcome.lowest_battery:.0%}"),
            ("No fewer could keep up", count(fleet_bound(site, outcome.scenario), "drone")),
        ]
    )
