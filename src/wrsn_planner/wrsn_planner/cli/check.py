"""wrsn check"""

import typer

from wrsn_planner.cli import common


def check(folder: common.FolderArgument, as_json: common.JsonOption = False) -> None:
    """Replay a plan and its mission files against every rule."""
    from wrsn_planner.checking import check_plan
    from wrsn_planner.formats import read_folder_missions, read_plan_folder, violation_summary

    site, plan = read_plan_folder(folder)
    violations = check_plan(site, plan, missions=read_folder_missions(folder))
    if as_json:
        common.print_json({"violations": list(map(violation_summary, violations))})
    elif violations:
        print("\n".join([*map(str, violations), "Do not fly this plan."]))
    else:
        print(f"No rule is broken in {len(plan.sorties)} sortie(s).")
        if plan.unserved or plan.late:
            print(f"It leaves {len(plan.unserved)} request(s) unserved and {len(plan.late)} late.")
    if violations:
        raise typer.Exit(common.EXIT_FAILED)
