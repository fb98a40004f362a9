"""The pages of `wrsn lifetime`: one network under its rules, and the paper's experiments."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.ticker import ScalarFormatter

from wrsn_planner.model import Floats, Point
from wrsn_planner.network import Life, Scenario
from wrsn_planner.network.experiments import AMOUNTS, GridResult, Trend
from wrsn_planner.report.charts import chart, render_chart
from wrsn_planner.report.map import SiteMap
from wrsn_planner.report.page import Cell, Headline, Notice, Section, columns, render_page, table
from wrsn_planner.report.style import BAD, INK, MUTED, colour

_MOST_LINKS = 20_000


def render_lifetime(
    name: str,
    scenario: Scenario,
    lives: Mapping[tuple[str, str], Life],
    chosen: tuple[str, str],
    unit: str,
    advice: str = "",
) -> str:
    life, ids = lives[chosen], scenario.network.ids
    ranked = sorted(lives.items(), key=lambda entry: -entry[1].lifetime)
    rows = [
        (*pair, str(each.lifetime), "none" if each.failed is None else ids[each.failed])
        for pair, each in ranked
    ]
    outcome = (
        "rounds, and all still live"
        if life.failed is None
        else f"rounds, until node {ids[life.failed]} fails"
    )
    return render_page(
        name,
        "Network lifetime",
        [
            Section("Energy", [_energy_chart(life, lives.get(("static", "none")), unit)]),
            Section(
                "Rules",
                [table(("Sink", "Recharge", "Rounds", "First to fail"), rows, numeric=(2,))],
            ),
            Section("Network", [_map(scenario, life)]),
        ],
        headlines=[
            Headline("Lifetime", f"{life.lifetime}", outcome),
            Headline("Sink", chosen[0]),
            Headline("Recharge", chosen[1]),
            Headline("Nodes", f"{len(ids):,}"),
        ],
        notices=[Notice(advice)] if advice else [],
    )


def _energy_chart(life: Life, unaided: Life | None, unit: str) -> Markup:
    series: list[tuple[str, Life, Callable[[Floats], float]]] = [
        ("Weakest node", life, np.min),
        ("Mean", life, np.mean),
    ]
    if unaided is not None:
        series.append(("Weakest with a static sink and no drone", unaided, np.min))
    with chart(wide=True) as axes:
        for index, (_, each, measure) in enumerate(series):
            values = [max(0.0, measure(step.energy)) for step in each.steps]
            axes.plot(range(1, each.lifetime + 1), values, ".-", ms=3, color=colour(index))
        axes.set(xlabel="Round", ylabel=unit, ylim=(0, None))
        key = [(label, colour(index)) for index, (label, _, _) in enumerate(series)]
        return render_chart(axes, "Energy left after each round", key=key)


def _map(scenario: Scenario, life: Life) -> Markup:
    network, drawing = scenario.network, SiteMap(None)
    pairs = np.column_stack(network.links.nonzero())
    pairs = pairs[pairs[:, 0] < pairs[:, 1]]
    if len(pairs) <= _MOST_LINKS:
        drawing.lines(list(network.xy[pairs]), "#c5ccd6", "Radio link", width=0.7)
    sinks = sorted({step.sink for step in life.steps})
    recharged = sorted({step.recharged for step in life.steps if step.recharged is not None})
    for label, paint, size, nodes in (
        ("Served as sink", colour(0), 15, sinks),
        ("Recharged", colour(1), 10, recharged),
        ("Node", MUTED, 4, list(range(len(network)))),
        ("First to fail", BAD, 12, [] if life.failed is None else [life.failed]),
    ):
        points = [Point(x, y) for x, y in network.xy[nodes].tolist()]
        drawing.dots(points, paint, label, tips=[network.ids[node] for node in nodes], size=size)
    return drawing.render("Nodes and their roles")


def render_experiments(results: Sequence[GridResult], trends: Sequence[Trend]) -> str:
    rows = [
        (
            str(trend.experiment),
            trend.paper,
            trend.measured,
            Cell("reproduced", "good") if trend.reproduced else Cell("not reproduced", "warn"),
        )
        for trend in trends
    ]
    percent, nodes = [100 * amount for amount in AMOUNTS], [result.nodes for result in results]
    amount_label = "Recharge (% of a battery)"
    charts = [
        _lines(
            "1 and 2: recharging the sink",
            amount_label,
            percent,
            {r.grid: r.recharging_sink for r in results},
        ),
        _lines(
            "2: recharging the lowest node",
            amount_label,
            percent,
            {r.grid: r.recharging_lowest for r in results},
        ),
        _lines(
            "3: which node to recharge by 30%",
            "Nodes",
            nodes,
            {rule: [r.static(rule, 0.3) for r in results] for rule in ("sink", "lowest")},
        ),
        _lines(
            "4: the sink rules",
            "Nodes",
            nodes,
            {rule: [r.by_sink_rule[rule] for r in results] for rule in results[0].by_sink_rule}
            | {"look-ahead": [r.look_ahead for r in results]},
        ),
    ]
    reproduced = sum(trend.reproduced for trend in trends)
    return render_page(
        "The experiments of Basha and others",
        "Network lifetime",
        [
            Section("Trends", [table(("Experiment", "The paper", "Measured", "Verdict"), rows)]),
            Section("Lifetimes", [columns(*charts)], "In rounds; a run stops at 200."),
        ],
        headlines=[Headline("Trends reproduced", f"{reproduced} of {len(trends)}")],
    )


def _lines(
    title: str, label: str, x: Sequence[float], series: Mapping[str, Sequence[float]]
) -> Markup:
    key = [(name, INK if name == "look-ahead" else colour(i)) for i, name in enumerate(series)]
    with chart() as axes:
        for (_, paint), values in zip(key, series.values(), strict=True):
            axes.semilogy(x, values, ".-", color=paint)
        axes.set_yticks([5, 10, 20, 50, 100, 200])
        axes.yaxis.set_major_formatter(ScalarFormatter())
        axes.minorticks_off()
        axes.set_xlabel(label)
        return render_chart(axes, title, key=key)
