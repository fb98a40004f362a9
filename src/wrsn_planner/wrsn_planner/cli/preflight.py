"""wrsn preflight"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.fly import ANSWER_S, TimeoutOption

if TYPE_CHECKING:
    from wrsn_planner.flight.link.link import Link
    from wrsn_planner.missions.parameters import Finding
    from wrsn_planner.model import Site


def preflight(
    folder: common.FolderArgument,
    urls: Annotated[
        list[str],
        typer.Option(
            "--connect",
            metavar="URL",
            help="A link, such as udpin://127.0.0.1:14540 or serial:///dev/ttyUSB0:57600; "
            "repeatable.",
        ),
    ],
    timeout_s: TimeoutOption = ANSWER_S,
    as_json: common.JsonOption = False,
) -> None:
    """Check each vehicle's firmware and parameters against a plan. This never arms."""
    from wrsn_planner.cli.flight_setup import checked_plan
    from wrsn_planner.flight.link.connection import connect
    from wrsn_planner.flight.preflight.inspection import fix_findings
    from wrsn_planner.flight.preflight.parameters import check_fleet
    from wrsn_planner.missions.parameters import Finding
    from wrsn_planner.model import FlightError

    site, plan = checked_plan(folder)
    wanted = [drone.id for drone in site.drones if plan.sorties_of(drone.id)]
    refused: dict[Link, str] = {}
    with connect(
        urls,
        count=len(wanted),
        timeout_s=timeout_s,
        some_will_do=True,
        refused=refused,
        tell=common.say,
    ) as answering:
        links = _matched(site, wanted, [*answering, *refused], urls)
        usable = {key: link for key, link in links.items() if link not in refused}
        checks = check_fleet(site, plan.sorties, usable)
        found = {
            key: fix_findings(site, plan, key, usable[key], timeout_s) + check.findings
            for key, check in checks.items()
        }
    for key in links.keys() - usable.keys():
        found[key] = [Finding("firmware", None, None, True, refused[links[key]])]
    # A crew with one cable checks one aircraft at a time. A silent link is another matter.
    silent = len({link.url for link in links.values()}) < len(urls)
    unheard = Finding("MAV_SYS_ID", None, None, silent, "No vehicle answered, so it is unchecked.")
    found |= {key: [unheard] for key in wanted if key not in links}
    found = {drone.id: found[drone.id] for drone in site.drones if drone.id in found}

    if as_json:
        vehicles = [
            {"drone": key, "system_id": link.system_id, "firmware": link.firmware_text}
            for key, link in links.items()
        ]
        rows = [{"drone": key, **asdict(one)} for key, some in found.items() for one in some]
        common.print_json({"findings": rows, "vehicles": vehicles})
    else:
        _print(links, found)
    if blocked := [key for key, some in found.items() if any(one.blocks for one in some)]:
        raise FlightError(f"The preflight failed for {', '.join(blocked)}.")


def _matched(
    site: "Site", wanted: Sequence[str], links: Sequence["Link"], urls: Sequence[str]
) -> dict[str, "Link"]:
    """As `wrsn fly` would match them. Part of a fleet goes by its system ids, if it can."""
    from wrsn_planner.flight import parse_address
    from wrsn_planner.flight.controller.session import match_vehicles

    order = [parse_address(url).url for url in urls]
    links = sorted(links, key=lambda link: (order.index(link.url), link.system_id))
    if len(links) < len(wanted) and all(link.system_id <= len(site.drones) for link in links):
        return {site.drones[link.system_id - 1].id: link for link in links}
    return match_vehicles(site, wanted, links)


def _print(links: Mapping[str, "Link"], found: Mapping[str, Sequence["Finding"]]) -> None:
    from wrsn_planner.flight.preflight.parameters import grouped

    for drone_id, link in links.items():
        print(f"{drone_id} is {link}: {link.firmware_text}.")
    blocking, cautions = grouped(found, blocks=True), grouped(found, blocks=False)
    for title, lines in (("These block arming:", blocking), ("Cautions:", cautions)):
        if lines:
            print("\n  ".join([title, *lines]))
    if not blocking:
        print("Nothing blocks arming." if cautions else "Every parameter suits the plan.")
