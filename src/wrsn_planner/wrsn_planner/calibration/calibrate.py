"""From logs to the figures of a fleet block, checked against the logs' own energy."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wrsn_planner.calibration import motion, power, timing
from wrsn_planner.calibration.log import FlightLog
from wrsn_planner.calibration.runs import LANDING, TAKEOFF, Run
from wrsn_planner.calibration.tracks import HOVER_W_PER_KG, Track, tracks_of
from wrsn_planner.model import Airframe, Autopilot, Floats, InputError, Wind
from wrsn_planner.model.fleet import FirmwareName
from wrsn_planner.physics import Physics, air_density_kgpm3, fly

_WORST_FLIGHT = 0.2
"""No flight's energy may be further from the fit. Repeats of one flight scatter by 3%."""
_WORST_STRETCH, _STRETCH_S = 0.2, 10
"""Nor may its power scatter more over stretches of this length. Gusty real flights reach 16%."""
_HOP_S = 30
"""A shorter flight scatters more than any sortie, so it judges the fit only if all are so."""
_WIDEST_MARGIN = 1.0
_PRIORS = {
    "hover_w": "the mean power in flight",
    "cruise_w": "the hover power",
    "climb_jpm": "the weight lifted at 60% efficiency",
    "descent_jpm": "no saving",
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """One flight beside the fit."""

    name: str
    track: Track
    modelled_w: Floats
    measured_j: float
    """Over the seconds whose power and motion are known."""
    modelled_j: float
    """Over the same seconds, along the track that was flown."""
    planned_j: float
    """The same with the errors of the timing, as a planner would have it."""


@dataclass(frozen=True)
class Calibration:
    autopilot: Autopilot
    configured: Autopilot
    """As the log's parameters have it."""
    figures: dict[str, float]
    """The other keys of the fleet block."""
    flights: int
    moves: int
    error_before: float | None
    """The sizes of the moves' timing errors over the time flown, with `configured`."""
    error_after: float | None
    notes: tuple[str, ...]
    standard_errors: dict[str, float] = field(default_factory=dict)
    """Of the fitted powers."""
    assumed: tuple[str, ...] = ()
    """The figures that are more prior than measurement."""
    comparisons: tuple[Comparison, ...] = ()
    firmware: FirmwareName = "px4"

    @property
    def airborne_s(self) -> int:
        return sum(int(each.track.measured.sum()) for each in self.comparisons)

    @property
    def energy_error(self) -> float | None:
        """The mean size of the flights' errors in planned energy."""
        errors = [abs(each.planned_j / each.measured_j - 1) for each in self.comparisons]
        return float(np.mean(errors)) if errors else None


def calibrate(
    logs: Sequence[FlightLog], mass_kg: float | None = None, temperature_c: float | None = None
) -> Calibration:
    """Fit one airframe to its logs, which must share their mass and autopilot settings."""
    tracks, faults = _flights(logs, mass_kg)
    if not tracks:
        raise InputError(" ".join(faults))
    notes = _by_log([(log.name, note) for log in logs for note in log.notes])
    moving = motion.fit(tracks, notes)
    powered = [track for track in tracks if track.measured.any()]
    if moving.unfitted and not powered:
        raise InputError(f"{' '.join(faults)} Nor can the timing be fitted: {moving.unfitted}.")
    notes += [
        f"{'Left out of the power fit' if powered else 'Power was not fitted'}: {fault}"
        for fault in faults
    ]
    if moving.unfitted:
        whose = "the log's parameters" if any(t.log.autopilot for t in tracks) else "PX4's defaults"
        notes.append(f"The timing is that of {whose}, and was not fitted: {moving.unfitted}.")
    runs = moving.all_runs
    result = Calibration(
        moving.autopilot,
        moving.configured,
        {"cruise_speed_mps": moving.cruise_speed_mps} if moving.cruise_speed_mps else {},
        len(tracks),
        len(timing.flown_s(runs)),
        timing.error(moving.configured, runs) if runs else None,
        timing.error(moving.autopilot, runs) if runs else None,
        tuple(notes),
        firmware=next((t.log.firmware for t in tracks if t.log.autopilot), "px4"),
    )
    return _with_power(result, powered, moving, mass_kg, temperature_c) if powered else result


def _flights(logs: Sequence[FlightLog], mass_kg: float | None) -> tuple[list[Track], list[str]]:
    least_w = None if mass_kg is None else mass_kg * HOVER_W_PER_KG[0]
    found = [tracks_of(log, least_w) for log in logs]
    flying_w = [t.power_w[t.measured].mean() for each, _ in found for t in each if t.measured.any()]
    if least_w is None and flying_w and any(faults for _, faults in found):
        # The flights that moved show what a hover draws.
        found = [tracks_of(log, float(np.median(flying_w)) / 2) for log in logs]
    faults = [
        (log.name, f"{fault}.")
        for log, (_, each) in zip(logs, found, strict=True)
        for fault in each
    ]
    return [track for tracks, _ in found for track in tracks], _by_log(faults)


def _by_log(remarks: Sequence[tuple[str, str]]) -> list[str]:
    """Each remark once, behind the names of the logs that it is about."""
    names = defaultdict(list)
    for name, remark in dict.fromkeys(remarks):
        names[remark].append(name)
    return [
        f"{first}{f' and {len(others)} more' if others else ''}: {remark}"
        for remark, (first, *others) in names.items()
    ]


def _with_power(
    result: Calibration,
    tracks: Sequence[Track],
    moving: motion.Motion,
    mass_kg: float | None,
    temperature_c: float | None,
) -> Calibration:
    notes = list(result.notes)
    densities = _densities(tracks, temperature_c, notes)
    known = [density for density in densities if density]
    speed_mps = min(Airframe().cruise_speed_mps, moving.autopilot.max_speed_mps)
    start = Airframe(
        autopilot=moving.autopilot,
        firmware=result.firmware,
        cruise_speed_mps=moving.cruise_speed_mps or speed_mps,
        measured_mass_kg=mass_kg,
        measured_air_density_kgpm3=round(float(np.mean(known)), 3) if known else None,
    )
    fit = power.fit(start, tracks, densities)
    airframe = fit.airframe
    comparisons = tuple(
        _compared(name, track, airframe, density, moving.runs.get(track, ()))
        for name, track, density in zip(_names(tracks), tracks, densities, strict=True)
    )
    judged = [each for each in comparisons if len(each.modelled_w) >= _HOP_S] or comparisons
    _require_agreement(judged)
    _require_plausible(power.figures(airframe)["hover_w"], mass_kg)
    ratios = np.log([each.measured_j / each.planned_j for each in judged])
    margin = power.margin(ratios, fit.sortie_spread)
    if margin > _WIDEST_MARGIN:
        raise InputError(
            f"These logs leave a sortie's energy uncertain by {margin:.0%}. Add a flight with a "
            "hover and a long leg."
        )
    notes += [
        f"The logs say little about {key}, so it stays near {_PRIORS[key]}." for key in fit.assumed
    ]
    if mass_kg is None:
        notes.append("Without --mass-kg, plans cannot count the weight of a payload.")
    figures = {
        "cruise_speed_mps": airframe.cruise_speed_mps,
        **{key: round(value, 1) for key, value in power.figures(airframe).items()},
        "ground_w": airframe.ground_w and round(airframe.ground_w, 1),
        "measured_mass_kg": mass_kg,
        "measured_air_density_kgpm3": airframe.measured_air_density_kgpm3,
        "energy_margin": round(margin, 3),
    }
    return replace(
        result,
        figures={key: value for key, value in figures.items() if value is not None},
        notes=tuple(notes),
        standard_errors={key: round(spread, 1) for key, spread in fit.spreads.items()},
        assumed=fit.assumed,
        comparisons=comparisons,
    )


def _names(tracks: Sequence[Track]) -> list[str]:
    logs = [track.log.name for track in tracks]
    return [
        name if logs.count(name) == 1 else f"{name}, flight {logs[: index + 1].count(name)}"
        for index, name in enumerate(logs)
    ]


def _densities(
    tracks: Sequence[Track], temperature_c: float | None, notes: list[str]
) -> Sequence[float | None]:
    elevations_m = [track.elevation_m for track in tracks]
    if None in elevations_m:
        notes.append(
            "The altitudes may count from the take-off, so the air's density is not known. Set "
            "measured_air_density_kgpm3 if the logs were not flown near sea level."
        )
        return [None] * len(tracks)
    if temperature_c is None:
        notes.append("Assumed the standard atmosphere's temperature. --temperature-c gives yours.")
    return [air_density_kgpm3(elevation_m or 0.0, temperature_c) for elevation_m in elevations_m]


def _compared(
    name: str, track: Track, airframe: Airframe, density: float | None, runs: Sequence[Run]
) -> Comparison:
    modelled_w = power.modelled_w(airframe, track, density)
    known = np.isfinite(modelled_w + track.power_w)
    measured_j, modelled_j = float(track.power_w[known].sum()), float(modelled_w[known].sum())
    if len(runs) == 1 and {TAKEOFF, LANDING} <= runs[0].took_s.keys() and known.all():
        physics = Physics(airframe, Wind(air_density_kgpm3=density))
        legs = fly(physics, runs[0].origin, runs[0].waypoints, runs[0].destination)
        planned_j = sum(leg.energy_j for leg in legs)
    else:
        assert airframe.autopilot is not None
        extra_s = (timing.modelled_s(airframe.autopilot, runs) - timing.flown_s(runs)).sum()
        planned_j = modelled_j * max(0.1, 1 + float(extra_s) / len(known))
    return Comparison(name, track, modelled_w, measured_j, modelled_j, planned_j)


def _require_agreement(comparisons: Sequence[Comparison]) -> None:
    ratios = np.array([each.measured_j / each.modelled_j for each in comparisons])
    off = np.abs(np.log(ratios)).max() > np.log1p(_WORST_FLIGHT)
    if off and len(ratios) > 1:
        odd, *_, usual = np.argsort(-np.abs(np.log(ratios / np.median(ratios))), kind="stable")
        raise InputError(
            f"{comparisons[odd].name} draws {ratios[odd] / ratios[usual]:.0%} of the power that "
            f"{comparisons[usual].name} draws for the same motion, and no one fit holds for both. "
            "Give logs of one aircraft at one mass, with its current in one unit."
        )
    for each in comparisons:
        drawn_w, modelled_w = (
            w[each.track.measured] for w in (each.track.power_w, each.modelled_w)
        )
        misses_w = np.convolve(drawn_w - modelled_w, np.ones(_STRETCH_S) / _STRETCH_S, "valid")
        miss = float(misses_w.std() / drawn_w.mean())
        if off:
            miss = max(miss, abs(each.modelled_j / each.measured_j - 1))
        if off or miss > _WORST_STRETCH:
            raise InputError(
                f"{each.name}: the power does not follow the motion, and the best fit is "
                f"{miss:.0%} off. Check that the current is the whole aircraft's, that its "
                "sensor works, and that the load stayed the same."
            )


def _require_plausible(hover_w: float, mass_kg: float | None) -> None:
    if mass_kg is not None and not HOVER_W_PER_KG[0] <= hover_w / mass_kg <= HOVER_W_PER_KG[1]:
        raise InputError(
            f"The logs give {hover_w:.0f} W to hover, which is {hover_w / mass_kg:.0f} W for each "
            f"of {mass_kg:g} kg, and multicopters need about 120 to 200. Check --mass-kg, and the "
            "scale of the current sensor."
        )
