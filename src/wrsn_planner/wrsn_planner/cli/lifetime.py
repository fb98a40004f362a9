"""wrsn lifetime"""

import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option
from wrsn_planner.wording import duration

if TYPE_CHECKING:
    from wrsn_planner.network import Advice, Scenario

_PAGE_NAME = "lifetime.html"
_MOST_GRID_NODES = 10_000


def lifetime(
    site: Annotated[
        Path | None, typer.Argument(metavar="[SITE]", help="A site file or a list of sensors.")
    ] = None,
    grid: Annotated[
        str | None, option("--grid", "RxC", "A grid in place of a site, such as 8x13.")
    ] = None,
    experiments: Annotated[
        bool, typer.Option("--experiments", help="Run the paper's experiments on its seven grids.")
    ] = False,
    sink: Annotated[
        str | None,
        option(
            "--sink",
            "RULE",
            "static, random, perimeter, linear-program, greedy or look-ahead. With neither "
            "this nor --recharge, all rules are compared and one pair is recommended.",
        ),
    ] = None,
    recharge: Annotated[
        str | None, option("--recharge", "TARGET", "none, sink, lowest or look-ahead.")
    ] = None,
    amount: Annotated[
        float, option("--amount", "FRACTION", "One recharge, as a share of a battery.")
    ] = 0.3,
    horizon: Annotated[
        int, option("--horizon", "N", "Stop after this many rounds.", min=1, max=100_000)
    ] = 200,
    radio_range: Annotated[
        float | None, option("--radio-range", "M", "How far a site's sensors hear each other.")
    ] = None,
    round_s: Annotated[
        float, option("--round", "SECONDS", "On a site, the time between recharges.")
    ] = 3600.0,
    message_every: Annotated[
        float,
        option(
            "--message-every",
            "SECONDS",
            "How often a site's sensors report.",
            callback=common.positive,
        ),
    ] = 60.0,
    send: Annotated[
        float, option("--send", "J", "On a site, the energy to send a message.")
    ] = 0.05,
    receive: Annotated[
        float, option("--receive", "J", "On a site, the energy to receive a message.")
    ] = 0.05,
    out: common.PageOption = None,
    seed: common.SeedOption = 0,
    crs: common.CrsOption = None,
    base: common.BaseOption = None,
    column: common.ColumnOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """How long a multi-hop network lives when a drone recharges one node each round."""
    from wrsn_planner.model import InputError
    from wrsn_planner.network import Radio, Scenario

    if (site is not None) + (grid is not None) + experiments != 1:
        raise InputError("Give one of these: a SITE with --radio-range, --grid, or --experiments.")
    if (site is None) != (radio_range is None):
        raise InputError("A SITE needs --radio-range, and only a SITE takes it.")
    traffic = (round_s, message_every, send, receive) != (3600, 60, 0.05, 0.05)
    if site is None and (traffic or crs or base or column):
        raise InputError(
            "--round, --message-every, --send, --receive, --crs, --base and --column are only for "
            "a SITE."
        )
    if experiments:
        if (sink, recharge, amount, horizon) != (None, None, 0.3, 200):
            raise InputError("--experiments sets its own rules, amounts and horizon.")
        _run_experiments(seed, out, as_json)
    elif site is not None and radio_range is not None:
        radio = Radio(radio_range, 1 / message_every, send, receive)
        loaded = common.load(site, crs, base, None, column).site
        common.say(
            f"Note: each sensor reports every {message_every:g} s; a message takes {send:g} J to "
            f"send and {receive:g} J to receive; one sensor is recharged every {round_s:g} s. "
            "Set --message-every, --send, --receive and --round to your own."
        )
        scenario = Scenario.of_site(loaded, radio, round_s, horizon)
        _run(loaded.name, scenario, sink, recharge, amount, seed, round_s, out, as_json)
    else:
        scenario = Scenario.of_grid(*_rows_and_columns(grid or ""), horizon)
        _run(f"A grid of {grid}", scenario, sink, recharge, amount, seed, None, out, as_json)


def _rows_and_columns(grid: str) -> tuple[int, int]:
    from wrsn_planner.model import InputError

    match = re.fullmatch(r"\s*(\d{1,5})\s*[xX]\s*(\d{1,5})\s*", grid)
    if not match or not 1 <= int(match[1]) * int(match[2]) <= _MOST_GRID_NODES:
        raise InputError(
            f"--grid is '{grid}'; give rows and columns such as 8x13, "
            f"for 1 to {_MOST_GRID_NODES:,} nodes."
        )
    return int(match[1]), int(match[2])


def _run(
    name: str,
    scenario: "Scenario",
    sink: str | None,
    recharge: str | None,
    amount: float,
    seed: int,
    round_s: float | None,
    out: Path | None,
    as_json: bool,
) -> None:
    from wrsn_planner.network import LOOK_AHEAD, advise, live

    advice = advise(scenario, amount, seed) if sink is None and recharge is None else None
    if advice is None:
        chosen = sink or "static", recharge or (LOOK_AHEAD if sink == LOOK_AHEAD else "lowest")
        lives = {chosen: live(scenario, *chosen, amount, seed)}
    else:
        chosen, lives = (advice.sink, advice.recharge), advice.lives
    life, words = lives[chosen], _advice_text(advice, scenario.horizon) if advice else ""
    failed = None if life.failed is None else scenario.network.ids[life.failed]
    if as_json:
        ids = scenario.network.ids
        result: dict[str, object] = {
            "lifetime": life.lifetime,
            "lifetime_s": round_s and life.lifetime * round_s,
            "first_to_fail": failed,
            "sink": chosen[0],
            "recharge": chosen[1],
            "amount": amount,
            "nodes": len(ids),
            "sinks": [ids[step.sink] for step in life.steps],
            "recharged": [None if s.recharged is None else ids[s.recharged] for s in life.steps],
        }
        if advice is not None:
            pairs = [
                {"sink": s, "recharge": r, "lifetime": each.lifetime}
                for (s, r), each in lives.items()
            ]
            result |= {
                "pairs": pairs,
                "least_amount": advice.least_amount,
                "upper_bound": advice.upper_bound,
            }
        common.print_json(result)
    else:
        real_time = f" ({duration(life.lifetime * round_s)})" if round_s else ""
        lives_on = "and every node still lives; see --horizon"
        end = f"until node {failed} fails" if failed else lives_on
        print(f"Lifetime: {life.lifetime} rounds{real_time}, {end}")
        by = "" if chosen[1] == "none" else f" by {amount:.0%}"
        print(f"Rules:    sink {chosen[0]}, recharge {chosen[1]}{by}")
        if advice is not None:
            print("\n".join(["", *_table_lines(advice), "", words]))
    if out is not None:
        from wrsn_planner.report.lifetime import render_lifetime

        unit = "Joules" if round_s else "The grid's units"
        page = render_lifetime(name, scenario, lives, chosen, unit, words)
        common.write_page(out / _PAGE_NAME, page, as_json)


def _table_lines(advice: "Advice") -> list[str]:
    from wrsn_planner.network import LOOK_AHEAD, RECHARGES, SINKS

    lines = [f"{'Sink / recharge':<16}" + "".join(f"{target:>8}" for target in RECHARGES[:-1])]
    for sink in SINKS[:-1]:
        lifetimes = (advice.lives[sink, target].lifetime for target in RECHARGES[:-1])
        lines.append(f"{sink:<16}" + "".join(f"{each:>8}" for each in lifetimes))
    return [*lines, f"{'look-ahead, both':<16}{advice.lives[LOOK_AHEAD, LOOK_AHEAD].lifetime:>24}"]


def _advice_text(advice: "Advice", horizon: int) -> str:
    rules = f"--sink {advice.sink} --recharge {advice.recharge}"
    text = f"Recommended: {rules} --amount {advice.least_amount:g}."
    if advice.upper_bound is not None and advice.upper_bound < horizon:
        text += f" No rule can last more than {advice.upper_bound} rounds without more recharging."
    return text


def _run_experiments(seed: int, out: Path | None, as_json: bool) -> None:
    from wrsn_planner.network.experiments import AMOUNTS, GRIDS, GridResult, run_grid, trends

    results: list[GridResult] = []
    with common.progress("Experiments") as progress:
        for rows, columns in GRIDS:
            progress(len(results) / len(GRIDS), f"{rows}x{columns}")
            results.append(run_grid(rows, columns, seed))
    found = trends(results)
    if as_json:
        grids, verdicts = list(map(asdict, results)), list(map(asdict, found))
        common.print_json({"amounts": AMOUNTS, "grids": grids, "trends": verdicts})
    else:
        for trend in found:
            verdict = "Reproduced" if trend.reproduced else "Not reproduced"
            print(f"{trend.experiment}. {trend.paper}.\n   {verdict}: {trend.measured}")
        print("\nGrid   Best fixed pair  Look-ahead  Upper bound")
        for r in results:
            print(f"{r.grid:<6}{r.best_fixed:>16}{r.look_ahead:>12}{r.upper_bound:>13}")
    if out is not None:
        from wrsn_planner.report.lifetime import render_experiments

        common.write_page(out / _PAGE_NAME, render_experiments(results, found), as_json)
