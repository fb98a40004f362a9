"""What a coverage plan adds to its report."""

from collections.abc import Sequence

import shapely

from wrsn_planner.checking.coverage import CRUMB_M2, Coverage, coverage_by, photo_circles
from wrsn_planner.missions import compile_route
from wrsn_planner.model import FlownSortie, Plan, Site
from wrsn_planner.report.map import SiteMap
from wrsn_planner.report.page import Headline, Section, columns, facts
from wrsn_planner.report.style import BAD, GOOD
from wrsn_planner.wording import area, count, distance, percent

_VACANT = "#f0b71f"
_FOOTPRINTS = "#4f9be0"
_HIDDEN = "#4a1d5e"
_MOST_OUTLINES = 3000
_PASSED_M = 5.0
"""A corner that PX4 cuts, and a track that is sampled, stay within this of the mission."""


def coverage_of(site: Site, plan: Plan, flown: Sequence[FlownSortie]) -> Coverage | None:
    """Once there are flights, a photo counts only if its drone did pass its place."""
    if plan.purpose != "cover" or not site.area:
        return None
    photos = []
    for sortie in plan.sorties:
        circles = photo_circles(site, sortie, compile_route(site, sortie))
        if flown:
            own = (flight.track for flight in flown if flight.drone_id == sortie.drone_id)
            lines = [[(p.x_m, p.y_m) for p in track] for track in own if len(track) > 1]
            tracks = shapely.MultiLineString(lines)
            shapely.prepare(tracks)
            circles = circles[shapely.dwithin(tracks, shapely.points(circles[:, :2]), _PASSED_M)]
        photos.append(circles)
    return coverage_by(site, photos)


def add_layers(site_map: SiteMap, coverage: Coverage) -> None:
    def add(ground: shapely.Geometry, colour: str, label: str, opacity: float) -> None:
        outline = ground.simplify(coverage.area.area**0.5 / 10_000, preserve_topology=False)
        site_map.shapes(outline, colour, label, opacity=opacity, tip=label, framed=False)

    add(coverage.footprints, _FOOTPRINTS, "Photo footprints", 0.04)
    add(coverage.watched, GOOD, "Sensor disks", 0.1)
    add(coverage.vacant, _VACANT, "Vacant regions", 0.26)
    if len(coverage.photos) <= _MOST_OUTLINES:
        site_map.circles(coverage.photos, _FOOTPRINTS)
    for ground, colour, label in (
        (coverage.hidden, _HIDDEN, "Cannot be seen"),
        (coverage.missed, BAD, "Not observed"),
    ):
        if ground.area >= CRUMB_M2:
            add(ground, colour, f"{label}: {area(ground.area)}", 0.7)


def coverage_headline(coverage: Coverage) -> Headline:
    unseen = coverage.covered_fraction < 1
    return Headline(
        "Area covered",
        percent(coverage.covered_fraction),
        f"{area(coverage.unseen_m2)} unseen" if unseen else f"of {area(coverage.area.area)}",
        "bad" if coverage.missed.area >= CRUMB_M2 else "warn" if unseen else "good",
    )


def coverage_section(plan: Plan, coverage: Coverage, flown: bool) -> Section:
    whole_m2, vacant_m2 = coverage.area.area, coverage.vacant.area

    def share(square_metres: float) -> str:
        return area(square_metres) if square_metres >= CRUMB_M2 else "none"

    ground = [
        ("Area", area(whole_m2)),
        ("Watched by sensors", share(whole_m2 - vacant_m2)),
        ("Photographed", share(vacant_m2 - coverage.unseen_m2)),
        ("Cannot be seen", share(coverage.hidden.area)),
        ("Left unobserved", share(coverage.missed.area)),
    ]
    spacing_m = max((sortie.photo_spacing_m for sortie in plan.sorties), default=0.0)
    taken = f"every {distance(spacing_m)} and at each corner" if spacing_m else "at viewpoints"
    radii_m = coverage.photos[:, 2]
    flights = [("Photos", f"{len(radii_m):,}, {taken}")]
    if len(radii_m):
        extremes = dict.fromkeys(distance(r) for r in (radii_m.min(), radii_m.max()))
        flights.append(("Sure footprint", f"{' to '.join(extremes)} all round"))
    flights.append(("Vacant ground", count(len(coverage.vacant.geoms), "region")))
    if plan.energy_j > 0:
        efficiency = sum(charge.delivered_j for charge in plan.charges) / plan.energy_j
        flights.append(("Efficiency", f"{efficiency:.1%} of the modelled energy reaches sensors"))
    return Section(
        "Coverage",
        [columns(facts(ground), facts(flights))],
        "Worked out from the missions' camera commands and heights, not from the photos themselves."
        + (" Only photos whose places were flown over count." if flown else ""),
    )
