"""What `wrsn fly` does before the first take-off, and how it judges the end."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from wrsn_planner.checking import require_safe
from wrsn_planner.cli.common import compile_once, say
from wrsn_planner.dispatch import DroneStatus, Notice
from wrsn_planner.firmware import FIRMWARES
from wrsn_planner.flight import Controller, Journal, Review, parse_address
from wrsn_planner.flight.controller.session import as_left, match_vehicles
from wrsn_planner.flight.journal import operator_queue
from wrsn_planner.flight.journal.reader import has_begun
from wrsn_planner.flight.link.connection import connect
from wrsn_planner.flight.link.link import Link
from wrsn_planner.flight.preflight import inspection
from wrsn_planner.flight.preflight.parameters import ParameterCheck, check_fleet, grouped
from wrsn_planner.formats import JOURNAL_NAME, read_folder_missions, read_plan_folder
from wrsn_planner.model import FlightError, InputError, Plan, Site
from wrsn_planner.model.flown import VEHICLE_NAMES
from wrsn_planner.sitl import Fleet, start_fleet
from wrsn_planner.sitl.fleet import programs_for

_BUILT_IN_SPEED = 50.0
_PX4_SPEED = 4.0
_SIMULATOR_ANSWER_S = 60.0


@dataclass(frozen=True)
class Choice:
    """Which vehicles to fly."""

    urls: tuple[str, ...]
    px4: Path | None
    speed: float | None
    faults: tuple[str, ...]
    seed: int
    timeout_s: float
    again: bool
    ardupilot: Path | None = None

    @property
    def real_sitl(self) -> bool:
        return bool(self.px4 or self.ardupilot)

    def own_kinds(self, site: Site) -> list[str]:
        """Of the vehicles that wrsn would start."""
        real = programs_for(site.drones, self.px4, self.ardupilot)
        return sorted(FIRMWARES[name].simulator.kind for name in real) or ["built-in"]

    def check(self) -> None:
        if self.urls and self.faults:
            raise InputError("--fault is for vehicles that wrsn starts. Give it to wrsn sitl.")


@dataclass(frozen=True)
class PreparedFlight:
    site: Site
    plan: Plan
    journal: Journal
    controller: Controller
    links: dict[str, Link]
    own_vehicles: bool
    checks: dict[str, ParameterCheck]


def checked_plan(folder: Path) -> tuple[Site, Plan]:
    site, plan = read_plan_folder(folder)
    require_safe(site, plan, missions=read_folder_missions(folder))
    return site, plan


def confirm(urls: Sequence[str], *, confirmed: bool) -> None:
    """Comes before any link is opened."""
    remote = [address.url for address in map(parse_address, urls) if not address.loopback]
    if not remote or confirmed:
        return
    warning = f"{', '.join(remote)} is not loopback, so real aircraft may take off."
    if not sys.stdin.isatty():
        raise InputError(f"{warning} Add --confirm-arming to allow that.")
    say(f"{warning} Clear the area, have a pilot ready, and type ARM to go on.")
    if sys.stdin.readline().strip() != "ARM":
        raise InputError("Not confirmed. Nothing was sent.")


@contextmanager
def prepared(
    folder: Path, site: Site, plan: Plan, journal: Journal, choice: Choice
) -> Iterator[PreparedFlight | None]:
    """Vehicles and a controller, ready to fly. None when nothing is left to do."""
    compile_once()  # Here, and not when a fault in flight first needs the optimiser.
    with ExitStack() as stack:
        if choice.urls:
            links = _connected(stack, site, plan, journal, choice)
            kinds: list[str] = sorted({link.kind for link in links.values()})
        else:
            links, kinds = {}, choice.own_kinds(site)
        fleet = f"{'connected' if choice.urls else 'own'} {'+'.join(kinds)}"
        if not (resumes := _resumes(journal, fleet, again=choice.again)):
            # First, so that a flight that cannot begin leaves the last one's journal in place.
            started = {} if links else start_vehicles(stack, site, choice)[1]
            checks = check_fleet(site, plan.sorties, links or started)
            inspection.require_preflight(site, plan, checks, links, choice.timeout_s)
            _start_anew(folder, journal, fleet, links)
        elif journal.get("facts", "finished", bool) and not operator_queue.unread(journal):
            say("This plan has been flown. Add --again to fly it anew.")
            yield None
            return
        else:
            left = site if links else as_left(site, plan, journal)
            started = {} if links else start_vehicles(stack, left, choice)[1]
            checks = check_fleet(site, plan.sorties, links or started)
        introduce(links, checks)
        links = links or started
        for check in checks.values():
            stack.enter_context(check.watching())
        speed = max(link.speed for link in links.values())
        controller = Controller(
            site, journal, plan=plan, seed=choice.seed, speed=speed, skip_idle=True, listener=tell
        )
        what = " and ".join(VEHICLE_NAMES[kind] for kind in kinds)
        say(f"Resuming at {controller.now_s:.0f} s on {what}." if resumes else f"Flying on {what}.")
        yield PreparedFlight(site, plan, journal, controller, links, not choice.urls, checks)


def require_success(result: Review, drones: Sequence[DroneStatus]) -> None:
    plan, flown = result.record.plan, result.record.flown
    drones = [status for status in drones if status.drone_id in result.record.reports]
    planned = {charge.request_id for charge in plan.charges}
    settled = {r.request_id for r in result.record.requests if r.status in ("served", "cancelled")}
    completed = {
        (sortie.drone_id, sortie.number) for sortie in flown if sortie.outcome == "completed"
    }
    problems = [f"{s.drone_id} is {state}" for s in drones if (state := _left_out_there(s))]
    if missed := planned - settled:
        problems.append(f"{len(missed)} of {len(planned)} planned charges were not given")
    if plan.purpose == "cover" and any(
        (s.drone_id, s.number) not in completed for s in plan.sorties
    ):
        problems.append("not every sortie was completed, so part of the area is unseen")
    if result.violations:
        problems.append(f"the flown tracks break {len(result.violations)} rule(s)")
    if problems:
        causes = [f"  {s.drone_id}: {s.note}" for s in drones if s.stranded or s.mode != "idle"]
        raise FlightError("\n".join([f"The flight failed: {'; '.join(problems)}.", *causes]))


def _left_out_there(status: DroneStatus) -> str | None:
    if status.futile:
        return "grounded for making no progress"
    if status.mode == "grounded" and status.place.kind != "station":
        return "grounded away from a station"
    states = {"lost": "lost", "piloted": "not handed back"}
    return states.get(status.mode) or ("stranded" if status.stranded else None)


def tell(news: object) -> None:
    if isinstance(news, Notice):
        say(news.message if news.level == "info" else f"Warning: {news.message}")


def _connected(
    stack: ExitStack, site: Site, plan: Plan, journal: Journal, choice: Choice
) -> dict[str, Link]:
    """A flight that is resumed goes on without the vehicles that do not answer."""
    wanted = [drone.id for drone in site.drones if plan.sorties_of(drone.id)]
    known = journal.get("facts", "system_ids", dict[str, int])
    fleet = journal.get("facts", "fleet", str) or ""
    known = known if has_begun(journal) and not choice.again else None
    found = stack.enter_context(
        connect(
            choice.urls, count=len(wanted), timeout_s=choice.timeout_s, some_will_do=bool(known)
        )
    )
    for link in found:
        link.speed = max(link.speed, choice.speed or 1.0)
    same_kind = all(link.kind in fleet for link in found)
    links = match_vehicles(site, wanted, found, known if same_kind else None)
    if missing := [drone_id for drone_id in wanted if drone_id not in links]:
        if not same_kind:
            raise FlightError(f"No vehicle answered for {', '.join(missing)}.")
        say(f"Warning: going on without {', '.join(missing)}, which did not answer.")
    return links


def introduce(links: dict[str, Link], checks: dict[str, ParameterCheck]) -> None:
    """What still blocks here is a spare drone's, or was found on resuming."""
    for drone_id, link in links.items():
        say(f"{drone_id} is {link}.")
    found = {drone_id: check.findings for drone_id, check in checks.items()}
    for line in grouped(found, blocks=True):
        say(f"Warning: will not arm {line}")
    for line in grouped(found, blocks=False):
        say(f"Caution for {line}")


