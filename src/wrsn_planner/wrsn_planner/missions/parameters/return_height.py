"""The rule for the return height, which every autopilot has."""

import math

from wrsn_planner.airspace import airspace_of
from wrsn_planner.missions.parameters.demands import Demands
from wrsn_planner.missions.parameters.rule import Case, Rule, above, below

_USUAL_M = 30.0
"""PX4's own. Nothing lower is wanted without a reason, since the site knows no trees."""


def return_height(demands: Demands, name: str, per_m: float = 1.0) -> Rule:
    """`per_m` is how many of the parameter's units make a metre."""
    limits, flat = demands.site.limits, airspace_of(demands.site).ground.flat
    needed_m, limit_m = demands.return_height_m, demands.return_limit_m
    wanted_m = float(max(needed_m, min(_USUAL_M, math.floor(limits.ceiling_m), limit_m)))
    # With only the site known, each sortie is judged again before it is armed.
    sure_m = min(needed_m, _USUAL_M) if flat else needed_m if demands.planned else 0.0
    low = f"a Return can pass too near the ground, or hit it: it needs {needed_m:g} m"
    high = f"a Return climbs through the ceiling of {limits.ceiling_m:g} m"
    cases = (
        Case(below(per_m * sure_m), low, blocks=True),
        Case(below(per_m * needed_m), low),
        Case(above(per_m * max(limit_m, wanted_m)), "a Return climbs through the floor of a zone"),
        Case(above(per_m * max(limits.ceiling_m, wanted_m)), high),
    )
    return Rule(name, per_m * wanted_m, cases)
