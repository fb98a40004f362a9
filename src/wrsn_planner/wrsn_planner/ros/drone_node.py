"""One vehicle's node: it obeys its planner's orders through MAVSDK, and publishes its state."""

import math
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from sensor_msgs.msg import BatteryState, NavSatFix, NavSatStatus

from wrsn_planner.airspace import Projection
from wrsn_planner.flight import parse_address
from wrsn_planner.flight.executor.phases import Phase
from wrsn_planner.flight.link.connection import connect
from wrsn_planner.flight.link.link import Link
from wrsn_planner.flight.messages import Report
from wrsn_planner.flight.preflight.parameters import ParameterCheck
from wrsn_planner.model import InputError, Site
from wrsn_planner.ros import topics
from wrsn_planner.ros.authority import ACTION, Seat
from wrsn_planner.ros.convert import or_nan, result_message
from wrsn_planner.ros.convert_flight import order_from, state_message
from wrsn_planner.ros.node import Lifetime, diagnosis, header, run_node
from wrsn_planner.ros.parameters import DroneParameters, declare
from wrsn_planner.ros.sites import drone_namespaces, read_site, site_digest, state_folder
from wrsn_planner.ros.sortie_action import SortieAction

FIRST_PORT = 14540


class DroneNode:
    def __init__(self, node: Any, lifetime: Lifetime) -> None:
        self._node = node
        self._lifetime = lifetime
        self._parameters = parameters = declare(node, DroneParameters)
        site = read_site(parameters.site).site
        self._drone = site.drone_by_id[_own_drone(node.get_namespace(), parameters.drone_id, site)]
        self._site_id = site_digest(site)
        self._projection = Projection(site.origin)
        self._disobedience = ""
        self._published: Report | None = None
        self._state = topics.STATE.publisher(node)
        self._results = topics.CHARGE_RESULTS.publisher(node)
        self._fix = topics.FIX.publisher(node)
        self._battery = topics.BATTERY.publisher(node)
        self._diagnostics = topics.DIAGNOSTICS.publisher(node)

        index = site.drones.index(self._drone)
        url = _url(parameters, FIRST_PORT + index)
        folder = state_folder(parameters.state_dir, site) / "drones" / self._drone.id
        link = _connect(lifetime, url, index, parameters, node.get_logger())
        self._check = check = ParameterCheck(site, self._drone.id, link)
        check.read()
        lifetime.enter_context(check.watching())
        self._logged: set[str] = set()
        self._seat = Seat(
            site, self._drone.id, link, check, folder, parameters, self._publish_state
        )
        lifetime.callback(self._seat.close)
        lifetime.callback(self._say_what_follows)
        self._action = SortieAction(node, site, self._seat)
        topics.ORDER.subscribe(node, self._on_order)
        node.create_timer(0.2, self._publish_telemetry)
        node.create_timer(1.0, self._diagnose)
        node.get_logger().info(f"{self._drone.id} is {link} ({link.kind}).")
        self._log_findings()

    def _on_order(self, message: Any) -> None:
        if message.site_id != self._site_id:
            refusal: str | None = "the planner has another site; give every node the same one"
        else:
            refusal = self._seat.claim(message.commander or "unnamed")
        if refusal is None:
            self._seat.runner.obey(order_from(message, self._drone.id))
        elif self._seat.runner.latest is not None:
            self._node.get_logger().warning(
                f"Ignoring orders: {refusal}.", throttle_duration_sec=10
            )
        self._disobedience = refusal or ""

    def _publish_state(self, commander: str, report: Report) -> None:
        """Called on the runner's thread."""
        stamp = header(self._node, self._parameters.frame_id)
        if self._published is None or self._published.progress is not report.progress:
            told = set(self._published.charges if self._published else ())
            for charge in (charge for charge in report.charges if charge not in told):
                self._results.publish(result_message(report.drone_id, charge))
        self._state.publish(state_message(report, commander, stamp))
        for text in report.warnings_after(self._published):
            self._node.get_logger().warning(f"{report.drone_id}: {text}.")
        self._published = report

    def _publish_telemetry(self) -> None:
        if error := self._seat.runner.error:
            self._lifetime.fail(error)
        if report := self._seat.runner.latest:
            stamp = header(self._node, self._node.get_namespace().rpartition("/")[2])
            if self._fix.get_subscription_count():
                self._fix.publish(self._fix_of(report, stamp))
            if self._battery.get_subscription_count():
                self._battery.publish(self._battery_of(report, stamp))

    def _fix_of(self, report: Report, stamp: Any) -> Any:
        lat, lon = self._projection.to_geo(report.x_m, report.y_m)
        status = NavSatStatus.STATUS_FIX if report.link_ok else NavSatStatus.STATUS_NO_FIX
        return NavSatFix(
            header=stamp,
            status=NavSatStatus(status=status, service=NavSatStatus.SERVICE_GPS),
            latitude=float(lat),
            longitude=float(lon),
            altitude=math.nan,  # It would be above the ellipsoid, and the site has its own datum.
        )

    def _battery_of(self, report: Report, stamp: Any) -> Any:
        energy_j = or_nan(report.energy_j if report.link_ok else None)
        unmeasured = ("voltage", "temperature", "current", "charge", "capacity", "design_capacity")
        return BatteryState(
            header=stamp,
            percentage=energy_j / self._drone.airframe.battery_j,
            present=True,
            power_supply_status=(
                BatteryState.POWER_SUPPLY_STATUS_DISCHARGING
                if report.armed and report.link_ok
                else BatteryState.POWER_SUPPLY_STATUS_UNKNOWN
            ),
            **dict.fromkeys(unmeasured, math.nan),
        )

    def _health(self, report: Report | None) -> tuple[bytes, str]:
        if report is None or not report.link_ok:
            return DiagnosticStatus.ERROR, "The vehicle is silent"
        if report.energy_j is None:
            return DiagnosticStatus.ERROR, "The battery's charge is unknown"
        if report.energy_j < self._drone.airframe.reserve_j:
            return DiagnosticStatus.ERROR, "The battery is below its reserve"
        if blocking := self._check.blocking:
            return DiagnosticStatus.ERROR, f"Will not arm: {blocking[0].message}"
        if self._disobedience:
            return DiagnosticStatus.WARN, f"Ignoring orders: {self._disobedience}"
        if report.phase == Phase.RELEASED:
            return DiagnosticStatus.WARN, f"Let go: {report.note}"
        seat = self._seat
        if seat.commander != ACTION and seat.silent_s > self._parameters.commander_timeout_s:
            return DiagnosticStatus.WARN, "The planner is silent"
        return DiagnosticStatus.OK, report.note or str(report.phase)

    def _log_findings(self) -> None:
        logger = self._node.get_logger()
        for finding in self._check.findings:
            if finding.message not in self._logged:
                self._logged.add(finding.message)
                if finding.blocks:
                    logger.error(f"Will not arm: {finding.message}")
                else:
                    logger.warning(finding.message)

    def _diagnose(self) -> None:
        self._log_findings()
        report = self._seat.runner.latest
        names = ("vehicle", "phase", "mode", "energy_j", "energy_source")
        values = {name: getattr(report, name) for name in names} if report else {}
        self._diagnostics.publish(
            diagnosis(self._node, self._drone.id, *self._health(report), **values)
        )

    def _say_what_follows(self) -> None:
        report = self._seat.runner.latest
        if report and report.airborne:
            self._node.get_logger().warning(
                f"{self._drone.id} is in the air, and stays in {report.mode} mode: in a mission it "
                "flies on and lands by itself. Start this node again to follow it."
            )


