"""What charges of several sizes cost in a hover and on the ground, for the field guide.

python -m benchmarks.hover_or_land
"""

from dataclasses import replace

from wrsn_planner import api
from wrsn_planner.model import BASE_ID, Airframe, Drone, GeoPoint, Point, Sensor, Site, Station
from wrsn_planner.model.coils import POSITIONINGS

NEEDS_J = (20.0, 1000.0, 20_000.0)
AIRFRAME = Airframe(
    charge_height_m=0.3,
    charger_w=14.0,
    charger_efficiency=0.35,
    charger_reach_m=0.3,
    positioning=POSITIONINGS["rtk"],
)


def cost(need_j: float, airframe: Airframe) -> str:
    sensor = Sensor("s", Point(200.0, 0.0), need_j, 0.0)
    base, drones = Station(BASE_ID, Point(0.0, 0.0)), (Drone("d", airframe),)
    site = Site("one sensor", GeoPoint(47.0, 8.0), base, (sensor,), drones)
    plan = api.plan(site, iterations=100).plan
    if plan.unserved:
        return plan.unserved[0].reason
    energy_wh, minutes = plan.energy_j / 3600, plan.makespan_s / 60
    return f"{energy_wh:.1f} Wh, {minutes:.0f} min, {len(plan.charges)} visit(s)"


def main() -> None:
    print("| The sensor lacks | Hover | Land |\n|---|---|---|")
    for need_j in NEEDS_J:
        hover, land = (cost(need_j, replace(AIRFRAME, charge_mode=m)) for m in ("hover", "land"))
        print(f"| {need_j:,.0f} J | {hover} | {land} |")


if __name__ == "__main__":
    main()
