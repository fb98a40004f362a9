"""wrsn check"""

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.plan import return_lines


def check(folder: common.FolderArgument, as_json: common.JsonOption = False) -> None:
    """Replay a plan and its mission files against every rule."""
    from wrsn_planner import formats
    from wrsn_planner.checking import check_plan
    from wrsn_planner.missions import analyse_returns

    site, plan = formats.read_plan_folder(folder)
    violations = check_plan(site, plan, missions=formats.read_folder_missions(folder))
    # A plan that breaks a rule may not even be replayable.
    returns = None if violations else analyse_returns(site, plan.sorties)
    if as_json:
        found = list(map(formats.violation_summary, violations))
        summary = returns and formats.returns_summary(returns)
        common.print_json({"violations": found, "returns": summary})
    elif returns is None:
        print("\n".join([*map(str, violations), "Do not fly this plan."]))
    else:
        print(f"No rule is broken in {len(plan.sorties)} sortie(s).")
        if plan.unserved or plan.late:
            print(f"It leaves {len(plan.unserved)} request(s) unserved and {len(plan.late)} late.")
        for line in return_lines(site, returns):
            print(line)
    if violations:
        raise typer.Exit(common.EXIT_FAILED)
