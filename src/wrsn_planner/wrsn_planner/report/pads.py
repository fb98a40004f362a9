"""The page of a pad placement: the map, the pads, and what more or fewer of them would do."""

from collections.abc import Sequence

from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from wrsn_planner.airspace import airspace_of
from wrsn_planner.pads.placement import Placement
from wrsn_planner.report.charts import chart, render_chart
from wrsn_planner.report.map import SiteMap
from wrsn_planner.report.page import Headline, Notice, Section, columns, render_page, table
from wrsn_planner.report.style import BAD, INK, MUTED, colour
from wrsn_planner.report.tables import degrees
from wrsn_planner.wording import count, distance, energy


def render_pads(placement: Placement, notes: Sequence[str] = ()) -> str:
    site, left_out = placement.site, placement.left_out
    sections = [Section("Map", [_map(placement)]), Section("Stations", [_stations(placement)])]
    if len(placement.curve) > 1:
        lead = (
            "A round charges every sensor within reach once. Its energy is a quick estimate for "
            "comparing layouts; the ring marks this one."
        )
        sections.insert(1, Section("Pads against energy", [_curves(placement)], lead))
    if left_out:
        rows = [(entry.request_id, entry.reason) for entry in left_out]
        sections.insert(1, Section("Sensors left out", [table(("Sensor", "Why"), rows)]))
    if notes:
        sections.append(Section("Assumed", [table(("Note",), [(note,) for note in notes])]))
    reached = len(site.sensors) - len(left_out)
    proved = placement.proved_least
    return render_page(
        site.name,
        f"Pad placement by {placement.algorithm}",
        sections,
        headlines=[
            Headline(
                "New pads",
                f"{len(placement.new_pads)}",
                placement.verdict,
                "good" if proved else "",
            ),
            Headline(
                "Sensors in reach",
                f"{reached:,}",
                f"of {len(site.sensors):,}",
                "bad" if left_out else "good",
            ),
            Headline(
                "Cover radius",
                distance(placement.cover_radius_m),
                f"hops up to {distance(placement.hop_range_m)}",
            ),
            Headline(
                "Least margin", f"{placement.margin:.1%}", "of range, at the tightest sensor or hop"
            ),
            Headline("One round", energy(placement.round_energy_j), "estimated"),
        ],
        notices=[Notice(note, "warn") for note in placement.notes],
    )


def _map(placement: Placement) -> Markup:
    site, drawing = placement.site, SiteMap(placement.site)
    position = {station.id: station.position for station in site.stations}
    for link in placement.links:
        drawing.disks([position[link.station_id]], placement.cover_radius_m, colour(0), "Cover")
    hops, path = placement.links[1:], airspace_of(site).detours.path
    drawing.lines(
        [path(position[hop.station_id], position[hop.toward_id]) or [] for hop in hops],
        colour(1),
        "Hop",
        tips=[f"{hop.station_id} to {hop.toward_id}: {distance(hop.length_m)}" for hop in hops],
    )
    drawing.dots(site.pad_places, colour(3), "Allowed place", size=5)
    left_out = {entry.request_id for entry in placement.left_out}
    for label, paint, out in (("Sensor", MUTED, False), ("Sensor left out", BAD, True)):
        sensors = [sensor for sensor in site.sensors if (sensor.id in left_out) == out]
        ids = [sensor.id for sensor in sensors]
        size = 5 if len(site.sensors) < 2000 else 2.5
        drawing.dots([sensor.position for sensor in sensors], paint, label, tips=ids, size=size)
    drawing.stations(site.stations)
    return drawing.render("Pads, their cover and their hops")


def _stations(placement: Placement) -> Markup:
    site, new = placement.site, {pad.id for pad in placement.new_pads}
    links = {link.station_id: link for link in placement.links}
    rows = []
    for station in site.stations:
        link = links.get(station.id)
        hops = link is not None and station is not site.base
        rows.append(
            (
                station.id,
                "new" if station.id in new else "built" if link else "not linked",
                *degrees(site, station.position),
                count(link.sensors if link else 0, "sensor"),
                f"{link.toward_id}, {distance(link.length_m)}" if link and hops else "",
            )
        )
    headers = ("Station", "State", "Latitude", "Longitude", "Nearest to", "Hop toward the base")
    return table(headers, rows, numeric=(2, 3, 4), limit=None)


def _curves(placement: Placement) -> Markup:
    curve, figures = placement.curve, []
    everyone = max(point.sensors for point in curve)
    for title, values in (
        ("Energy of a round (Wh)", [point.round_energy_j / 3600 for point in curve]),
        ("Sensors within reach", [float(point.sensors) for point in curve]),
    ):
        with chart() as axes:
            axes.plot([point.new_pads for point in curve], values, color=MUTED, linewidth=0.8)
            for point, value in zip(curve, values, strict=True):
                axes.plot(point.new_pads, value, "o", color=colour(point.sensors < everyone))
                if point.new_pads == len(placement.new_pads):
                    axes.plot(point.new_pads, value, "o", color=INK, fillstyle="none", ms=13)
            axes.set_xlabel("New pads")
            axes.set_ylim(0, 1.1 * max(1.0, *values))
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            key = [("Reaches the most sensors", colour(0)), ("Leaves some out", colour(1))]
            figures.append(render_chart(axes, title, key=key))
    return columns(*figures)
