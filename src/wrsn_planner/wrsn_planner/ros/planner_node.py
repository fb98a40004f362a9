"""The planner node: requests in, orders out, with the dispatcher and its journal between."""

import sys
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

from wrsn_msgs.msg import PadArray

from wrsn_planner.checking import require_safe
from wrsn_planner.dispatch import (
    Alert,
    ChargeCounted,
    ChargeRevised,
    RequestChanged,
    Settings,
)
from wrsn_planner.flight import Controller, Journal
from wrsn_planner.flight.journal.reader import latest_statuses, read_alerts
from wrsn_planner.flight.journal.writer import News
from wrsn_planner.formats import JOURNAL_NAME
from wrsn_planner.model import InputError, Plan
from wrsn_planner.ros import convert, topics
from wrsn_planner.ros.commands import offer_commands
from wrsn_planner.ros.display import Display
from wrsn_planner.ros.intake import Intake
from wrsn_planner.ros.markers import Markers
from wrsn_planner.ros.node import Lifetime, header, run_node
from wrsn_planner.ros.parameters import PlannerParameters, declare
from wrsn_planner.ros.planning import Planning
from wrsn_planner.ros.relay import Relay
from wrsn_planner.ros.sites import SiteSource, read_site, state_folder


class PlannerNode:
    def __init__(self, node: Any, lifetime: Lifetime) -> None:
        self._node = node
        self._log = node.get_logger()
        self._parameters = parameters = declare(node, PlannerParameters)
        self._to_broker: Callable[[object], None] = lambda _: None
        if parameters.mqtt and not parameters.dispatch:
            raise InputError("mqtt has no effect with dispatch:=false. Remove one of them.")
        source = read_site(parameters.site)
        self._site = site = source.site
        for note in source.notes:
            self._log.info(note)
        state = state_folder(parameters.state_dir, site)
        if parameters.dispatch:
            self._dispatch(lifetime, state, _plan_to_fly(source, parameters))
        Planning(node, parameters, site, state)
        stamp = header(node, parameters.frame_id)
        pads = convert.pad_messages(site, site.station_by_id)
        topics.PADS.publisher(node).publish(PadArray(header=stamp, pads=pads))
        topics.SITE_MARKERS.publisher(node).publish(Markers(site).of_site(stamp))
        self._log.info(f"Ready for {site.name}. Its state is kept in {state}.")

    def _dispatch(self, lifetime: Lifetime, state: Path, plan: Plan | None) -> None:
        node, parameters, site = self._node, self._parameters, self._site
        self._statuses = topics.REQUEST_STATUS.publisher(node)
        self._charges = topics.CHARGES.publisher(node)
        self._results = topics.CHARGE_RESULTS.publisher(node)
        self._alerts = topics.ALERTS.publisher(node)
        journal = lifetime.enter_context(Journal(state / JOURNAL_NAME))
        self._controller = controller = Controller(
            site,
            journal,
            plan=plan,
            policy=parameters.policy,
            settings=Settings(
                max_wait_s=parameters.max_wait_s,
                max_open_requests=parameters.max_open_requests,
                max_requests_per_s=parameters.max_requests_per_s,
            ),
            speed=parameters.speed,
            skip_idle=parameters.skip_idle,
            listener=self._announce,
            calendar=time.time if parameters.mqtt else None,
        )
        # What was latched died with the last planner, and some of it was never sent.
        for change in latest_statuses(journal, topics.REQUEST_STATUS.depth):
            self._announce(change)
        for stored in read_alerts(journal):
            if stored.cleared_s is None:
                self._alerts.publish(convert.alert_message(stored.alert, stored.last_s))
        if parameters.mqtt:
            from wrsn_planner.ros.bridge_node import BridgeNode

            self._to_broker = BridgeNode(
                node, lifetime, controller, journal, parameters.mqtt
            ).publish
        relay = Relay(node, site, controller, _commander(journal))
        intake = Intake(node, lifetime, site, controller, self._statuses)
        Display(node, lifetime, parameters, site, controller, intake)
        offer_commands(node, controller)
        if parameters.console_port:
            self._offer_console(lifetime, journal, state)
        lifetime.callback(self._say_what_follows)
        lifetime.start_thread(lambda: controller.run(relay.send, lifetime.stopping))

    def _offer_console(self, lifetime: Lifetime, journal: Journal, state: Path) -> None:
        from wrsn_planner.service.console import open_background, serving_console, whereabouts

        parameters = self._parameters
        address = parameters.console_host, parameters.console_port
        background = open_background(parameters.console_background, self._site)
        server = serving_console(self._controller, journal, state, address, background)
        self._log.info(whereabouts(lifetime.enter_context(server), state))

    def _announce(self, news: News) -> None:
        self._to_broker(news)
        if isinstance(news, Alert):
            self._alerts.publish(convert.alert_message(news, self._controller.now_s))
        elif isinstance(news, ChargeRevised):
            self._results.publish(convert.result_message(news.drone_id, news.charge))
        elif isinstance(news, RequestChanged):
            self._statuses.publish(convert.status_message(news))
        elif isinstance(news, ChargeCounted):
            self._charges.publish(convert.charge_message(news.charge))
            self._results.publish(convert.result_message(news.drone_id, news.charge))
        elif news.level == "error":  # rclpy wants a line of its own for each severity.
            self._log.error(news.message)
        elif news.level == "warning":
            self._log.warning(news.message)
        else:
            self._log.info(news.message)

    def _say_what_follows(self) -> None:
        if airborne := [name for name, seen in self._controller.reports.items() if seen.airborne]:
            self._log.warning(
                f"Still in the air: {', '.join(airborne)}. Each finishes its sortie and lands. "
                "Start the planner with the same state_dir to go on."
            )


def _plan_to_fly(source: SiteSource, parameters: PlannerParameters) -> Plan | None:
    if not parameters.fly_plan:
        return None
    if source.plan is None:
        raise InputError(
            f"fly_plan needs a plan, and {parameters.site} is a site file. Set `site` to the "
            "folder that `wrsn plan`, `wrsn cover` or make_plan wrote."
        )
    require_safe(source.site, source.plan)
    return source.plan


def _commander(journal: Journal) -> str:
    """A name for the journal, by which drones tell a restarted planner from another one."""
    name = journal.get("facts", "commander", str)
    if name is None:
        name = uuid.uuid4().hex
        with journal.transaction():
            journal.put("facts", "commander", name)
    return name


def main() -> None:
    # A request takes the interpreter's lock many times on its way to an answer. While the policy
    # computes, each of those would cost the default of 5 ms.
    sys.setswitchinterval(0.0005)
    run_node("planner", PlannerNode)


if __name__ == "__main__":
    main()
