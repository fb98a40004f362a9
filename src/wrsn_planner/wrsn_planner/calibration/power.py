"""The powers with which the planner's physics draws what the aircraft drew, and their margin."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wrsn_planner.calibration.tracks import Track
from wrsn_planner.model import Airframe, Floats, MeasuredPower
from wrsn_planner.physics import Physics, electrical_w
from wrsn_planner.physics.power import climb_jpm

FIGURES = ("hover_w", "cruise_w", "climb_jpm", "descent_jpm")
# Before the fit, cruising takes the hover power within 12%, a climb takes the physics' default
# within 40%, and a descent saves none of that, within 30% of it.
_PRIOR_SPREADS = np.array([1.0, 0.12, 0.4, 0.3])
_BOUNDS = ([-2.0, -1.0, -2.0, 0.0], [2.0, 1.5, 2.0, 1.0])
# Gusts last, so that only one second in several is fresh evidence.
_GUST_S = 5.0
_LEAST_NOISE = 0.01
_SLOPE_STEP = 0.08
_FLIGHT_SPREAD = 0.03
"""How far a whole flight's power strays, by its wind, its battery and its current sensor."""

_COVERED = 0.99
_PRIOR_SCATTER, _PRIOR_FLIGHTS = 0.04, 4
"""The energy of a flight is taken to scatter by this much, as if seen in so many flights."""
_UNSEEN_SPREAD = 0.02
"""For weather and loads that the logs do not show."""
_SORTIE_HEIGHT_M, _SORTIE_CRUISE_S, _SORTIE_HOVER_S = 30.0, 240.0, 120.0


@dataclass(frozen=True)
class PowerFit:
    airframe: Airframe
    spreads: dict[str, float]
    """The standard error of each figure, in its own unit."""
    assumed: tuple[str, ...]
    """The figures about which the logs say less than the prior does."""
    sortie_spread: float
    """What those errors do to a typical sortie's energy, as a share of it."""


def modelled_w(airframe: Airframe, track: Track, density_kgpm3: float | None) -> Floats:
    return electrical_w(
        airframe,
        track.speed_mps,
        track.climb_mps,
        speeding_wpkg=track.speeding_wpkg,
        air_density_kgpm3=density_kgpm3,
        on_ground=~track.airborne,
    )