def start_vehicles(stack: ExitStack, site: Site, choice: Choice) -> tuple[Fleet, dict[str, Link]]:
    speed = choice.speed or (_PX4_SPEED if choice.real_sitl else _BUILT_IN_SPEED)
    fleet = stack.enter_context(
        start_fleet(
            site,
            px4=choice.px4,
            ardupilot=choice.ardupilot,
            speed=speed,
            faults=choice.faults,
            seed=choice.seed,
        )
    )
    for note in fleet.notes:
        say(f"Note: {note}")
    timeout_s = max(choice.timeout_s, _SIMULATOR_ANSWER_S)
    links = stack.enter_context(
        connect(fleet.urls, count=len(fleet.urls), timeout_s=timeout_s, unshared=True)
    )
    for link in links:
        link.speed = speed
    return fleet, dict(zip(fleet.drone_ids, links, strict=True))


def _resumes(journal: Journal, fleet: str, *, again: bool) -> bool:
    """A rehearsal charges nothing, so a flight on other vehicles starts from the beginning."""
    before = journal.get("facts", "fleet", str) or ""
    if again or not has_begun(journal):
        return False
    if before != fleet and "external" in before:
        raise InputError(
            f"{journal.path} records a flight of real aircraft. Connect to them to resume it, "
            "or add --again to start anew."
        )
    return before == fleet


def _start_anew(folder: Path, journal: Journal, fleet: str, links: dict[str, Link]) -> None:
    if has_begun(journal):
        kept = next(p for n in count(1) if not (p := folder / "previous" / str(n)).exists())
        journal.start_again(kept / JOURNAL_NAME)
        say(f"The journal of the last flight is now in {kept}.")
    else:
        journal.start_again()
    journal.put("facts", "fleet", fleet)
    journal.put("facts", "system_ids", {key: link.system_id for key, link in links.items()})
