"""Measuring one charge from the charger's own reports, and telling when it is over."""

from dataclasses import dataclass, replace

from wrsn_planner.model import Charge, Sensor
from wrsn_planner.model.coils import MISS_SHARE
from wrsn_planner.model.plan import Ending

GAP_S = 3.0
"""A longer time between two samples of telemetry is a gap, in which nothing was seen."""
_QUIET_S = 5.0
"""A charge is over once its power has been that of a miss for this long."""
_FIRST_REPORT_S = 3.0
"""A charger that has said nothing by then is taken to deliver nothing."""
_TRICKLE_SHARE = MISS_SHARE / 2
_NEARLY_ALL = 0.9


@dataclass(slots=True)
class Meter:
    on_s: float = 0.0
    heard_s: float = 0.0
    heard_j: float = 0.0
    reported: bool = False
    flowed: bool = False
    quiet_s: float = 0.0
    trickles: bool = False
    """The last report was of a little power, as a full sensor takes to run on."""

    def hear(self, planned: Charge, sensor: Sensor, power_w: float | None, seconds: float) -> None:
        """`seconds` have passed with the charger on. None is no recent report."""
        self.on_s += seconds
        if power_w is None and (seconds > GAP_S or self.on_s <= _FIRST_REPORT_S):
            return
        self.reported |= power_w is not None
        power_w, seconds = power_w or 0.0, min(seconds, GAP_S)
        self.heard_s += seconds
        self.heard_j += power_w * seconds
        planned_w = planned.delivered_j / planned.duration_s if planned.duration_s else 0.0
        gain_w, planned_gain_w = power_w - sensor.drain_w, max(0.0, planned_w - sensor.drain_w)
        flows = gain_w > MISS_SHARE * planned_gain_w
        self.flowed |= flows
        self.quiet_s = 0.0 if flows else self.quiet_s + seconds
        self.trickles = power_w > 0 and gain_w < _TRICKLE_SHARE * planned_gain_w

    def ending(self, planned: Charge, sensor: Sensor) -> Ending | None:
        """Why the charge should end before its time, if it should."""
        if sensor.fill_to < 1 and self.flowed and self.heard_j >= planned.delivered_j:
            return "planned"
        if self.quiet_s < _QUIET_S:
            return None
        if not self.flowed:
            return "nothing-delivered"
        # A receiver that dies, or a drone that drifts off, stops the power too.
        full = self.trickles or self.heard_j >= _NEARLY_ALL * planned.delivered_j
        return "full" if full else "interrupted"

    def measured(self, flown: Charge) -> Charge:
        """The time that was not heard is taken to be like the rest. A charge of which nothing was
        heard proves nothing, unless it was too short for a report."""
        ran_out = flown.ending == "planned"
        if not self.heard_s:
            if ran_out and flown.duration_s <= _FIRST_REPORT_S + GAP_S:
                return flown
            ending = "interrupted" if ran_out else flown.ending
            return replace(flown, delivered_j=0.0, ending=ending)
        mostly_heard = self.reported and 2 * self.heard_s >= flown.duration_s
        return replace(
            flown,
            delivered_j=self.heard_j * max(1.0, flown.duration_s / self.heard_s),
            evidence="charger" if mostly_heard else "position",
            ending="nothing-delivered" if ran_out and not self.flowed else flown.ending,
        )
