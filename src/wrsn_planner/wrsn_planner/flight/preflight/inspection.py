"""The preflight of a whole fleet that wrsn did not start, before any of it is armed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from wrsn_planner.airspace import airspace_of
from wrsn_planner.flight.link.listener import POSITION
from wrsn_planner.flight.preflight import readiness
from wrsn_planner.model import Airframe, FlightError, Plan, Point, Site

if TYPE_CHECKING:
    from wrsn_planner.flight.link.link import Link

_TIMING_PARAMETERS = {
    "MPC_ACC_HOR": "acceleration_mps2",
    "MPC_XY_VEL_MAX": "max_speed_mps",
    "MPC_Z_V_AUTO_UP": "climb_speed_mps",
    "MPC_Z_V_AUTO_DN": "descent_speed_mps",
    "MPC_LAND_SPEED": "land_speed_mps",
}
_TOLERANCE = 0.1
_ON_LINK_LOSS = {0: None, 1: "Hold", 2: "Return", 3: "Land", 5: "Terminate", 6: "Disarm"}


def require_preflight(site: Site, plan: Plan, links: Mapping[str, "Link"], wait_s: float) -> None:
    """Gives a vehicle that has just been switched on `wait_s` to become ready."""
    failed = []
    for drone_id, link in links.items():
        if sorties := plan.sorties_of(drone_id):
            found = _await_ready(site, drone_id, link, sorties[0].origin.position, wait_s)
            failed += [f"  {drone_id} ({link}): {'; '.join(found)}."] if found else []
            wait_s = 0.0 if found else wait_s
    if failed:
        raise FlightError("\n".join(["The preflight failed, and nothing was armed.", *failed]))


def timing_warnings(drone_id: str, airframe: Airframe, link: "Link") -> list[str]:
    if link.kind == "built-in" or airframe.autopilot is None:
        return []
    warnings = []
    for name, key in _TIMING_PARAMETERS.items():
        held, planned = link.parameter(name), getattr(airframe.autopilot, key)
        if held is not None and abs(held - planned) > _TOLERANCE * planned:
            warnings.append(
                f"{drone_id} has {name} = {held:g}, and the plan assumes {planned:g} "
                f"(fleet.autopilot.{key}). Its sorties will not take their planned time."
            )
    return warnings


def camera_warnings(drone_id: str, plan: Plan, link: "Link") -> list[str]:
    if link.kind == "built-in" or not any(s.takes_photos for s in plan.sorties_of(drone_id)):
        return []
    if link.parameter("TRIG_MODE", integer=True) != 0:
        return []
    return [
        f"{drone_id} has TRIG_MODE = 0, so its trigger takes none of the plan's photos. "
        "Set it to 4 and reboot, unless a MAVLink camera takes them."
    ]


def link_loss_action(link: "Link") -> str | None:
    """What the autopilot is set to do without a ground station; None if it just goes on."""
    if link.kind == "built-in":
        return None
    value = link.parameter("NAV_DLL_ACT", integer=True)
    return "unknown" if value is None else _ON_LINK_LOSS.get(int(value), "unknown")


def _await_ready(site: Site, drone_id: str, link: "Link", start: Point, wait_s: float) -> list[str]:
    airframe, projection = site.drone_by_id[drone_id].airframe, airspace_of(site).projection

    def objections() -> list[str]:
        telemetry = link.listener.latest
        if telemetry is None:
            missing = link.listener.missing
            hint = ", so it probably has no satellite fix" if missing == [POSITION] else ""
            return [f"it sends no {' or '.join(missing) or 'steady telemetry'}{hint}"]
        here = Point(*projection.to_local(telemetry.lat, telemetry.lon))
        energy_j = None if telemetry.battery is None else telemetry.battery * airframe.battery_j
        found = readiness.objections(
            telemetry, airframe, away_m=here.distance_m(start), energy_j=energy_j
        )
        # PX4 judges this for its present mode, and Mission without a mission never passes.
        if not telemetry.can_arm and telemetry.mode == "hold" and not found:
            texts = link.listener.warnings_since(0.0)[-2:]
            found.append("; ".join(["its autopilot is not ready to arm (SYS_STATUS)", *texts]))
        return found

    link.listener.wait(lambda: not objections(), wait_s)
    return objections()
