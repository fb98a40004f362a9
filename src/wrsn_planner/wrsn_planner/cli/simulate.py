"""wrsn simulate"""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option
from wrsn_planner.cli.scenario_options import Conditions
from wrsn_planner.wording import count, duration, energy, percent

if TYPE_CHECKING:
    from wrsn_planner.simulation import Outcome

_PAGE_NAME = "simulation.html"


@common.with_groups
def simulate(
    site: common.SiteArgument,
    *,
    policy: Annotated[
        str, option("--policy", "NAME", "auto, uocs, kmeans, mts, njnp, edf or pushwait.")
    ] = "auto",
    out: common.PageOption = None,
    conditions: Conditions,
    check: Annotated[
        bool, typer.Option("--check", help="Run the checker on every sortie, as in flight.")
    ] = False,
    reading: common.SiteAndReadings,
    as_json: common.JsonOption = False,
) -> None:
    """Try days of on-demand charging in simulated time."""
    from wrsn_planner import simulation

    scenario = conditions.scenario(policy)
    loaded = reading.load(site).site
    field = conditions.prepared(loaded, optimises=policy == "auto")
    with common.progress("Simulating") as progress:
        outcome = simulation.simulate(
            field, replace(scenario, check_sorties=check), progress=progress
        )
    least = simulation.fleet_bound(field, scenario)
    if as_json:
        common.print_json({**outcome.summary(), "least_drones": least})
    else:
        print("\n".join(_lines(outcome)))
    if out is not None:
        from wrsn_planner.report.simulation import render_simulation

        common.write_page(out / _PAGE_NAME, render_simulation(field, outcome), as_json)


def _lines(outcome: "Outcome") -> list[str]:
    mean_s, p95_s, account = outcome.mean_latency_s, outcome.p95_latency_s, outcome.energy
    lines = [
        f"Requests:    {outcome.requests:,}, {outcome.missed:,} missed; "
        f"{percent(outcome.success_rate)} in time",
        f"Sensors:     {outcome.uptime:.3%} uptime; {count(outcome.deaths, 'death')}, "
        f"{duration(outcome.dead_sensor_s)} dead in all",
        f"Efficiency:  {outcome.efficiency:.2%}; {energy(account.received_j)} received for "
        f"{energy(account.spent_j)} spent",
        f"Fleet:       {count(outcome.sorties, 'sortie')} by {count(outcome.drones, 'drone')}, "
        f"idle {outcome.idle_fraction:.0%} of the time; {count(outcome.failures, 'failure')}",
    ]
    if mean_s is not None and p95_s is not None:
        lines.insert(1, f"Latency:     {duration(mean_s)} on average; 95% within {duration(p95_s)}")
    return [*lines, *(f"Note:        {note}" for note in outcome.notes)]