def _own_drone(namespace: str, drone_id: str, site: Site) -> str:
    """The planner looks for each drone in a namespace of its name, so the two must agree."""
    names = drone_namespaces(site)
    if drone_id and drone_id not in names:
        raise InputError(f"The site has no drone {drone_id!r}. It has {', '.join(names)}.")
    wanted = {drone_id: names[drone_id]} if drone_id else names
    parent, _, own = namespace.rpartition("/")
    for candidate, name in wanted.items():
        if name == own:
            return candidate
    raise InputError(
        f"The namespace {namespace} does not end in a drone's name ({', '.join(wanted.values())}). "
        f"Add, for one: --ros-args -r __ns:={parent or namespace}/{next(iter(wanted.values()))}"
    )


def _url(parameters: DroneParameters, port: int) -> str:
    address = parse_address(parameters.connect or f"udpin://127.0.0.1:{port}")
    if not address.loopback and not parameters.confirm_arming:
        raise InputError(
            f"{address.url} may lead to a real aircraft, which this node would arm and fly. "
            "If you mean that, set confirm_arming:=true."
        )
    return address.url


def _connect(
    lifetime: Lifetime, url: str, index: int, parameters: DroneParameters, logger: Any
) -> Link:
    shared = parameters.shared_link
    link, *others = lifetime.enter_context(
        connect(
            [url],
            timeout_s=parameters.connect_timeout_s,
            system_id=parameters.system_id or (index + 1 if shared else None),
            with_other_processes=shared,
            tell=logger.warning,
        )
    )
    if others:
        found = ", ".join(str(one.system_id) for one in (link, *others))
        raise InputError(f"Several vehicles are on {url}: {found}. Pick one with system_id.")
    return link


def main() -> None:
    run_node("drone", DroneNode)


if __name__ == "__main__":
    main()
