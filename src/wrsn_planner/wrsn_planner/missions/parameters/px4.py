"""The rules, checked against the source of PX4 of July 2025 and of April 2026."""

import math
from collections.abc import Iterator

from wrsn_planner.airspace import TRACKING_M, airspace_of
from wrsn_planner.missions.parameters.demands import Demands
from wrsn_planner.missions.parameters.outputs import (
    charger_functions,
    output_findings,
    output_names,
)
from wrsn_planner.missions.parameters.return_height import return_height
from wrsn_planner.missions.parameters.rule import (
    Case,
    Finding,
    Rule,
    Table,
    Values,
    above,
    among,
    below,
    other_than,
)
from wrsn_planner.missions.returns import px4
from wrsn_planner.model import Autopilot

TIMING_PARAMETERS = {
    "acceleration_mps2": ("MPC_ACC_HOR",),
    "jerk_mps3": ("MPC_JERK_AUTO",),
    "max_speed_mps": ("MPC_XY_VEL_MAX",),
    "takeoff_speed_mps": ("MPC_TKO_SPEED",),
    "climb_speed_mps": ("MPC_Z_V_AUTO_UP",),
    "descent_speed_mps": ("MPC_Z_V_AUTO_DN",),
    "land_speed_mps": ("MPC_LAND_SPEED",),
    "slow_from_height_m": ("MPC_LAND_ALT1",),
    "slow_below_height_m": ("MPC_LAND_ALT2",),
    "acceptance_radius_m": ("NAV_ACC_RAD",),
    "spool_up_s": ("COM_SPOOLUP_TIME", "MPC_TKO_RAMP_T"),
    "disarm_delay_s": ("COM_DISARM_LAND",),
}
"""Each field of Autopilot is the sum of these PX4 parameters."""

_LONGEST_LAND_DELAY_S = 10.0
_TIME_SPARE = 1.1
"""A sortie may take this much longer than planned."""
_TIMING_TOLERANCE = 0.1
_STOCK_SPOOL_UP_S = 1.0
_SOONEST_DISARM_S = 0.1
_THRESHOLDS = {"BAT_LOW_THR": (0.15, 0.12), "BAT_CRIT_THR": (0.07, 0), "BAT_EMERGEN_THR": (0.05, 0)}
"""PX4's value, and the least that is wanted. The first only warns, and PX4 allows no less."""
_LEAST_BEACON_RADIUS_M, _BEACON_RADIUS_M = 0.1, 1.0
"""PX4 goes on steering for the beacon as it descends, so it need not begin right above it."""
_SHORTEST_BEACON_MEMORY_S, _LONGEST_BEACON_MEMORY_S = 0.5, 2.0
_IN_MISSION, _IN_HOLD = 1, 2
_NO_STICKS = 4
_ON_LINK_LOSS = {0: None, 1: "Hold", 2: "Return", 3: "Land", 5: "Terminate", 6: "Disarm"}
_HOVERS = "it hovers until a pilot or the battery failsafe acts"
_STRAIGHT = "it returns in a straight line, blind to zones and other drones"


def _charger_names(demands: Demands, held: Values) -> Iterator[str]:
    return output_names(demands.airframe.charger_switch, held)


def _charger_findings(demands: Demands, held: Values) -> Iterator[Finding]:
    return output_findings(demands.airframe.charger_switch, held)


def _unexported(demands: Demands) -> list[str]:
    functions = charger_functions(demands.airframe.charger_switch)
    return [f"*_FUNCn of the charger's pin must be {function}" for function in functions]


def _on_link_loss(held: Values) -> str | None:
    if int(held.get("COM_DLL_EXCEPT", 0)) & _IN_MISSION:
        return None
    return _ON_LINK_LOSS.get(int(held.get("NAV_DLL_ACT", -1)), "unknown")


def _failsafe_gauge(held: Values) -> float:
    return held.get("BAT_CRIT_THR", 0.0) if held.get("COM_LOW_BAT_ACT") else 0.0


def _rules(demands: Demands, held: Values) -> Iterator[Rule]:
    yield from _payload(demands)
    if demands.airframe.positions_by("beacon"):
        yield from _precision_landing()
    yield from _links(held)
    yield from _battery(demands)
    yield from _fence(demands)
    yield from _return(demands, held)
    yield from _timing(demands, held)


