"""What must hold before wrsn arms a vehicle."""

from wrsn_planner.flight.link.telemetry import Telemetry
from wrsn_planner.flight.tracking.observer import AT_PLACE_M
from wrsn_planner.model import Airframe

NO_RTK = "has no RTK fix, which positioning: rtk needs (check its corrections)"
_GAUGE_ERROR = 0.02
"""Of the battery: a gauge reads in whole percent, and a full battery may show 99."""


def objections(
    telemetry: Telemetry,
    airframe: Airframe,
    *,
    away_m: float,
    energy_j: float | None,
    needed_j: float = 0.0,
    charges: bool = True,
) -> list[str]:
    """`away_m` is from `Observer.parked_at` to where the sortie starts. A sortie that `charges`
    nobody needs no RTK fix, so that a drone can come home without one."""
    found = []
    if telemetry.armed or telemetry.airborne:
        found.append("it is already armed")
    if not telemetry.has_fix:
        found.append("it has no 3D satellite fix")
    elif away_m > AT_PLACE_M:
        found.append(
            f"it stands {away_m:.0f} m from where its sortie starts "
            "(move it there, or plan from where it is)"
        )
    if charges and airframe.positions_by("rtk") and telemetry.has_fix and not telemetry.has_rtk:
        found.append(f"it {NO_RTK}")
    if energy_j is None:
        found.append("its battery level is unknown")
    elif energy_j < needed_j - _GAUGE_ERROR * airframe.battery_j:
        found.append(
            f"its battery holds {energy_j / airframe.battery_j:.0%}, and the sortie needs "
            f"{needed_j / airframe.battery_j:.0%}"
        )
    return found
