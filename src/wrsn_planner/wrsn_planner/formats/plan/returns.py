"""What a plan's Returns would do, as JSON and as sentences."""

from collections import defaultdict
from typing import Any

from wrsn_planner.firmware import return_height_name
from wrsn_planner.missions import Returns, Stretch
from wrsn_planner.model import Site

_MOST_NAMED = 3


def returns_summary(returns: Returns) -> dict[str, Any]:
    """As --json prints it."""
    return {
        "height_m": returns.height_m,
        "highest_m": returns.highest_m,
        "longest_m": returns.longest_m,
        "exposed_m": returns.exposed_m,
        "exposed_s": returns.exposed_s,
        "stretches": [
            {
                "drone": stretch.drone_id,
                "sortie": stretch.sortie,
                "hazard": stretch.hazard,
                "name": stretch.name,
                "start_s": stretch.start_s,
                "end_s": stretch.end_s,
                "length_m": stretch.length_m,
            }
            for stretch in returns.stretches
        ],
    }


def hazard_text(stretch: Stretch) -> str:
    """Words to follow "a Return would"."""
    return {
        "no-fly": f"cross the no-fly zone '{stretch.name}'",
        "fence": "leave the fence",
        "terrain": "cross ground that the terrain model lacks",
        "spot": "land where another drone may stand",
    }[stretch.hazard]


def return_cautions(site: Site, returns: Returns) -> list[str]:
    """What a crew should know. None of it breaks a rule, since no Return is planned."""
    cautions = []
    if returns.highest_m > site.limits.ceiling_m:
        cautions.append(
            f"A Return at {returns.height_m:g} m would fly up to {returns.highest_m:.0f} m above "
            f"the ground, and the ceiling is {site.limits.ceiling_m:g} m."
        )
    if returns.height_m <= returns.most_height_m < site.limits.ceiling_m:
        cautions.append(
            f"With {return_height_name(site)} above {returns.most_height_m:g} m, a Return would "
            "climb through the floor of a no-fly zone."
        )
    if returns.stretches:
        seconds: dict[str, float] = defaultdict(float)
        for stretch in returns.stretches:
            seconds[hazard_text(stretch)] += stretch.end_s - stretch.start_s
        worst = sorted(seconds, key=lambda text: -seconds[text])
        more = f", or meet {len(worst) - _MOST_NAMED} more hazard(s)" * (len(worst) > _MOST_NAMED)
        cautions.append(
            f"For {returns.exposed_s:,.0f} s of the {returns.flight_s:,.0f} s of flight, a Return "
            f"would {', or '.join(worst[:_MOST_NAMED])}{more}."
        )
    return cautions