def _payload(demands: Demands) -> Iterator[Rule]:
    if demands.charges and "land" in demands.airframe.modes:
        # With 1 the output is live only while a safety button is fitted and pressed.
        dead = "a charge on the ground could be counted while the charger's output is dead"
        yield Rule("COM_PREARM_MODE", 2, (Case(other_than(2), dead, blocks=True),))
    elif demands.charges:
        live = "a charger that is on when a flight is cut short stays on after disarming"
        yield Rule("COM_PREARM_MODE", 0, (Case(other_than(0), live),))
    if demands.photos:
        blind = "only a MAVLink camera would take the plan's photos (a change needs a reboot)"
        yield Rule("TRIG_MODE", 4, (Case(other_than(4), blind),))


def _precision_landing() -> Iterator[Rule]:
    hovers = "the drone may hover above a beacon without ever being near enough to descend"
    waits = "the drone waits above a beacon for longer than planned, before it descends"
    cases = (
        Case(below(_LEAST_BEACON_RADIUS_M), hovers, blocks=True),
        Case(below(_BEACON_RADIUS_M), waits),
    )
    yield Rule("PLD_HACC_RAD", _BEACON_RADIUS_M, cases)
    stale = "a drone that finds no beacon may fly back to the one that it has just left"
    cases = (
        Case(above(_LONGEST_BEACON_MEMORY_S), stale, blocks=True),
        Case(below(_SHORTEST_BEACON_MEMORY_S), "a few missed sightings end a precision landing"),
    )
    yield Rule("PLD_BTOUT", 1.0, cases)


def _links(held: Values) -> Iterator[Rule]:
    def on_losing(what: str) -> tuple[Case, ...]:
        return (
            Case(among(5, 6), f"losing {what} stops the motors in the air", blocks=True),
            Case(among(1), f"after losing {what} {_HOVERS}"),
            Case(among(3), f"after losing {what} it lands on whatever is below"),
        )

    yield Rule("COM_RC_IN_MODE", 3, (Case(among(_NO_STICKS), "no pilot can take over"),))
    # In PX4 of 2026 this action can also follow from a mode that cannot run, with any stick input.
    yield Rule("NAV_RCL_ACT", 2, on_losing("the transmitter"))
    if held.get("COM_RC_IN_MODE") != _NO_STICKS:
        both = _IN_MISSION | _IN_HOLD
        leaves = "losing the transmitter takes the drone off its checked route"
        wanted = int(held.get("COM_RCL_EXCEPT", 0)) | both
        yield Rule("COM_RCL_EXCEPT", wanted, (Case(lambda v: int(v) & both != both, leaves),))
    cases = (*on_losing("the link"), Case(among(2), f"after losing the link {_STRAIGHT}"))
    # A mission that is excepted goes on, and the action is left for a drone that waits in Hold.
    excepted = int(held.get("COM_DLL_EXCEPT", 0)) & _IN_MISSION
    yield Rule("NAV_DLL_ACT", 0, cases[:1] if excepted else cases)
    if held.get("NAV_DLL_ACT"):
        yield Rule("COM_DLL_EXCEPT", _IN_MISSION)


def _battery(demands: Demands) -> Iterator[Rule]:
    airframe, longest_s = demands.airframe, demands.longest_s
    falls = "a drone that wrsn cannot reach flies on until its battery is empty"
    yield Rule("COM_LOW_BAT_ACT", 3, (Case(among(0), falls),))
    early = f"PX4 reaches that level before the plan's reserve of {airframe.reserve:g}"
    for name, (stock, least) in _THRESHOLDS.items():
        allowed = float(max(airframe.reserve, least))
        yield Rule(name, min(stock, allowed), (Case(above(allowed + 1e-6), early),))
    returns = "PX4 may cut a sortie short with a Return, by its own estimate of the time left"
    yield Rule("COM_FLTT_LOW_ACT", 0, (Case(among(3), returns),))
    cut = f"a Return cuts short a sortie of {longest_s:.0f} s"
    cases = (
        Case(lambda v: 0 < v < longest_s, cut, blocks=True),
        Case(lambda v: 0 < v < _TIME_SPARE * longest_s, f"{cut} if it runs a little late"),
    )
    yield Rule("COM_FLT_TIME_MAX", -1, cases)
    if airframe.swap_s is None:
        capped = (
            "PX4 counts the charge used since it booted and misses a recharge on a pad, so its "
            "battery failsafe comes ever earlier (a change needs a reboot)"
        )
        yield Rule("BAT1_CAPACITY", -1.0, (Case(above(0), capped),))


