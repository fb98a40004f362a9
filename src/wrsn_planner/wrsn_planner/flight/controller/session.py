"""A controller and its runners in one process, as `wrsn fly` has them."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

from wrsn_planner.dispatch import Dispatcher, DroneLost
from wrsn_planner.flight.controller.controller import Controller
from wrsn_planner.flight.executor.checkpoint import Memory
from wrsn_planner.flight.executor.runner import Runner
from wrsn_planner.flight.journal.reader import dispatcher_rows
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.journal.writer import require_same_flight
from wrsn_planner.flight.messages import Order
from wrsn_planner.flight.preflight.parameters import ParameterCheck
from wrsn_planner.model import FlightError, Plan, Site

if TYPE_CHECKING:
    from wrsn_planner.flight.link.link import Link


class Session:
    def __init__(self, controller: Controller, runners: Mapping[str, Runner]) -> None:
        self.controller = controller
        self._runners = runners
        self._stop = threading.Event()
        self._error: BaseException | None = None
        self._thread = threading.Thread(target=self._run, name="wrsn-controller")

    def check(self) -> None:
        """Raises what has stopped the controller or a runner, if something has."""
        for error in (self._error, *(runner.error for runner in self._runners.values())):
            if error is not None:
                raise error

    @contextmanager
    def running(self) -> Iterator[None]:
        self._thread.start()
        try:
            yield
        finally:
            self._stop.set()
            self._thread.join()

    def _run(self) -> None:
        try:
            self.controller.run(self._send, self._stop)
        except BaseException as error:  # noqa: BLE001 - check() raises it.
            self._error = error

    def _send(self, order: Order) -> None:
        if order.drone_id in self._runners:
            self._runners[order.drone_id].obey(order)


@contextmanager
def open_session(
    site: Site,
    journal: Journal,
    controller: Controller,
    links: Mapping[str, "Link"],
    *,
    new_vehicles: bool = False,
    checks: Mapping[str, ParameterCheck] | None = None,
) -> Iterator[Session]:
    for status in controller.drones():
        # One that has been heard before may be in the air, and keeps its airspace for a while.
        if status.drone_id not in (*links, *controller.reports) and status.mode != "lost":
            controller.tell(DroneLost(status.drone_id, "no vehicle is connected for it"))
    with ExitStack() as stack:
        stack.callback(controller.flush)
        runners = {
            drone_id: stack.enter_context(
                Runner(
                    site,
                    drone_id,
                    link,
                    journal,
                    controller.hear,
                    new_vehicle=new_vehicles,
                    check=(checks or {}).get(drone_id),
                )
            )
            for drone_id, link in links.items()
        }
        session = Session(controller, runners)
        stack.enter_context(session.running())
        yield session


def match_vehicles(
    site: Site,
    wanted: Sequence[str],
    links: Sequence["Link"],
    known: Mapping[str, int] | None = None,
) -> dict[str, "Link"]:
    """System id i is the site's i-th drone. With other ids, the order of the links decides.

    A flight that is resumed goes by the ids that it has `known`.
    """
    if known:
        link_of = {link.system_id: link for link in links}
        if not link_of.keys() & known.values():
            raise FlightError(
                f"This flight was begun with system ids {sorted(known.values())}, and none of "
                "them answers. Connect to those, or add --again to start anew."
            )
        return {drone_id: link_of[n] for drone_id, n in known.items() if n in link_of}
    ids = [drone.id for drone in site.drones]
    by_id = {ids[link.system_id - 1]: link for link in links if link.system_id <= len(ids)}
    if by_id.keys() >= set(wanted):
        return by_id
    if len(links) > len(ids):
        raise FlightError(
            f"{len(links)} vehicles answered for {len(ids)} drones "
            f"({', '.join(map(str, links))}). Give the drones system ids 1 to {len(ids)}."
        )
    order = ids if len(links) == len(ids) else [*wanted, *(i for i in ids if i not in wanted)]
    return dict(zip(order, links, strict=False))


def as_left(site: Site, plan: Plan, journal: Journal) -> Site:
    """The site with each drone where it last stood, for starting new simulated vehicles."""
    require_same_flight(journal, site, plan)
    statuses = Dispatcher(site, plan=plan, saved=dispatcher_rows(journal)).drones()
    drones = []
    for drone, status in zip(site.drones, statuses, strict=True):
        seen = (journal.get("executors", drone.id, Memory) or Memory()).seen
        if seen is None:
            drones.append(drone)
            continue
        start = status.place.position
        if not seen.telemetry.airborne:
            start = replace(start, x_m=seen.x_m, y_m=seen.y_m, elevation_m=seen.altitude_m)
        charge = seen.energy_j / drone.airframe.battery_j
        drones.append(replace(drone, start=start, start_charge=charge))
    return replace(site, drones=tuple(drones))
