"""The rules, checked against the source of ArduCopter 4.6. Its lengths are mostly centimetres."""

import math
from collections.abc import Iterator

from wrsn_planner.airspace import TRACKING_M, airspace_of
from wrsn_planner.firmware import ARDUPILOT
from wrsn_planner.firmware.ardupilot import SET_RELAY
from wrsn_planner.firmware.ardupilot_timing import VERTICAL_ACCELERATION_MPS2
from wrsn_planner.missions.parameters.demands import Demands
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
from wrsn_planner.model import Airframe

_CM = 100.0
_TIMING = {
    "WPNAV_ACCEL": ("acceleration_mps2", _CM),
    "WPNAV_JERK": ("jerk_mps3", 1.0),
    "WPNAV_SPEED_UP": ("climb_speed_mps", _CM),
    "WPNAV_SPEED_DN": ("descent_speed_mps", _CM),
    "WPNAV_RADIUS": ("acceptance_radius_m", _CM),
    "LAND_SPEED": ("land_speed_mps", _CM),
    "LAND_ALT_LOW": ("slow_below_height_m", _CM),
}
_TIMING_TOLERANCE = 0.1
_LONGEST_LOITER_MS = 10_000
_FENCE_HEIGHT, _FENCE_CIRCLE, _FENCE_OUTLINES = 1, 2, 4
_GOES_ON_WITHOUT_STICKS = 1 | 4
_GOES_ON_WITHOUT_LINK = 2
_ON_LINK_LOSS = {0: None, 1: "Return", 2: "Return", 5: "Land", 7: "Brake"}
_WIDEST_FENCE_M, _HIGHEST_FENCE_M = 10_000.0, 1000.0
_HOVERS = "it hovers until a pilot or the battery failsafe acts"


def _rules(demands: Demands, held: Values) -> Iterator[Rule]:
    if demands.photos:
        yield Rule("CAM1_TYPE", 1, (Case(among(0), "no camera takes the plan's photos"),))
    restarts = "a mission that was held begins again at its first item"
    yield Rule("MIS_RESTART", 0, (Case(other_than(0), restarts, blocks=True),))
    yield from _links(held)
    yield from _battery(demands, held)
    yield from _fence(demands, held)
    yield from _return(demands)
    yield from _timing(demands)


def _links(held: Values) -> Iterator[Rule]:
    cases: tuple[Case, ...] = (
        Case(among(3), "after losing the transmitter it lands on whatever is below"),
        Case(among(7), f"after losing the transmitter {_HOVERS}"),
    )
    yield Rule("FS_THR_ENABLE", 1, cases)
    options, both = int(held.get("FS_OPTIONS", 16)), _GOES_ON_WITHOUT_STICKS
    leaves = "losing the transmitter takes the drone off its checked route"
    off_route = Case(lambda value: int(value) & both != both, leaves)
    yield Rule("FS_OPTIONS", options | both, (off_route,) if held.get("FS_THR_ENABLE", 1) else ())
    cases = (
        Case(among(5), "after losing the link it lands on whatever is below"),
        Case(among(7), f"after losing the link {_HOVERS}"),
        Case(other_than(0), "after losing the link it leaves its checked route"),
    )
    yield Rule("FS_GCS_ENABLE", 0, () if options & _GOES_ON_WITHOUT_LINK else cases)


def _battery(demands: Demands, held: Values) -> Iterator[Rule]:
    yield Rule("BATT_MONITOR", 4, (Case(among(0), "it reports no battery", blocks=True),))
    stops = Case(among(5), "a low battery stops the motors in the air", blocks=True)
    falls = Case(among(0), "a drone that wrsn cannot reach flies on until its battery is empty")
    yield Rule("BATT_FS_LOW_ACT", 0, (stops,))
    yield Rule("BATT_FS_CRT_ACT", 2, (stops, falls))
    counted = (
        "it counts the charge used since it booted and misses a recharge on a pad, so its battery "
        "failsafe comes ever earlier, and then it does not arm until it is rebooted"
    )
    for name in ("BATT_LOW_MAH", "BATT_CRT_MAH"):
        yield Rule(name, 0, (Case(above(0), counted),) if demands.airframe.swap_s is None else ())


def _fence(demands: Demands, held: Values) -> Iterator[Rule]:
    """It does not arm with a fence that is on and empty, so the circle and the height stay on."""
    zoned = bool(demands.site.fence or demands.site.no_fly)
    unguarded = "nothing stops the drone at the fence or at a no-fly zone"

    def if_zoned(*cases: Case) -> tuple[Case, ...]:
        return cases if zoned else ()

    yield Rule("FENCE_ENABLE", 1, if_zoned(Case(among(0), unguarded)))
    without = Case(lambda value: not int(value) & _FENCE_OUTLINES, unguarded)
    yield Rule("FENCE_TYPE", _FENCE_HEIGHT | _FENCE_CIRCLE | _FENCE_OUTLINES, if_zoned(without))
    lands = Case(among(2), "after a breach of the fence it lands there, in the forbidden area")
    hovers = Case(among(4), f"after a breach of the fence {_HOVERS}")
    yield Rule("FENCE_ACTION", 1, if_zoned(Case(among(0), unguarded), lands, hovers))
    kinds = int(held.get("FENCE_TYPE", 0)) if held.get("FENCE_ENABLE") else 0
    # The height also caps a Return.
    highest_m = max(demands.highest_m, demands.return_height_m + held.get("FENCE_MARGIN", 2.0))
    for name, kind, reach_m, wanted_m, direction in (
        ("FENCE_RADIUS", _FENCE_CIRCLE, demands.farthest_m, _WIDEST_FENCE_M, "from"),
        ("FENCE_ALT_MAX", _FENCE_HEIGHT, highest_m, _HIGHEST_FENCE_M, "above"),
    ):
        cut = f"the fence cuts short a flight that goes {reach_m:.0f} m {direction} its take-off"
        cases = (Case(below(reach_m + TRACKING_M), cut, blocks=True),) if kinds & kind else ()
        yield Rule(name, max(wanted_m, float(math.ceil(2 * reach_m))), cases)
    yield Rule("FENCE_MARGIN", 2.0)


