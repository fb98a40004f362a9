"""Which readings to believe, and what they say of a sensor. Each step returns a new estimate."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from wrsn_planner.model import Sensor
from wrsn_planner.readings.curves import FRACTION, PERCENT, Curve, voltage_curve
from wrsn_planner.readings.health import DAY_S, JUDGED_FALL, Cadence, Wear
from wrsn_planner.readings.kalman import DRAIN, LEVEL, UNKNOWN_LEVEL, Filter, Trend, first_trend
from wrsn_planner.readings.reading import Level, Reading, Unit, Verdict

GATE = 4.0
"""A reading this many deviations from the forecast is doubted."""
SETTLED = 2
"""A level that rests on fewer readings yields to a newer one at once."""
LONGEST_DOUBT_S = 2 * DAY_S
"""A sensor that reports more rarely is always believed, since a second word would come late."""
MOST_DOUBTS = 3
"""So many doubted readings in a row, all on one side, are believed even if they differ."""
NOISE_MEMORY, FIRST_NOISE_WEIGHT = 40, 3
"""In readings: how many the noise is learned from, and what the curve's own figure counts for."""
LEAST_NOISE = 0.25
"""As a share of the curve's own figure."""
DOUBTED_NOISE = 2.5
"""A doubted reading counts toward the noise as one that is this many deviations off."""
LEAN_MEMORY, LEAN_LIMIT = 12, 0.9
"""When the last readings miss to one side by this many deviations, the drain has changed."""
CHARGE_DOUBT = 0.35
"""The deviation of what a charge has added, as a share of it."""
LEARNED_SHARE, LEARNED_DRAIN = 0.3, 1e-3
"""A drain counts once its deviation is under this share of it, or this many batteries a day."""
ROUGH_SHARE, SPARSE, SPARSE_INTERVAL_S = 2.0, 30, DAY_S / 4
"""With so few readings so far apart, and no figure from the site, a rough drain beats none."""
LEAST_DRAIN = 1e-5
"""In batteries a day. Less counts as none."""
ON_CHARGE, NEARLY_FULL = 1.02, 0.95
"""Above this multiple of its full voltage, a battery that is not nearly full is being charged."""
BETTER_UNIT_S = 3 * DAY_S
"""For this long after joules or volts, a percentage is passed over: the two seldom agree."""
MOST_PERCENT, MOST_LIKELY_VOLTS = 255, 16
"""A level without a unit is in millivolts above the first. With decimals, it is in volts below
the second."""
_RANK: dict[Unit, int] = {"joules": 0, "volts": 1, "percent": 2}


@dataclass(frozen=True, slots=True)
class Estimate:
    time_s: float
    unit: Unit
    trend: Trend
    noise: float
    cadence: Cadence
    wear: Wear
    readings: int = 0
    support: int = 0
    """How many readings the level rests on, since its last jump or charge."""
    lean: float = 0.0
    drain: float | None = None
    """In batteries a day, as it was when the filter was last sure of it."""
    doubted: tuple[float, ...] = ()
    """The readings in a row that have been doubted."""
    unix_s: float | None = None
    message_id: str = ""
    """Of the last reading that held a level."""


class Taken(NamedTuple):
    estimate: Estimate | None
    """None as long as no reading has been usable."""
    verdict: Verdict
    reason: str = ""
    measured_j: float | None = None
    """What this reading says on its own."""


class _Sample(NamedTuple):
    unit: Unit
    value: float
    curve: Curve


def take(sensor: Sensor, estimate: Estimate | None, reading: Reading, time_s: float) -> Taken:
    """Add a reading that was made at `time_s`."""
    sample, problem = _sample(sensor, with_unit(sensor, estimate, reading))
    if estimate is not None:
        # A status and an uplink of one frame share a time, and may come in either order.
        better = sample is not None and _RANK[sample.unit] < _RANK[estimate.unit]
        if _is_late(estimate, reading, time_s, better_unit=better):
            said_j = sample.curve.share(sample.value) * sensor.capacity_j if sample else None
            return Taken(estimate, "late", "", said_j)
        time_s = max(time_s, estimate.time_s)
        estimate = replace(estimate, cadence=estimate.cadence.heard(time_s))
        recent = time_s - estimate.time_s < BETTER_UNIT_S
        if sample and recent and _RANK[sample.unit] > _RANK[estimate.unit]:
            return Taken(estimate, "empty")
        if sample and _is_on_charge(estimate, sample, time_s):
            return Taken(estimate, "empty")
    if sample is None:
        return Taken(estimate, "refused" if problem else "empty", problem)
    share = sample.curve.share(sample.value)
    if estimate is None or estimate.unit != sample.unit or _curve(sensor, estimate) is None:
        trend = first_trend(sample.curve, share, sensor.drain_w * DAY_S / sensor.capacity_j)
        cadence = estimate.cadence if estimate else Cadence(time_s)
        wear = estimate.wear if estimate else Wear(share, time_s)
        estimate = Estimate(time_s, sample.unit, trend, sample.curve.noise, cadence, wear)
    estimate, verdict = _filtered(sensor, estimate, sample, time_s)
    estimate = replace(estimate, unix_s=reading.unix_s, message_id=reading.message_id)
    return Taken(estimate, verdict, "", share * sensor.capacity_j)


