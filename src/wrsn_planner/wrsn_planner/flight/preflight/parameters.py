"""Reading a vehicle's parameters, and judging them by the rules in `missions.parameters`."""

import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from wrsn_planner.firmware import firmware_of
from wrsn_planner.missions.parameters import (
    Demands,
    Finding,
    Values,
    findings,
    names_to_read,
    table_of,
)
from wrsn_planner.model import Drone, FlightError, Site, Sortie

if TYPE_CHECKING:
    from wrsn_planner.flight.link.link import Link

_READ_AGAIN_S = 3.0
_SHARE_OF_LINK = 0.1
"""Of the time that reading again may take, since drones in the air may share the radio."""


class ParameterCheck:
    """One vehicle's parameters as they were last read. It changes none of them."""

    def __init__(
        self, site: Site, drone_id: str, link: "Link", sorties: Sequence[Sortie] | None = None
    ) -> None:
        self.held: Values = {}
        self.findings = [Finding("", None, None, True, "Its parameters have not been read.")]
        self._site, self._drone, self._link = site, site.drone_by_id[drone_id], link
        self._demands = Demands.of(site, self._drone, sorties)
        self._asked: tuple[Sortie, Demands] | None = None
        """The last sortie that was judged."""
        self._took_s = 0.0

    @property
    def blocking(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.blocks]

    @property
    def on_link_loss(self) -> str | None:
        """What the autopilot does in a mission without a ground station; None if it goes on."""
        return table_of(self._drone.airframe).on_link_loss(self.held)

    def failsafe_gauge(self) -> float:
        """The reading of its own gauge at which the autopilot acts; 0 if it only warns."""
        return table_of(self._drone.airframe).failsafe_gauge(self.held)

    def read(self) -> None:
        if problem := wrong_firmware(self._drone, self._link):
            self.findings = [Finding("firmware", None, None, True, problem)]
            return
        held: dict[str, float] = {}
        asked: set[str] = set()
        began_s = time.monotonic()
        try:
            while names := [n for n in names_to_read(self._demands, held) if n not in asked]:
                asked.update(names)
                held |= self._link.parameters(names)
        except FlightError as error:
            message = f"Its parameters could not be read: {error}."
            self.held, self.findings = {}, [Finding("", None, None, True, message)]
        else:
            self.held, self.findings = held, findings(self._demands, held)
            self._took_s = time.monotonic() - began_s

    def objections(self, sortie: Sortie) -> list[str]:
        """Why it must not be armed for a sortie, which may have been planned since the reading."""
        if self._asked is None or self._asked[0] is not sortie:
            self._asked = sortie, Demands.of(self._site, self._drone, [sortie])
        return [finding.message.removesuffix(".") for finding in self._in_the_way()]

    def _in_the_way(self) -> list[Finding]:
        if (blocking := self.blocking) or self._asked is None:
            return blocking
        return [finding for finding in findings(self._asked[1], self.held) if finding.blocks]

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Reads again while something blocks a parked vehicle, so that its crew can mend that."""
        stop = threading.Event()

        def watch() -> None:
            while not stop.wait(max(_READ_AGAIN_S, self._took_s / _SHARE_OF_LINK)):
                if self._in_the_way() and not self._link.listener.armed:
                    self.read()

        thread = threading.Thread(target=watch, name=f"wrsn-{self._drone.id}-parameters")
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


def wrong_firmware(drone: Drone, link: "Link") -> str | None:
    if (planned := firmware_of(drone.airframe)) is link.dialect:
        return None
    return (
        f"It runs {link.dialect.title}, and the site has {planned.title} for it. Connect the right "
        f"vehicle, or plan again with `firmware: {link.dialect.name}` in its fleet block."
    )


def check_fleet(
    site: Site, sorties: Sequence[Sortie] | None, links: Mapping[str, "Link"]
) -> dict[str, ParameterCheck]:
    checks = {key: ParameterCheck(site, key, link, sorties) for key, link in links.items()}
    with ThreadPoolExecutor(max(1, len(checks))) as pool:
        list(pool.map(ParameterCheck.read, checks.values()))
    return checks


def grouped(found: Mapping[str, Sequence[Finding]], *, blocks: bool) -> list[str]:
    """Each blocking finding or each caution once, after the drones that have it."""
    drones_of: dict[str, list[str]] = {}
    for drone_id, its_findings in found.items():
        for finding in its_findings:
            if finding.blocks == blocks:
                drones_of.setdefault(finding.message, []).append(drone_id)
    return [f"{', '.join(drones)}: {message}" for message, drones in drones_of.items()]