def fit(start: Airframe, tracks: Sequence[Track], densities: Sequence[float | None]) -> PowerFit:
    """Generalised least squares over every airborne second, with an offset for each flight."""
    from scipy.optimize import least_squares  # slow to load

    drawn_w = np.concatenate([track.power_w[track.measured] for track in tracks])
    counts = np.array([track.measured.sum() for track in tracks])
    flight_of = np.repeat(np.arange(len(tracks)), counts)
    mean_w = float(drawn_w.mean())
    start = replace(start, power=MeasuredPower(mean_w, mean_w), ground_w=_ground_w(tracks, mean_w))

    def airframe(x: Floats) -> Airframe:
        hover_w, lift_jpm = mean_w * np.exp(x[0]), climb_jpm(start) * np.exp(x[2])
        power = MeasuredPower(float(hover_w), float(hover_w * np.exp(x[1])))
        return replace(
            start, power=power, climb_jpm=float(lift_jpm), descent_jpm=float(lift_jpm * x[3])
        )

    def misses(x: Floats) -> Floats:
        flights = zip(tracks, densities, strict=True)
        model_w = [modelled_w(airframe(x), track, air)[track.measured] for track, air in flights]
        return np.asarray((np.concatenate(model_w) - drawn_w) / mean_w)

    def without_offsets(values: Floats, shares: Floats | float) -> Floats:
        return np.asarray(values - (shares * np.bincount(flight_of, values) / counts)[flight_of])

    def residuals(x: Floats, noise: float) -> Floats:
        noise *= _GUST_S**0.5
        shares = 1 - noise / np.sqrt(noise**2 + counts * _FLIGHT_SPREAD**2)
        return np.concatenate((without_offsets(misses(x), shares) / noise, x / _PRIOR_SPREADS))

    def noise_at(x: Floats) -> float:
        return max(_LEAST_NOISE, float(without_offsets(misses(x), 1.0).std()))

    def fitted(x: Floats, noise: float) -> tuple[float, Floats]:
        best = least_squares(residuals, x, bounds=_BOUNDS, args=(noise,), ftol=1e-5)
        return float(best.cost), best.x

    # The curve has a kink where cruising takes the hover power. So the search starts from both
    # sides of it, and slopes are taken over steps wide enough to cross it. The second round weighs
    # the seconds by the noise that the first has left.
    starts = [np.array([0.0, side * _PRIOR_SPREADS[1], 0.0, 0.1]) for side in (-1, 1)]
    first_noise = min(map(noise_at, starts))
    _, x = min((fitted(each, first_noise) for each in starts), key=lambda found: found[0])
    noise = noise_at(x)
    _, x = fitted(x, noise)

    def slopes(of: Callable[[Floats], Floats]) -> Floats:
        steps = np.eye(len(x)) * _SLOPE_STEP
        return np.array([(of(x + step) - of(x - step)) / (2 * _SLOPE_STEP) for step in steps])

    jacobian = slopes(lambda at: residuals(at, noise))
    covariance = np.linalg.inv(jacobian @ jacobian.T)

    def outcomes(at: Floats) -> Floats:
        return np.array([*figures(airframe(at)).values(), np.log(_sortie_j(airframe(at)))])

    gradients = slopes(outcomes)
    *errors, sortie_spread = np.sqrt(np.diag(gradients.T @ covariance @ gradients)).tolist()
    unlearned = np.diag(covariance) > _PRIOR_SPREADS**2 / 2
    return PowerFit(
        airframe(x),
        dict(zip(FIGURES, errors, strict=True)),
        tuple(key for key, is_prior in zip(FIGURES, unlearned, strict=True) if is_prior),
        sortie_spread,
    )


def figures(airframe: Airframe) -> dict[str, float]:
    assert isinstance(airframe.power, MeasuredPower)
    powers = (airframe.power.hover_w, airframe.power.cruise_w)
    return dict(zip(FIGURES, (*powers, climb_jpm(airframe), airframe.descent_jpm), strict=True))


def margin(log_ratios: Floats, sortie_spread: float) -> float:
    """The upper prediction limit for one more flight, from log(measured / planned) of these.

    Student's t makes it wide when the flights are few.
    """
    from scipy.special import ndtri, stdtrit

    freedom = _PRIOR_FLIGHTS + len(log_ratios) - 1
    squares = _PRIOR_FLIGHTS * _PRIOR_SCATTER**2 + len(log_ratios) * log_ratios.var()
    scatter = stdtrit(freedom, _COVERED) * np.sqrt(squares / freedom)
    doubt = ndtri(_COVERED) * np.hypot(sortie_spread, _UNSEEN_SPREAD)
    return float(np.expm1(max(0.0, log_ratios.mean()) + np.hypot(scatter, doubt)))


def _ground_w(tracks: Sequence[Track], flying_w: float) -> float | None:
    """The mean before lift-off and after touchdown."""
    ends = [w for t in tracks for w in (t.power_w[: t.aloft.start], t.power_w[t.aloft.stop :])]
    power_w = np.concatenate(ends)
    power_w = power_w[np.isfinite(power_w)]
    return float(np.clip(power_w.mean(), 0, flying_w)) if len(power_w) >= 3 else None


def _sortie_j(airframe: Airframe) -> float:
    physics = Physics(airframe)
    leg = physics.leg(_SORTIE_CRUISE_S * airframe.cruise_speed_mps, 0.0)
    ends = physics.takeoff(_SORTIE_HEIGHT_M) + physics.landing(_SORTIE_HEIGHT_M)
    return (ends + leg + physics.hold(_SORTIE_HOVER_S)).energy_j