def charged(sensor: Sensor, estimate: Estimate, energy_j: float, time_s: float) -> Estimate:
    """The sensor should hold this much now. Its next readings have the last word."""
    kalman = Filter(estimate.trend, _curve(sensor, estimate) or FRACTION)
    kalman.advance(max(0.0, time_s - estimate.time_s) / DAY_S)
    before, level = kalman.trend(), energy_j / sensor.capacity_j
    gain = CHARGE_DOUBT * (level - before.level)
    kalman.restart_level(level, math.hypot(before.deviation(LEVEL), gain))
    return replace(
        estimate,
        time_s=max(time_s, estimate.time_s),
        trend=kalman.trend(),
        support=0,
        lean=0.0,
        doubted=(),
    )


def level_of(sensor: Sensor, estimate: Estimate) -> Level:
    trend, curve = estimate.trend, _curve(sensor, estimate) or FRACTION
    deviation = math.hypot(
        trend.deviation(LEVEL), curve.spread(curve.value(trend.level), curve.bias)
    )
    learned = estimate.drain
    drain_w = sensor.drain_w if learned is None else learned * sensor.capacity_j / DAY_S
    energy_j = trend.level * sensor.capacity_j
    return Level(
        sensor.id,
        estimate.time_s,
        energy_j,
        min(deviation, 0.5) * sensor.capacity_j,
        drain_w,
        learned is not None,
        estimate.cadence.heard_s,
        empty_s(sensor, energy_j, estimate.time_s, drain_w),
        estimate.wear.worn,
    )


def empty_s(sensor: Sensor, energy_j: float, time_s: float, drain_w: float) -> float | None:
    return time_s + max(0.0, energy_j - sensor.minimum_j) / drain_w if drain_w > 0 else None


def with_unit(sensor: Sensor, estimate: Estimate | None, reading: Reading) -> Reading:
    """Settle what a level without a unit is, from its size and the sensor's battery."""
    if (value := reading.unitless) is None:
        return reading
    curve, unit = voltage_curve(sensor), estimate.unit if estimate else None
    fits = curve is not None and curve.possible[0] <= value <= curve.possible[1]
    if value > MOST_PERCENT:
        return replace(reading, voltage_v=reading.voltage_v or value / 1000, unitless=None)
    is_volts = (fits or value < MOST_LIKELY_VOLTS) if value % 1 else (fits and unit != "percent")
    if is_volts:
        return replace(reading, voltage_v=reading.voltage_v or value, unitless=None)
    return replace(reading, percent=reading.percent or value, unitless=None)


def _curve(sensor: Sensor, estimate: Estimate) -> Curve | None:
    """None if the site has since taken the sensor's chemistry away."""
    if estimate.unit == "volts":
        return voltage_curve(sensor)
    return PERCENT if estimate.unit == "percent" else FRACTION


def _sample(sensor: Sensor, reading: Reading) -> tuple[_Sample | None, str]:
    """The first usable amount, or else what is wrong with the first that is given."""
    problems = []
    if reading.energy_j:
        if 0 < (share := reading.energy_j / sensor.capacity_j) <= FRACTION.possible[1]:
            return _Sample("joules", share, FRACTION), ""
        problems.append(f"{reading.energy_j:g} J is not within its {sensor.capacity_j:g} J")
    if volts := reading.voltage_v:
        if (curve := voltage_curve(sensor)) is None:
            problems.append(f"it reports {volts:g} V, but the site gives it no chemistry")
        elif curve.possible[0] <= volts <= curve.possible[1]:
            return _Sample("volts", volts, curve), ""
        else:
            problems.append(
                f"{volts:g} V is impossible with its chemistry and cells, which give "
                f"{curve.values[0]:.3g} to {curve.values[-1]:.3g} V"
            )
    if reading.percent:
        if 0 < reading.percent <= 100:
            return _Sample("percent", reading.percent, PERCENT), ""
        problems.append(f"{reading.percent:g} is not a percentage")
    return None, next(iter(problems), "")


def _is_on_charge(estimate: Estimate, sample: _Sample, time_s: float) -> bool:
    """A solar panel lifts the voltage far above the curve, whatever the battery holds. Only a
    whole day of that shows it full."""
    lifted = (
        sample.unit == estimate.unit == "volts"
        and sample.value > ON_CHARGE * sample.curve.values[-1]
    )
    known = estimate.support > 0 and time_s - estimate.time_s < DAY_S
    return lifted and known and estimate.trend.level < NEARLY_FULL


