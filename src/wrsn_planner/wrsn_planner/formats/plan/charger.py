"""What a plan counts on from its chargers, as sentences."""

from wrsn_planner.model import Airframe, Plan, Site

_NOTABLE_MISSES = 0.005


def charger_cautions(site: Site, plan: Plan) -> list[str]:
    ways = dict.fromkeys(
        (site.drone_by_id[sortie.drone_id].airframe, charge.on_ground)
        for sortie in plan.sorties
        for charge in sortie.charges
    )
    return list(dict.fromkeys(_caution(*way) for way in ways))


def _caution(airframe: Airframe, on_ground: bool) -> str:
    if airframe.charger_reach_m is None:
        keys = "charger_reach_m" + (" and positioning" if airframe.positioning is None else "")
        return (
            f"The plan counts on the charger's full {airframe.aligned_w:g} W, however far off a "
            f"drone is. Flown chargers reach about 0.2 m; set fleet.{keys}."
        )
    expected = airframe.transfer(on_ground=on_ground)
    power = (
        f"A {'landing' if on_ground else 'hover'} is expected to deliver {expected.power_w:.3g} W "
        f"of the charger's best {airframe.aligned_w:.3g} W."
    )
    if expected.miss_chance < _NOTABLE_MISSES:
        return power
    found = "is tried again" if airframe.charger_feedback else "shows only in a later reading"
    return f"{power} About {expected.miss_chance:.0%} will miss, and a miss {found}."
