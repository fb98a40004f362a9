"""The preflight of a whole fleet, before any of it is armed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from wrsn_planner.flight.link.listener import FIX_RTK, POSITION
from wrsn_planner.flight.preflight import readiness
from wrsn_planner.flight.preflight.parameters import ParameterCheck, grouped
from wrsn_planner.flight.tracking.observer import Observer
from wrsn_planner.missions.parameters import Finding
from wrsn_planner.model import FlightError, Plan, Point, Site

if TYPE_CHECKING:
    from wrsn_planner.flight.link.link import Link


def require_preflight(
    site: Site,
    plan: Plan,
    checks: Mapping[str, ParameterCheck],
    links: Mapping[str, "Link"],
    wait_s: float,
) -> None:
    """For the drones with sorties. Each of `links` must also stand ready at its start, and has
    `wait_s` for that since it may just have been switched on."""
    flying = {key: check.findings for key, check in checks.items() if plan.sorties_of(key)}
    failed = grouped(flying, blocks=True)
    for drone_id, link in links.items():
        if sorties := plan.sorties_of(drone_id):
            start = sorties[0].origin.position
            found = _await_ready(site, drone_id, link, start, 0.0 if failed else wait_s)
            failed += [f"{drone_id} ({link}): {'; '.join(found)}."] if found else []
    if failed:
        raise FlightError("\n  ".join(["The preflight failed, and nothing was armed.", *failed]))


def fix_findings(
    site: Site, plan: Plan, drone_id: str, link: "Link", wait_s: float
) -> list[Finding]:
    """For a drone that needs an RTK fix, and has none."""
    listener = link.listener
    if not (plan.charges and site.drone_by_id[drone_id].airframe.positions_by("rtk")):
        return []
    listener.wait(lambda: listener.count("GPS_RAW_INT"), wait_s)
    fix = listener.fields("GPS_RAW_INT").get("fix_type")
    message = f"It {readiness.NO_RTK}."
    return [] if fix == FIX_RTK else [Finding("fix_type", fix, FIX_RTK, True, message)]


def _await_ready(site: Site, drone_id: str, link: "Link", start: Point, wait_s: float) -> list[str]:
    drone = site.drone_by_id[drone_id]
    airframe, observer = drone.airframe, Observer(site, drone, link.kind)

    def objections() -> list[str]:
        telemetry = link.listener.latest
        if telemetry is None:
            missing = link.listener.missing
            hint = ", so it probably has no satellite fix" if missing == [POSITION] else ""
            return [f"it sends no {' or '.join(missing) or 'steady telemetry'}{hint}"]
        here = observer.parked_at(telemetry)
        energy_j = observer.energy_j(observer.first(telemetry, 0.0))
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
