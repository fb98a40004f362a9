"""Counting what a drone has tried in vain.

Every launch counts as fruitless until it is shown to have been useful or is excused, so a cause
that nobody has thought of is counted too.
"""

from dataclasses import dataclass

from wrsn_planner.model import Sortie


@dataclass(slots=True)
class Attempts:
    failures: int = 0
    """Sorties in a row that were refused or failed."""
    withdrawals: int = 0
    """Commands that were withdrawn since its last take-off."""
    fruitless: tuple[str, ...] = ()
    """For each launch since it last made progress, why it made none."""
    excusable: bool = False
    """The last of those is the latest launch."""
    hops: tuple[tuple[str, str], ...] = ()
    turnover: int = 0
    """The hops between stations that it has flown while the open requests stayed the same."""

    def count_failure(self) -> None:
        self.failures += 1

    def clear_failures(self) -> None:
        self.failures = 0

    def count_withdrawal(self) -> None:
        self.withdrawals += 1

    def clear_withdrawals(self) -> None:
        self.withdrawals = 0

    def count_launch(self) -> None:
        self.fruitless, self.excusable = (*self.fruitless, "it came back without a charge"), True

    def clear_fruitless(self) -> None:
        self.fruitless, self.excusable, self.hops = (), False, ()

    def because(self, cause: str) -> None:
        if self.excusable:
            self.fruitless = (*self.fruitless[:-1], cause)

    def excuse(self) -> None:
        if self.excusable:
            self.fruitless, self.excusable = self.fruitless[:-1], False

    def judge_hop(self, sortie: Sortie, turnover: int) -> None:
        """A hop is excused, unless it has been flown before for the same requests."""
        hop = sortie.origin.id, sortie.destination.id
        known = self.hops if turnover == self.turnover else ()
        if hop in known:
            self.because(f"it flies to and fro between {hop[0]} and {hop[1]}")
        else:
            self.hops, self.turnover = (*known, hop), turnover
            self.excuse()
