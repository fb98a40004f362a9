"""wrsn demo"""

from pathlib import Path

from wrsn_planner.cli import common

_ITERATIONS = 5000


def demo(
    out: common.OutOption = Path("out/demo"),
    px4: common.Px4Option = None,
    ardupilot: common.ArduPilotOption = None,
    speed: common.SpeedOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Plan the example site and fly it on simulated vehicles."""

    from wrsn_planner import api
    from wrsn_planner.cli.fly import fly
    from wrsn_planner.cli.plan import summary_lines
    from wrsn_planner.examples import ORCHARD
    from wrsn_planner.missions import analyse_returns
    from wrsn_planner.sitl.ardupilot.install import flown_by_arducopter

    common.say(f"Planning the example site, {ORCHARD}")
    loaded = common.load(ORCHARD)
    site = flown_by_arducopter(loaded.site) if ardupilot and not px4 else loaded.site
    common.compile_once()
    planned = api.plan(site, objective="makespan", iterations=_ITERATIONS)
    returns = analyse_returns(planned.site, planned.plan.sorties)
    api.write_checked(planned, out, loaded.notes, returns)
    common.say("\n".join(summary_lines(planned.site, planned.plan, returns)))
    # A battery on PX4 would make the demo wait for every recharge.
    faults = None if px4 or ardupilot else ["gauge=sag"]
    fly(out, px4=px4, ardupilot=ardupilot, speed=speed, fault=faults, as_json=as_json)
