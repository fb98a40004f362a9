"""The state of charge. docs/algorithms/battery.md gives the method and its reasons.

Counting says how the level changes. The voltage overrules it only where the two differ by more
than cells of different makes do, since the voltage is right in the long run but never exact.
"""

import math
from dataclasses import replace

from wrsn_planner.battery.cells import curve_of, voltage_gauge
from wrsn_planner.battery.state import Discharge, Estimate, Evidence, Learned, Sample, UnderLoad
from wrsn_planner.model import Airframe

_RESTING_V, _LOADED_V = 0.02, 0.03
"""How far a cell's voltage may stray from the curve before it is believed."""
_TYPICAL_SAG_V = 0.15
_MOST_SAG_V = 0.6
_SLOW_SHARE = 0.3
"""The share of the sag that outlasts the load."""
_MOST_LIFT_V = 0.12
"""By how much a charger can raise a cell above its open-circuit voltage."""
_LIFT_DOUBT_V = 0.045
"""How much less the lift may be than it is worked out to be, the curve's error included."""
_AT_TOP_V = 0.015
_SETTLED_S = 30.0
"""A cell's voltage follows a change of load for about this long."""
_SMOOTHING_S = 6.0
_GAP_S = 3.0
"""After a longer silence, the last current says nothing of the time between."""
_SWAP = 0.15
"""A rise of the level that no charger explains."""
_TEACHING = 0.2
"""The least discharge from which capacity and power are learned."""
_MODEL_AT_LEAST = (0.97, 0.9)
"""The share of the model's energy that is counted whatever the current sensor says, before and
after the first flight has shown how right the sensor is."""
_RATE_SPREAD = (0.12, 0.04)
"""One standard deviation of what is counted, before and after that flight."""
_GAUGE_SPREAD = 0.02
_LATE_BELOW = 0.55
"""The sag of a gauge shrinks as the pack warms, so only its lower half foretells a failsafe."""


