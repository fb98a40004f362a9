"""Counting a drone's launches since it last did any good.

Every launch counts until it is shown to have been useful or is excused, so a cause that nobody
has thought of is counted too.
"""

from dataclasses import dataclass, replace

from wrsn_planner.model import Sortie

SENSOR_SHARE = 0.1
BATTERY_SHARE = 0.05
"""A partial charge is progress if it gave the sensor the first share of its target, or if giving
it took the second share of the drone's battery."""


@dataclass(frozen=True, slots=True)
class Fruitless:
    count: int = 0
    cause: str = ""
    """Of the latest launch that counted."""
    excusable: bool = False
    """The latest launch is in `count`, and may yet be taken out."""
    earlier_cause: str = ""
    hops: tuple[tuple[str, str], ...] = ()
    turnover: int = 0
    """The hops between stations that it has flown while the open requests stayed the same."""

    def launched(self) -> "Fruitless":
        counted = replace(self, count=self.count + 1, excusable=True, earlier_cause=self.cause)
        return counted.because("it came back without a charge")

    def because(self, cause: str) -> "Fruitless":
        return replace(self, cause=cause) if self.excusable else self

    def excused(self) -> "Fruitless":
        if not self.excusable:
            return self
        return replace(self, count=self.count - 1, excusable=False, cause=self.earlier_cause)

    def hopped(self, sortie: Sortie, turnover: int) -> "Fruitless":
        """A hop is excused, unless it has been flown before for the same requests."""
        hop = sortie.origin.id, sortie.destination.id
        known = self.hops if turnover == self.turnover else ()
        if hop in known:
            return self.because(f"it flies to and fro between {hop[0]} and {hop[1]}")
        return replace(self.excused(), hops=(*known, hop), turnover=turnover)
