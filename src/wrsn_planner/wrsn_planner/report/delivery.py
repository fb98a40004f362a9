"""The energy that a flight delivered, beside what was planned, and how that is known."""

from collections.abc import Sequence

from wrsn_planner.model import FlownSortie, Site
from wrsn_planner.report.page import Cell, Headline, Section, Tone, table
from wrsn_planner.report.traces import drone_indices
from wrsn_planner.wording import ENDINGS, EVIDENCE, duration, energy, evidence

_TOLERANCE = 0.15
"""Less energy than planned, by more than this share, is marked."""
_HEADERS = ("Sensor", "Drone", "Evidence", "Ended", "Starts at", "Takes", "Planned", "Delivered")


def delivery_headline(flown: Sequence[FlownSortie]) -> Headline:
    charges = [charge for sortie in flown for charge in sortie.attempts]
    delivered_j = sum(charge.delivered_j for charge in charges)
    planned_j = sum(charge.planned_j or charge.delivered_j for charge in charges)
    measured = all(charge.evidence != "position" or not charge.delivered_j for charge in charges)
    return Headline(
        "Delivered" if measured else "Delivered, estimated",
        energy(delivered_j),
        f"planned {energy(planned_j)}",
        _tone(delivered_j, planned_j),
    )


def delivery_section(site: Site, flown: Sequence[FlownSortie]) -> Section:
    """The charges that did not count come first."""
    index, rows, drones = drone_indices(site), [], []
    attempts = [(c in s.charges, c, s.drone_id) for s in flown for c in s.attempts]
    for counted, charge, drone_id in sorted(attempts, key=lambda row: (row[0], row[1].start_s)):
        short = _tone(charge.delivered_j, charge.planned_j or 0.0)
        rows.append(
            (
                charge.sensor_id,
                drone_id,
                EVIDENCE[charge.evidence],
                Cell(ENDINGS[charge.ending], "" if counted else "bad"),
                duration(charge.start_s),
                duration(charge.duration_s),
                "" if charge.planned_j is None else energy(charge.planned_j),
                Cell(energy(charge.delivered_j), "" if charge.ending == "full" else short),
            )
        )
        drones.append(index[drone_id])
    kinds = [charge.evidence for _, charge, _ in attempts]
    lead = f"Charges: {evidence(kinds)}."
    if "position" in kinds:
        lead += " Position shows that the drone was there, but not that any energy arrived."
    return Section(
        "Energy delivered", [table(_HEADERS, rows, numeric=range(4, 8), drones=drones)], lead
    )


def _tone(delivered_j: float, planned_j: float) -> Tone:
    return "warn" if delivered_j < (1 - _TOLERANCE) * planned_j else ""