def _fence(demands: Demands) -> Iterator[Rule]:
    cases = [Case(among(4), "a breach of the fence stops the motors in the air", blocks=True)]
    if demands.site.fence or demands.site.no_fly:
        cases += [
            Case(among(0, 1), "nothing stops the drone at the fence or at a no-fly zone"),
            Case(among(2), f"after a breach of the fence {_HOVERS}"),
            Case(among(5), "after a breach of the fence it lands there, in the forbidden area"),
        ]
    yield Rule("GF_ACTION", 3, tuple(cases))
    yield _limit("GF_MAX_HOR_DIST", demands.farthest_m, "from")
    yield _limit("GF_MAX_VER_DIST", demands.highest_m, "above")


def _limit(name: str, reach_m: float, direction: str) -> Rule:
    """PX4 arms, and then refuses a mission that goes beyond it. 0 is no limit."""
    sortie = f"a sortie that goes {reach_m:.0f} m {direction} its take-off"
    cases = (
        Case(lambda v: 0 < v <= reach_m, f"PX4 refuses {sortie}", blocks=True),
        Case(lambda v: 0 < v <= reach_m + TRACKING_M, f"{sortie} may breach that limit"),
    )
    return Rule(name, 0.0, cases)


def _return(demands: Demands, held: Values) -> Iterator[Rule]:
    flat = airspace_of(demands.site).ground.flat
    unchecked = "a Return takes another way than the one that the plan was checked for"
    # Types 2 and 4 follow the mission, and so keep clear of the ground.
    cases = (Case(other_than(0, 2, 4), unchecked, not flat), Case(other_than(0), unchecked))
    yield Rule("RTL_TYPE", 0, cases)

    yield return_height(demands, "RTL_RETURN_ALT")

    cone_deg = held.get("RTL_CONE_ANG", px4.CONE_DEG)
    shallow = "a Return that begins near its landing place climbs less than the plan assumes"
    yield Rule("RTL_CONE_ANG", px4.CONE_DEG, (Case(above(px4.CONE_DEG), shallow),))
    wide = Case(above(px4.CONE_RADIUS_M), shallow, blocks=cone_deg > px4.CONE_DEG)
    yield Rule("RTL_MIN_DIST", px4.CONE_RADIUS_M, (wide,) if cone_deg else ())
    cases = (
        Case(below(0), "a Return never lands, and hovers until the battery is empty", blocks=True),
        Case(above(_LONGEST_LAND_DELAY_S), "a Return spends the reserve hovering before it lands"),
    )
    yield Rule("RTL_LAND_DELAY", 0.0, cases)


def _timing(demands: Demands, held: Values) -> Iterator[Rule]:
    """An idealised airframe has no timing to keep, and is flown with PX4's own."""
    autopilot = demands.airframe.autopilot or Autopilot()

    def differs(key: str, least: float, most: float) -> tuple[Case, ...]:
        spare = _TIMING_TOLERANCE * getattr(autopilot, key) + 1e-6
        effect = f"sorties miss their planned time, unless fleet.autopilot.{key} is made to match"
        case = Case(lambda value: not least - spare <= value <= most + spare, effect)
        return (case,) if demands.airframe.autopilot else ()

    for key, (*before, name) in TIMING_PARAMETERS.items():
        wanted = float(getattr(autopilot, key))
        cases: tuple[Case, ...] = ()
        for part in before:
            yield Rule(part, min(_STOCK_SPOOL_UP_S, wanted), differs(key, 0.0, wanted))
            wanted -= min(held.get(part, _STOCK_SPOOL_UP_S), wanted)
        if key == "disarm_delay_s":
            wanted = max(wanted, _SOONEST_DISARM_S)
            armed = "the drone stays armed after it lands"
            cases = (Case(lambda value: value <= 0, armed, blocks=True),)
        yield Rule(name, wanted, cases + differs(key, wanted, wanted))
    # These cap the automatic speeds, and a landing begins at the second.
    up_mps, down_mps = float(autopilot.climb_speed_mps), float(autopilot.descent_speed_mps)
    yield Rule("MPC_Z_VEL_MAX_UP", up_mps, differs("climb_speed_mps", up_mps, math.inf))
    yield Rule("MPC_Z_VEL_MAX_DN", down_mps, differs("descent_speed_mps", down_mps, down_mps))


TABLE = Table(
    _rules, _charger_names, _charger_findings, _unexported, _on_link_loss, _failsafe_gauge
)