def _return(demands: Demands) -> Iterator[Rule]:
    uneven = not airspace_of(demands.site).ground.flat
    unchecked = "a Return takes another way than the one that the plan was checked for"
    yield Rule("RALLY_LIMIT_KM", 0.0, (Case(above(0), unchecked, blocks=uneven),))
    yield Rule("RALLY_INCL_HOME", 1, (Case(other_than(1), unchecked, blocks=uneven),))
    yield Rule("RTL_ALT_TYPE", 0, (Case(other_than(0), unchecked),))
    yield return_height(demands, "RTL_ALT", _CM)
    # The cone's tip is at the height of the take-off, whatever the ground under the rally point.
    shallow = "a Return near its landing place climbs less than the plan assumes"
    too_flat = Case(lambda v: v >= 0.5 if uneven else 0.5 <= v < 1, shallow, blocks=uneven)
    yield Rule("RTL_CONE_SLOPE", 0.0, (too_flat,))
    yield Rule("RTL_CLIMB_MIN", 0, (Case(above(0), "a Return climbs more than the plan assumes"),))
    hovers = "a Return never lands, and hovers until the battery is empty"
    yield Rule("RTL_ALT_FINAL", 0, (Case(above(0), hovers, blocks=True),))
    waits = "a Return spends the reserve hovering before it lands"
    yield Rule("RTL_LOIT_TIME", 0, (Case(above(_LONGEST_LOITER_MS), waits),))
    slow = "a Return takes longer than the plan assumes"
    speed_cms = round(_CM * px4.SPEED_MPS)
    yield Rule("RTL_SPEED", 0, (Case(lambda value: 0 < value < speed_cms, slow),))


def _timing(demands: Demands) -> Iterator[Rule]:
    airframe = demands.airframe
    autopilot = airframe.autopilot or ARDUPILOT.autopilot

    def near(name: str, wanted: float, effect: str) -> Rule:
        case = Case(lambda value: abs(value - wanted) > _TIMING_TOLERANCE * wanted, effect)
        return Rule(name, wanted, (case,) if airframe.autopilot else ())

    late = "sorties miss their planned time"
    for name, (key, scale) in _TIMING.items():
        effect = f"{late}, unless fleet.autopilot.{key} is made to match"
        yield near(name, float(scale * getattr(autopilot, key)), effect)
    yield near("WPNAV_ACCEL_Z", _CM * VERTICAL_ACCELERATION_MPS2, late)
    yield near("LAND_SPEED_HIGH", 0, late)
    forgets = "a mission that was held goes on at another speed than its own"
    yield near("WPNAV_SPEED", _CM * airframe.cruise_speed_mps, forgets)


def relay_of(airframe: Airframe) -> str:
    """What the names of the charger's parameters begin with."""
    return f"RELAY{round(airframe.charger_switch.on[0] or 0) + 1}"


def _charger_names(demands: Demands, held: Values) -> Iterator[str]:
    if demands.airframe.charger_switch.command == SET_RELAY:
        yield f"{relay_of(demands.airframe)}_FUNCTION"
        if held.get(f"{relay_of(demands.airframe)}_FUNCTION"):
            yield from (f"{relay_of(demands.airframe)}_{name}" for name in ("PIN", "DEFAULT"))


def _charger_findings(demands: Demands, held: Values) -> Iterator[Finding]:
    command, relay = demands.airframe.charger_switch.command, relay_of(demands.airframe)
    if command != SET_RELAY:
        message = (
            f"charger_switch sends command {command}, and only with {SET_RELAY} can the parameters "
            "show that the charger follows. Try the switch on the bench."
        )
        yield Finding("charger_switch", command, SET_RELAY, False, message)
        return
    dead = "the charger would never switch on"
    rules = [Rule(f"{relay}_FUNCTION", 1, (Case(other_than(1), dead, blocks=True),))]
    if held.get(f"{relay}_FUNCTION"):
        live = "the charger may be on from power-up until the first charge"
        rules.append(Rule(f"{relay}_DEFAULT", 0, (Case(other_than(0), live, blocks=True),)))
        if (pin := held.get(f"{relay}_PIN", -1)) < 0:
            message = f"{relay}_PIN is {pin:g}, so {dead}. Set it to the charger's pin."
            yield Finding(f"{relay}_PIN", pin, None, True, message)
    yield from filter(None, (rule.judge(held) for rule in rules))


def _unexported(demands: Demands) -> list[str]:
    notes = ["BATT_CRT_VOLT must be your pack's lowest safe voltage under load"]
    if demands.airframe.charger_switch.command == SET_RELAY:
        relay = relay_of(demands.airframe)
        notes.append(f"{relay}_FUNCTION must be 1, and {relay}_PIN the charger's pin")
    return notes


def _on_link_loss(held: Values) -> str | None:
    if int(held.get("FS_OPTIONS", 0)) & _GOES_ON_WITHOUT_LINK:
        return None
    return _ON_LINK_LOSS.get(int(held.get("FS_GCS_ENABLE", -1)), "unknown")


# Its battery failsafe goes by volts or by charge used, and not by the gauge.
TABLE = Table(_rules, _charger_names, _charger_findings, _unexported, _on_link_loss, lambda _: 0.0)