def _is_late(estimate: Estimate, reading: Reading, time_s: float, *, better_unit: bool) -> bool:
    if reading.message_id and reading.message_id == estimate.message_id:
        return True
    if reading.unix_s is not None and estimate.unix_s is not None:
        # A fleet's clock may jump against the calendar, so only a charge is compared on it.
        before_charge = estimate.support == 0 and time_s < estimate.time_s
        repeat = reading.unix_s == estimate.unix_s and not better_unit
        return reading.unix_s < estimate.unix_s or repeat or before_charge
    if reading.measured_s is None:
        return False
    return (
        time_s < estimate.time_s
        or (time_s == estimate.time_s and estimate.support > 0)
        or (bool(estimate.doubted) and time_s <= estimate.cadence.heard_s)
    )


def _filtered(
    sensor: Sensor, estimate: Estimate, sample: _Sample, time_s: float
) -> tuple[Estimate, Verdict]:
    curve, noise, day = sample.curve, estimate.noise, time_s / DAY_S
    value = curve.clipped(sample.value)
    kalman = Filter(estimate.trend, curve)
    kalman.advance((time_s - estimate.time_s) / DAY_S)
    surprise = kalman.compare(value, day, noise)
    jumped = abs(surprise) > GATE
    # After a charge the level is only a claim. A reading overrules it, unless it is well below
    # even what the sensor held before.
    drained = estimate.support == 0 and estimate.readings >= SETTLED and surprise < 0
    can_wait = estimate.support >= SETTLED or drained
    can_wait &= estimate.cadence.interval_s < LONGEST_DOUBT_S
    if jumped and can_wait and not _confirms(estimate, curve, value):
        noise = _learned_noise(estimate, curve, (DOUBTED_NOISE * noise) ** 2)
        doubted = (*estimate.doubted, value)[-MOST_DOUBTS:]
        return replace(estimate, noise=noise, doubted=doubted), "doubted"
    support = estimate.support + 1
    if jumped:
        support = 1 + bool(estimate.doubted)
        kalman.restart_level(curve.share(value), UNKNOWN_LEVEL)
        if surprise < 0 and estimate.doubted:
            kalman.loosen(DRAIN, estimate.trend.drain)
        surprise = kalman.compare(value, day, noise)
    noise = _learned_noise(estimate, curve, kalman.accept())
    lean = estimate.lean + (surprise - estimate.lean) / LEAN_MEMORY
    if abs(lean) > LEAN_LIMIT:
        missed = curve.spread(value, abs(lean) * noise)
        kalman.loosen(LEVEL, missed)
        kalman.loosen(DRAIN, missed * DAY_S / (LEAN_MEMORY * max(estimate.cadence.interval_s, 60)))
        lean = 0.0
    trend, wear = kalman.trend(), estimate.wear
    if estimate.support == 0 or (jumped and trend.level - estimate.trend.level > JUDGED_FALL / 2):
        wear = wear.recharged(trend.level, time_s)
    elif support >= SETTLED:
        wear = wear.at(trend.level, time_s, sensor.drain_w / sensor.capacity_j)
    cadence, readings = estimate.cadence, estimate.readings + 1
    drain = estimate.drain
    if _is_sure_of_drain(sensor, estimate, trend):
        drain = trend.drain if abs(trend.drain) > LEAST_DRAIN else 0.0
    after = Estimate(
        time_s, sample.unit, trend, noise, cadence, wear, readings, support, lean, drain
    )
    return after, "step" if jumped else "taken"


def _is_sure_of_drain(sensor: Sensor, estimate: Estimate, trend: Trend) -> bool:
    held = sensor.drain_w * DAY_S / sensor.capacity_j if estimate.drain is None else estimate.drain
    scale = max(abs(trend.drain), abs(held))
    sparse = estimate.readings < SPARSE and estimate.cadence.interval_s >= SPARSE_INTERVAL_S
    share = ROUGH_SHARE if sparse and not sensor.drain_w else LEARNED_SHARE
    return trend.deviation(DRAIN) < max(share * scale, LEARNED_DRAIN)


def _confirms(estimate: Estimate, curve: Curve, value: float) -> bool:
    """Whether a doubtful reading bears out those before it."""
    expected = curve.value(estimate.trend.level)
    alike = [v for v in estimate.doubted if (v > expected) == (value > expected)]
    if not alike or alike[-1] != estimate.doubted[-1]:
        return False
    return len(alike) >= MOST_DOUBTS - 1 or abs(value - alike[-1]) < GATE * estimate.noise


def _learned_noise(estimate: Estimate, curve: Curve, square: float) -> float:
    weight = 1 / min(NOISE_MEMORY, FIRST_NOISE_WEIGHT + estimate.readings + 1)
    variance = estimate.noise**2 + weight * (square - estimate.noise**2)
    return max(LEAST_NOISE * curve.noise, math.sqrt(variance))
