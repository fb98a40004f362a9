"""The aircraft's power, from however many battery monitors its log has."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wrsn_planner.calibration.tracks import Flags, spans
from wrsn_planner.formats.logs.series import NOTHING, Series
from wrsn_planner.model import Floats, InputError

_DEAD_SHARE = 0.02
_SAME_SHARE, _LIKE_SHARE = 1e-4, 0.25
_TOTAL_SHARE = 0.02
_SILENT_S = 5.0
_WILD_W = 1e6
_STUCK_SAMPLES, _STUCK_SAG = 20, 0.03


@dataclass(frozen=True, eq=False)
class Battery:
    """One monitor's readings, in order of time. A current that it does not know is NaN."""

    number: int
    """From 1."""
    time_s: Floats
    voltage_v: Floats
    current_a: Floats
    identity: float | None = None
    """Monitors of different packs differ in this, where the log can tell."""
    indirect: bool = False
    """Whether it adds up the motors' controllers or other monitors, and so measures no pack."""

    @cached_property
    def power_w(self) -> Series:
        watts = self.voltage_v * self.current_a
        watts = np.where((np.abs(watts) < _WILD_W) & ~self.stuck, watts, np.nan)
        # Some sensors count a discharge as negative.
        watts = -watts if np.nansum(np.sign(watts) * np.sqrt(np.abs(watts))) < 0 else watts
        return Series(np.append(self.time_s, self.time_s[-1] + _SILENT_S), np.append(watts, np.nan))

    @cached_property
    def stuck(self) -> Flags:
        """Where the current does not change, while the voltage shows that the load does."""
        stuck = np.zeros(len(self.time_s), dtype=bool)
        size_a = np.nan_to_num(np.abs(self.current_a))
        for same in spans(np.diff(self.current_a) == 0):
            rows = slice(same.start, same.stop + 1)
            voltage_v = self.voltage_v[rows][self.voltage_v[rows] > 0]
            # A steady small current is a drone at rest, whose battery recovers.
            if len(voltage_v) >= _STUCK_SAMPLES and size_a[same.start] >= size_a.max() / 4:
                recovered_v = voltage_v - np.minimum.accumulate(voltage_v)
                stuck[rows] = recovered_v.max() > _STUCK_SAG * voltage_v.max()
        return stuck


def total_power(
    batteries: Sequence[Battery], chosen: Collection[int], name: str, notes: list[str]
) -> tuple[Series, str | None]:
    """The power, or else why there is none. `chosen` is --battery."""
    batteries = sorted((b for b in batteries if len(b.time_s)), key=lambda b: b.number)
    if missing := set(chosen) - {battery.number for battery in batteries}:
        raise InputError(f"{name} has no battery {min(missing)}. It has {_numbers(batteries)}.")
    if not batteries:
        return NOTHING, None
    time_s = np.unique(np.concatenate([battery.power_w.time_s for battery in batteries]))
    watts = {battery: battery.power_w.at(time_s) for battery in batteries}
    if chosen:
        used = [battery for battery in batteries if battery.number in chosen]
    else:
        used = _packs(watts)
        if len(batteries) > 1:
            notes.append(
                f"Of batteries {_numbers(batteries)}, the power is that of {_numbers(used)}"
                f"{' together' if len(used) > 1 else '; the rest are idle or repeat it'}. "
                "--battery chooses."
            )
    for battery in (battery for battery in used if battery.stuck.any()):
        stays = f"the current stays at {battery.current_a[battery.stuck][0]:.3g} A"
        if np.isnan(battery.power_w.values).all():
            return NOTHING, f"{stays}, so its sensor is dead or stuck"
        notes.append(f"For a time {stays} while the load changes. That time is left out.")
    return Series(time_s, np.sum([watts[battery] for battery in used], axis=0)), None


def _packs(watts: dict[Battery, Floats]) -> list[Battery]:
    """One monitor for each pack that gives power."""
    energy = {battery: float(np.nansum(np.abs(power_w))) for battery, power_w in watts.items()}
    most = max(energy, key=energy.__getitem__)
    live = [battery for battery in watts if energy[battery] > _DEAD_SHARE * energy[most]]
    if len(live) < 2:
        return [most]

    def apart(a_w: Floats, b_w: Floats) -> float:
        """The typical difference as a share, while both are known."""
        known = np.isfinite(a_w + b_w)
        return float(np.median(np.abs(a_w - b_w)[known]) / a_w[known].mean()) if known.any() else 1

    rest = [battery for battery in live if battery is not most]
    others_w = np.sum([watts[battery] for battery in rest], axis=0)
    if len(rest) > 1 and apart(watts[most], others_w) < _TOTAL_SHARE:
        return [most]
    direct = [battery for battery in live if not battery.indirect]
    direct_energy = sum(energy[battery] for battery in direct)
    if direct_energy < (1 - _LIKE_SHARE) * energy[most]:
        return [most]  # Only the indirect monitor sees the whole aircraft.
    packs: list[Battery] = []
    for battery in direct:
        if not any(
            battery.identity == pack.identity and apart(watts[pack], watts[battery]) < _SAME_SHARE
            for pack in packs
        ):
            packs.append(battery)
    return packs


def _numbers(batteries: Sequence[Battery]) -> str:
    return " and ".join(str(battery.number) for battery in batteries) or "none"
