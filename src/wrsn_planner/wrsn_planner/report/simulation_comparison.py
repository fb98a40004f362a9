"""The page of `wrsn compare`."""

from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from wrsn_planner.model import Site
from wrsn_planner.report.charts import chart, render_chart
from wrsn_planner.report.page import Cell, Headline, Notice, Section, columns, render_page, table
from wrsn_planner.report.simulation import assumptions
from wrsn_planner.report.simulation_table import HEADERS, aim, answer, method, row
from wrsn_planner.report.style import MUTED, colour
from wrsn_planner.simulation.comparison import Comparison
from wrsn_planner.wording import count

_CHARTS = (
    ("Sensors down", "uptime", "Share of the time (%)"),
    ("Requests answered in time", "success_rate", "%"),
    ("Efficiency", "efficiency", "Received over spent (%)"),
    ("Drones idle", "idle_fraction", "Share of the time (%)"),
)


def render_comparison(site: Site, found: Comparison) -> str:
    headlines = [
        Headline(
            policy,
            count(drones, "drone") if drones else "Not reached",
            f"for {aim(found)}",
            "" if drones else "bad",
        )
        for policy, drones in found.drones_needed.items()
    ]
    rows: list[list[str | Cell]] = []
    for result in found.results:
        policy, drones, uptime, *rest = row(result)
        rows.append(
            [policy, drones, Cell(uptime, "good" if result.reaches(found.uptime) else "bad"), *rest]
        )
    sections = [
        Section(
            "By fleet size", [columns(*(_chart(found, *spec) for spec in _CHARTS))], answer(found)
        ),
        Section("Figures", [table(HEADERS, rows, numeric=range(1, len(HEADERS)))], method(found)),
        Section("Assumed", [assumptions(site, found.scenario)]),
    ]
    notices = [Notice(note, "warn") for note in found.notes]
    return render_page(
        site.name, "Policies compared", sections, headlines=headlines, notices=notices
    )


def _chart(found: Comparison, title: str, measure: str, label: str) -> Markup:
    policies, down = list(found.drones_needed), measure == "uptime"
    with chart() as axes:
        for index, policy in enumerate(policies):
            results = [result for result in found.results if result.policy == policy]
            estimates = [result.estimates[measure] for result in results]
            # Side by side, so that one policy's interval does not hide another's.
            sizes = [r.drones + 0.05 * (index - (len(policies) - 1) / 2) for r in results]
            means = [100 * (1 - e.mean if down else e.mean) for e in estimates]
            below = [0 if e.low is None else 100 * max(0, e.mean - e.low) for e in estimates]
            above = [0 if e.high is None else 100 * max(0, e.high - e.mean) for e in estimates]
            errors = [above, below] if down else [below, above]
            axes.errorbar(
                sizes, means, errors, color=colour(index), marker="o", markersize=4, capsize=2
            )
        key = [(policy, colour(index)) for index, policy in enumerate(policies)]
        if down:
            allowed = 100 * (1 - found.uptime)
            axes.axhline(allowed, color=MUTED, linestyle="--", linewidth=1)
            axes.set_yscale("symlog", linthresh=max(allowed / 10, 1e-4), linscale=0.5)
            axes.yaxis.set_major_formatter("{x:g}")
            axes.set_ylim(0, 100)
            key.append(("allowed", MUTED))
        sizes_tried = [result.drones for result in found.results]
        axes.set_xlim(min(sizes_tried) - 0.6, max(sizes_tried) + 0.6)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set(xlabel="Drones", ylabel=label)
        return render_chart(axes, title, key=key)
