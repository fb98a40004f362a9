"""The page of a calibration: measured against modelled power and energy."""

import math

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from wrsn_planner.calibration import Calibration
from wrsn_planner.calibration.calibrate import Comparison
from wrsn_planner.model import Floats
from wrsn_planner.report.charts import chart, render_chart, time_axis
from wrsn_planner.report.page import Headline, Notice, Section, columns, render_page, table
from wrsn_planner.report.style import INK, MUTED, WARN, colour
from wrsn_planner.wording import count, duration, energy

_MOST_TRACES = 12
_MOST_POINTS = 600
_STRETCH_S = 10


def render_calibration(result: Calibration) -> str:
    """Needs a result whose power was fitted."""
    flights, figures = result.comparisons, result.figures
    worst = sorted(flights, key=lambda each: -abs(math.log(each.modelled_j / each.measured_j)))
    shown = [each for each in flights if each in worst[:_MOST_TRACES]]
    traces = [columns(*map(_trace, shown[n : n + 2])) for n in range(0, len(shown), 2)]
    lead = (
        f"These are the {len(shown)} flights that fit worst." if len(shown) < len(flights) else ""
    )
    return render_page(
        "Calibration",
        f"From {count(len(flights), 'flight')}",
        [
            Section("Fit", [columns(_powers(result), _energies(result)), _figures(result)]),
            Section("Power through each flight", traces, lead),
            Section("Flights", [_flights(result)]),
        ],
        headlines=[
            Headline(
                "Hover",
                f"{figures['hover_w']:.0f} W",
                f"± {result.standard_errors['hover_w']:.0f} W",
            ),
            Headline(
                "Cruise", f"{figures['cruise_w']:.0f} W", f"at {figures['cruise_speed_mps']:g} m/s"
            ),
            Headline("Airborne", duration(result.airborne_s), "used in the fit"),
            Headline("Energy error", f"{result.energy_error:.1%}", "mean, on these flights"),
            Headline("Margin", f"{figures['energy_margin']:.1%}", "to cover 99 flights in 100"),
        ],
        notices=[Notice(note) for note in result.notes],
    )


def _means(values: ArrayLike, seconds: int) -> Floats:
    array = np.asarray(values, dtype=float)
    return np.asarray(array[: len(array) // seconds * seconds].reshape(-1, seconds).mean(axis=1))


def _powers(result: Calibration) -> Markup:
    modelled_w = np.concatenate(
        [each.modelled_w[each.track.measured] for each in result.comparisons]
    )
    drawn_w = np.concatenate(
        [each.track.power_w[each.track.measured] for each in result.comparisons]
    )
    seconds = max(min(_STRETCH_S, len(drawn_w) // 30), len(drawn_w) // _MOST_POINTS, 1)
    modelled_w, drawn_w = _means(modelled_w, seconds), _means(drawn_w, seconds)
    ends = [min(modelled_w.min(), drawn_w.min()), max(modelled_w.max(), drawn_w.max())]
    with chart(height_in=3.6) as axes:
        axes.plot(modelled_w, drawn_w, ".", color=colour(0), alpha=0.6)
        axes.plot(ends, ends, color=MUTED, linewidth=0.8)
        axes.set(xlabel="Modelled (W)", ylabel="Measured (W)")
        caption = f"Each point is {seconds} s in the air. On the line, the two agree."
        return render_chart(axes, "Power", caption=caption)


def _energies(result: Calibration) -> Markup:
    planned_wh, drawn_wh = (
        np.array([(c.planned_j, c.measured_j) for c in result.comparisons]).T / 3600
    )
    ends = np.array([0.9 * planned_wh.min(), 1.1 * planned_wh.max()])
    with chart(height_in=3.6) as axes:
        axes.plot(planned_wh, drawn_wh, "o", color=colour(0), markersize=4)
        axes.plot(ends, ends, color=MUTED, linewidth=0.8)
        axes.plot(ends, ends * (1 + result.figures["energy_margin"]), color=WARN, linewidth=0.8)
        axes.set(xlabel="Planned (Wh)", ylabel="Measured (Wh)")
        key = [("Flights", colour(0)), ("Expected", MUTED), ("High estimate", WARN)]
        return render_chart(axes, "Energy", key=key)


def _trace(flight: Comparison) -> Markup:
    seconds = math.ceil(len(flight.modelled_w) / _MOST_POINTS)
    time_s = _means(np.arange(len(flight.modelled_w)), seconds)
    with chart(height_in=2.2) as axes:
        axes.plot(time_s, _means(flight.track.power_w, seconds), color=colour(0), linewidth=0.9)
        axes.plot(time_s, _means(flight.modelled_w, seconds), color=INK)
        axes.set_ylim(bottom=0)
        axes.set_ylabel("Power (W)")
        time_axis(axes, len(flight.modelled_w))
        return render_chart(axes, flight.name, key=[("Measured", colour(0)), ("Modelled", INK)])


def _figures(result: Calibration) -> Markup:
    rows = [
        (
            key,
            f"{result.figures[key]:g}",
            f"{spread:g}",
            "Prior" if key in result.assumed else "Logs",
        )
        for key, spread in result.standard_errors.items()
    ]
    return table(("Key", "Value", "Standard error", "Mostly from"), rows, numeric=(1, 2))


def _flights(result: Calibration) -> Markup:
    rows = [
        (
            each.name,
            duration(len(each.modelled_w)),
            energy(each.measured_j),
            f"{each.modelled_j / each.measured_j - 1:+.1%}",
            f"{each.planned_j / each.measured_j - 1:+.1%}",
        )
        for each in result.comparisons
    ]
    headers = ("Flight", "Time", "Measured", "Error along the track", "Error as planned")
    return table(headers, rows, numeric=(1, 2, 3, 4))