class Estimator:
    def __init__(self, airframe: Airframe, hover_w: float) -> None:
        self._airframe, self._hover_w = airframe, hover_w
        self._smart = airframe.battery_type == "smart"
        self._curve = curve_of("lipo" if self._smart else airframe.battery_type)

    def start(self, sample: Sample, learned: Learned, level: float | None = None) -> Estimate:
        """A first estimate. `level` is for a drone that is met in flight, if it is known."""
        estimate = Estimate(0.0, 0.0, "gauge", Discharge(0.0), learned=learned, rested_s=_SETTLED_S)
        self._count_cells(estimate, sample)
        if sample.armed and level is not None:
            self._anchor(estimate, level, "model", _RATE_SPREAD[0])
        else:
            self._anchor_anew(estimate, sample)
        self._compare_gauge(estimate, sample)
        return estimate

    def update(self, estimate: Estimate, sample: Sample) -> None:
        if len(sample.packs) not in (0, len(estimate.cells)) or sample.rebooted:
            self._count_cells(estimate, sample)
        estimate.discharge.unwatched |= sample.elapsed_s > _SETTLED_S and not sample.at_charger
        if sample.modelled_j > 0 or sample.armed:
            self._spend(estimate, sample)
        if sample.armed:
            estimate.rested_s = 0.0
            self._watch_voltage(estimate, sample)
        else:
            self._rest(estimate, sample)
        self._compare_gauge(estimate, sample)

    def failsafe_level(self, estimate: Estimate, threshold: float) -> float:
        """The true level at which the autopilot's own gauge will reach `threshold`."""
        return min(1.0, threshold + estimate.gauge_behind + estimate.learned.gauge_shortfall)

    def _spend(self, estimate: Estimate, sample: Sample) -> None:
        discharge, before = estimate.discharge, self._spent(estimate)
        measured_w = _measured_w(sample) if sample.armed and sample.elapsed_s <= _GAP_S else None
        if measured_w is None:
            seen = discharge.modelled_j > _SETTLED_S * self._hover_w
            power = discharge.counted_j / discharge.modelled_j if seen else estimate.learned.power
            discharge.counted_j += sample.modelled_j * power
        else:
            discharge.counted_j += measured_w * sample.elapsed_s
        discharge.modelled_j += sample.modelled_j
        spent = self._spent(estimate) - before
        estimate.level = max(0.0, estimate.level - spent)
        estimate.spread += spent * _RATE_SPREAD[estimate.learned.flights > 0]
        estimate.evidence = "model" if measured_w is None else "current"

    def _spent(self, estimate: Estimate) -> float:
        counted, modelled = self._falls(estimate)
        return max(counted, modelled * _MODEL_AT_LEAST[estimate.learned.flights > 0])

    def _falls(self, estimate: Estimate) -> tuple[float, float]:
        """How far the level has fallen by the current sensor, and by the model."""
        discharge, learned, battery_j = (
            estimate.discharge,
            estimate.learned,
            self._airframe.battery_j,
        )
        return (
            learned.per_counted * discharge.counted_j / battery_j,
            learned.per_modelled * discharge.modelled_j / battery_j,
        )

    def _watch_voltage(self, estimate: Estimate, sample: Sample) -> None:
        """In flight the battery's own word can only lower the level."""
        cell_v, load = self._cell_v(estimate, sample), self._load(sample)
        if self._smart and sample.gauge is not None and sample.gauge < estimate.level - 0.01:
            estimate.level, estimate.evidence = sample.gauge, "gauge"
        if self._smart or cell_v is None or not sample.airborne or sample.elapsed_s <= 0:
            return
        flight = estimate.flight = estimate.flight or UnderLoad(cell_v, load)
        weight = 1 - math.exp(-sample.elapsed_s / _SMOOTHING_S)
        flight.cell_v += weight * (cell_v - flight.cell_v)
        flight.load += weight * (load - flight.load)
        counted_v = self._curve.volts(estimate.level)
        if flight.aloft_s <= _SETTLED_S:
            # So soon after the take-off the count is still right, and the difference is the sag.
            sag_v = (counted_v - flight.cell_v) / max(flight.load, 0.5)
            flight.sag_v = min(_MOST_SAG_V, max(0.0, sag_v))
            flight.aloft_s += min(sample.elapsed_s, _GAP_S)
            return
        flight.failing |= flight.open_v < counted_v - _LOADED_V
        if flight.failing:
            # Part of what it lacks was taken for sag at the take-off, and the smoothing lags.
            estimate.level = min(estimate.level, self._curve.level(flight.open_v - _RESTING_V))
            estimate.evidence = "loaded voltage"
        estimate.spread = min(estimate.spread, self._voltage_spread(estimate.level, _LOADED_V))

    def _rest(self, estimate: Estimate, sample: Sample) -> None:
        cell_v = self._cell_v(estimate, sample)
        if sample.elapsed_s > 0:
            # The cells take as long to recover from charging a sensor as from a flight.
            if estimate.giving and sample.modelled_j <= 0:
                estimate.rested_s = 0.0
            estimate.giving = sample.modelled_j > 0
        elif estimate.giving:
            return  # Without time there is no modelled load to correct the voltage by.
        estimate.rested_s += sample.elapsed_s
        settled = estimate.rested_s >= _SETTLED_S or sample.rebooted
        if self._smart or not estimate.cells:
            if sample.gauge is not None and (self._smart or settled):
                learn = self._smart or not sample.at_charger  # A charger has had time to add some.
                self._anchor(estimate, sample.gauge, "gauge", _GAUGE_SPREAD, learn)
            return
        if cell_v is None or estimate.rested_s < _GAP_S:
            return  # The last report may still be one under load.
        cell_v += _sag_v(estimate) * self._load(sample)
        if estimate.flight is not None:
            self._after_flight(estimate, estimate.flight, sample, cell_v)
        elif self._was_swapped(estimate, sample, cell_v):
            self._count_cells(estimate, sample)
            self._anchor_anew(estimate, sample)
        elif settled and cell_v < self._curve.volts(estimate.level) - _LOADED_V:
            estimate.level, estimate.evidence = self._curve.level(cell_v), "resting voltage"
            if estimate.discharge.from_level - estimate.level >= _TEACHING:
                self._anchor_on(estimate, estimate.level, learn=not sample.rebooted)
        if sample.at_charger:
            self._recharge(estimate, sample, cell_v)

    def _after_flight(
        self, estimate: Estimate, flight: UnderLoad, sample: Sample, cell_v: float
    ) -> None:
        """Takes whichever count the voltage bears out, or else the voltage, and learns from it."""
        discharge, curve = estimate.discharge, self._curve
        estimate.flight = None
        if flight.aloft_s > _SETTLED_S:
            estimate.learned = replace(estimate.learned, sag_v=flight.sag_v)
        unseen = sample.elapsed_s > _GAP_S and sample.modelled_j > _SETTLED_S * self._hover_w
        will_rest = not (sample.at_charger or flight.failing)
        if unseen or will_rest or discharge.from_level - estimate.level < _TEACHING:
            return
        # The charger may have lifted the voltage already, and the cells may not have recovered.
        low_v = min(flight.open_v, cell_v - self._lift_v(estimate, sample))
        high_v = min(flight.open_v, cell_v + _SLOW_SHARE * flight.sag_v)

        def misfit_v(level: float) -> float:
            return max(low_v - curve.volts(level), curve.volts(level) - high_v, 0.0)

        counted, modelled = (discharge.from_level - fall for fall in self._falls(estimate))
        level = min(counted, modelled, key=misfit_v) if abs(counted - modelled) > 0.04 else counted
        if misfit_v(level) > _RESTING_V or flight.failing:
            likely_v = high_v if flight.failing else curve.volts(estimate.level)
            level = curve.level(min(max(likely_v, low_v), high_v))
        self._anchor_on(estimate, level, learn=True)

    def _was_swapped(self, estimate: Estimate, sample: Sample, cell_v: float) -> bool:
        lift_v = self._lift_v(estimate, sample)
        if not lift_v and cell_v >= self._curve.full_v - _AT_TOP_V:
            return estimate.level < 1
        charged = self._charged(estimate, sample) if lift_v else 0.0
        return self._curve.level(cell_v - lift_v) > estimate.level + charged + _SWAP

    def _recharge(self, estimate: Estimate, sample: Sample, cell_v: float) -> None:
        """The level rises no faster than the charger fills it, and no further than the voltage."""
        at_top = cell_v >= self._curve.full_v - _AT_TOP_V
        surely_v = max(0.0, self._lift_v(estimate, sample) - _LIFT_DOUBT_V)
        most = 1.0 if at_top else self._curve.level(cell_v - surely_v)
        level = min(most, estimate.level + self._charged(estimate, sample))
        if level > estimate.level:
            self._anchor_on(estimate, level)

    def _charged(self, estimate: Estimate, sample: Sample) -> float:
        capacity_j = min(1.0, estimate.learned.capacity) * self._airframe.battery_j
        return self._airframe.recharge_w * sample.elapsed_s / capacity_j

    def _anchor_anew(self, estimate: Estimate, sample: Sample) -> None:
        """From the voltage, or from a gauge that agrees with it and is more than a voltmeter."""
        curve, gauge, cell_v = self._curve, sample.gauge, self._cell_v(estimate, sample)
        if cell_v is None or (self._smart and gauge is not None):
            return self._anchor(estimate, gauge or 0.0, "gauge", _GAUGE_SPREAD)
        voltmeter = gauge is None or abs(gauge - voltage_gauge(cell_v)) <= 0.01
        if sample.armed:
            cell_v += _TYPICAL_SAG_V / 2 * self._load(sample)
        at_top = cell_v >= curve.full_v - _AT_TOP_V
        low_v = cell_v - self._lift_v(estimate, sample)
        fits = gauge is not None and low_v - _RESTING_V <= curve.volts(gauge) <= cell_v + _RESTING_V
        if gauge is not None and fits and not voltmeter:
            return self._anchor(estimate, gauge, "gauge", _GAUGE_SPREAD)
        level = 1.0 if at_top else curve.level(low_v)
        self._anchor_on(estimate, level)

    def _anchor_on(self, estimate: Estimate, level: float, learn: bool = False) -> None:
        spread = self._voltage_spread(level, _RESTING_V)
        self._anchor(estimate, level, "resting voltage", spread, learn)

    def _anchor(
        self,
        estimate: Estimate,
        level: float,
        evidence: Evidence,
        spread: float,
        learn: bool = False,
    ) -> None:
        discharge, learned = estimate.discharge, estimate.learned
        fallen = discharge.from_level - level
        drawn = min(discharge.counted_j, discharge.modelled_j) / self._airframe.battery_j
        if learn and not discharge.unwatched and fallen >= _TEACHING and drawn >= _TEACHING / 2:
            fallen_j = fallen * self._airframe.battery_j
            estimate.learned = replace(
                learned,
                flights=learned.flights + 1,
                per_counted=_blend(learned, learned.per_counted, fallen_j / discharge.counted_j),
                per_modelled=_blend(learned, learned.per_modelled, fallen_j / discharge.modelled_j),
            )
        estimate.level, estimate.evidence, estimate.spread = max(0.0, level), evidence, spread
        estimate.discharge = Discharge(estimate.level)

    def _compare_gauge(self, estimate: Estimate, sample: Sample) -> None:
        if sample.gauge is None:
            return
        behind = max(0.0, estimate.level - sample.gauge - _GAUGE_SPREAD)
        if not sample.armed and estimate.rested_s >= _SETTLED_S:
            estimate.gauge_behind = behind
        elif sample.airborne and (estimate.level < _LATE_BELOW or sample.gauge < _LATE_BELOW / 2):
            known = estimate.learned.gauge_shortfall
            weight = 1 - math.exp(-sample.elapsed_s / _SMOOTHING_S)
            shortfall = known + weight * (max(0.0, behind - estimate.gauge_behind) - known)
            estimate.learned = replace(estimate.learned, gauge_shortfall=shortfall)

    def _count_cells(self, estimate: Estimate, sample: Sample) -> None:
        given = self._airframe.battery_cells
        counts = (given or self._curve.cells(pack.volts, sample.gauge) for pack in sample.packs)
        estimate.cells = tuple(counts) or estimate.cells

    def _cell_v(self, estimate: Estimate, sample: Sample) -> float | None:
        """Of the weakest pack."""
        packs = zip(sample.packs, estimate.cells, strict=False)
        return min((pack.volts / cells for pack, cells in packs), default=None)

    def _load(self, sample: Sample) -> float:
        """The power drawn, in hovers."""
        watts = _measured_w(sample)
        if watts is None or (watts < 1 and not sample.armed):
            watts = sample.modelled_j / sample.elapsed_s if sample.elapsed_s else 0.0
        return watts / self._hover_w

    def _lift_v(self, estimate: Estimate, sample: Sample) -> float:
        """By how much the charger, if it works, raises the voltage."""
        if not sample.at_charger or self._airframe.swap_s is not None:
            return 0.0
        return min(_MOST_LIFT_V, _sag_v(estimate) * self._airframe.recharge_w / self._hover_w)

    def _voltage_spread(self, level: float, doubt_v: float) -> float:
        cell_v = self._curve.volts(level)
        return (self._curve.level(cell_v + doubt_v) - self._curve.level(cell_v - doubt_v)) / 2


def _sag_v(estimate: Estimate) -> float:
    return _TYPICAL_SAG_V if estimate.learned.sag_v is None else estimate.learned.sag_v


def _measured_w(sample: Sample) -> float | None:
    """A sensor that reads next to nothing in the air is not there."""
    watts = sum(pack.volts * (pack.amps or 0.0) for pack in sample.packs)
    missing = not sample.packs or any(pack.amps is None for pack in sample.packs)
    return None if missing or (sample.airborne and watts < 1) else watts


def _blend(learned: Learned, known: float, shown: float) -> float:
    """Bad news is believed at once, and good news by halves once there is any history."""
    shown = min(3.0, max(0.4, shown))
    return shown if shown > known or not learned.flights else (known + shown) / 2
