"""Published zones in a site: authorisations, the sea's level, far zones, and whole plans."""

import json
from pathlib import Path

import pytest

import wrsn_planner as wrsn
from tests.formats.zones.samples import (
    POLYGON,
    SQUARE,
    collection,
    ed269,
    ed318,
    feature,
    layered,
    openair,
)
from tests.missions.test_fences import assert_sound
from wrsn_planner.airspace import airspace_of, zone_text
from wrsn_planner.checking import check_plan
from wrsn_planner.formats import load_site
from wrsn_planner.model import Point

CASES = Path(__file__).parents[1] / "cases"
INSIDE = "[{id: out, lat: 47.0, lon: 8.001}, {id: in, lat: 47.0005, lon: 8.0035}]"
BASE = "base: [47.0, 8.0, 400]\n"
SOMETIMES = [{"startDateTime": "2018-01-01T00:00:00Z", "endDateTime": "2019-01-01T00:00:00Z"}]


def site_with(files, content, keys=BASE):
    files.write("zones.dat", content)
    return files.site(f"no_fly: zones.dat\n{keys}", INSIDE)


def refusal_inside(loaded):
    return airspace_of(loaded.site).zones.refusal(loaded.site.sensor_by_id["in"].position)


def planned(site):
    result = wrsn.plan(site, iterations=20)
    assert not check_plan(result.site, result.plan)
    return result.plan


@pytest.mark.parametrize(
    ("content", "keys", "text"),
    [
        (ed318(kind="NO_RESTRICTION"), "", "information only"),
        (ed318(kind="REQ_AUTHORIZATION"), "authorisations: [h1]", "authorised"),
        (ed269(kind="CONDITIONAL"), "authorisations: Heliport", "authorised"),
        (ed318(limitedApplicability=SOMETIMES), "inactive_zones: [H1]", "prohibited, inactive"),
    ],
)
def test_a_zone_that_is_waived_or_for_information_binds_no_drone(files, content, keys, text):
    loaded = site_with(files, content, BASE + keys)
    assert refusal_inside(loaded) is None
    assert [zone_text(zone) for zone in loaded.site.advisory] == [text]
    assert not keys or "Heliport" in refusal_inside(site_with(files, content))


def test_an_authorisation_may_end_at_a_height(files):
    keys = BASE + "authorisations: [{zone: H1, up_to_m: 16}]"
    site = site_with(files, ed318(kind="REQ_AUTHORIZATION"), keys).site
    plan = planned(site)
    assert len(plan.served) == 2
    assert {
        w.altitude_m
        for w in plan.sorties[0].waypoints
        if abs(w.x_m - site.sensors[1].position.x_m) < 1
    } == {402, 413}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("authorisations: [H1]", "is prohibited"),
        ("authorisations: [Heliprot]", "Did you mean 'Heliport'"),
        ("inactive_zones: [H1]", "permanent"),
        ("authorisations: [[H1]]", "name or the identifier"),
    ],
)
def test_a_waiver_that_cannot_hold_is_refused(files, keys, words):
    assert words in files.refusal(site_with, files, ed318(), BASE + keys)


def test_a_zone_in_the_site_file_may_have_limits_and_a_kind(files):
    terms = "floor_m: 40, ceiling: 900 m AMSL, kind: authorisation"
    zone = f"{{name: z, lat: 47.004, lon: 8, radius_m: 50, {terms}}}"
    (read,) = files.site(f"{BASE}no_fly: [{zone}]").site.no_fly
    assert zone_text(read) == "needs authorisation, 40 m AGL to 900 m AMSL"
    assert "AGL" in files.refusal(files.site, f"no_fly: [{zone.replace('floor_m', 'floor')}]")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (BASE + "elevation_datum: sea", None),
        (BASE, "Assumed elevations above the sea or the ellipsoid"),
        (BASE + "elevation_datum: local", "height above the sea is unknown"),
        ("base: [47.0, 8.0]", "height above the sea is unknown"),
    ],
)
def test_a_floor_above_the_sea_needs_the_sites_elevation(files, keys, words):
    loaded = site_with(files, ed318(layered(450, "AMSL")), keys)
    assert (refusal_inside(loaded) is not None) == ("unknown" in (words or ""))
    assert [words in note for note in loaded.notes if "the sea" in note and "zone" in note] == [
        True
    ] * bool(words)


def test_where_a_receivers_height_may_be_too_low_an_unstated_datum_lowers_the_floor(files):
    files.write("z.txt", openair("V X=40:00:00N 100:00:00W\nDC 2", floor="900m AMSL"))
    keys, sensors = "base: [40, -100, 700]\nno_fly: z.txt\n", "[{lat: 40.001, lon: -100}]"
    unstated, stated = (files.site(keys + k, sensors) for k in ("", "elevation_datum: sea"))
    assert [loaded.site.no_fly[0].floor.height_m for loaded in (unstated, stated)] == [793, 900]
    assert any("taken 107 m lower" in note for note in unstated.notes)


def moved(east_deg, north_deg=0.0):
    ring = [[x + east_deg, y + north_deg] for x, y in SQUARE]
    return {"type": "Polygon", "coordinates": [ring]}


def test_far_zones_are_left_out_and_no_drone_goes_where_they_may_be(files):
    features = [feature(moved(0.02 * i, 0.02 * j)) for i in range(15) for j in range(-7, 8)]
    loaded = site_with(
        files, collection(*features, feature(moved(60), lowerLimit="?", lowerRef="?"))
    )
    site = loaded.site
    assert 10 < len(site.no_fly) <= 100
    assert any(f"Left out {226 - len(site.no_fly)} no-fly zones of 226" in n for n in loaded.notes)
    assert "too far" in airspace_of(site).zones.refusal(Point(15_000, 0))
    assert planned(site).served == ("out",)


def test_a_zone_hundreds_of_kilometres_across_holds_at_the_site(files):
    ring = [[x, 47.0003] for x in range(3, 14)] + [[13, 50], [3, 50], [3, 47.0003]]
    loaded = site_with(files, ed318({"type": "Polygon", "coordinates": [ring]}))
    assert "Heliport" in refusal_inside(loaded) and planned(loaded.site).served == ("out",)


def test_a_slip_in_a_drawn_zone_is_not_taken_for_a_far_zone(files):
    swapped = {"type": "Polygon", "coordinates": [[[y, x] for x, y in SQUARE]]}
    stray = {"type": "Polygon", "coordinates": [[*SQUARE[:2], [8.004, -47.001], *SQUARE[3:]]]}
    for shape, words in ((swapped, "swapped"), (stray, "minus sign")):
        assert words in files.refusal(
            site_with, files, collection(feature(POLYGON), feature(shape))
        )


@pytest.mark.parametrize(
    ("case", "served", "note"),
    [
        ("ed318-circle/site.yaml", {"B"}, ""),
        ("ed318-circle/site-radius.yaml", {"B"}, "own radius"),
        ("national-zone-file/site.yaml", {"A", "B"}, "Left out 1 no-fly zone"),
        ("national-zone-file/site-18km.yaml", {"A", "B"}, "Left out 1 no-fly zone"),
        ("faa-ceiling/faa.yaml", {"A", "B"}, "grid of ceilings"),
        ("many-vertices/site.yaml", {"a", "b"}, ""),
    ],
)
def test_inputs_that_once_gave_wrong_results(case, served, note):
    loaded = load_site(CASES / case)
    plan = planned(loaded.site)
    assert set(plan.served) == served and note in " ".join(loaded.notes)
    if case.startswith("many"):
        assert_sound(loaded.site, plan)


SAMPLES = {
    # A base and a sensor beside the zones, a sensor inside one, and that zone's name.
    "ed269-switzerland.json": ((46.2150, 6.1650), (46.2150, 6.1725), (46.2155, 6.1690), "LSXX"),
    "ed318-two-layers.json": ((49.0150, 2.6300), (49.0170, 2.6250), (49.0220, 2.6300), "LFPG-2"),
    "ed318-collection.json": ((49.0150, 2.6300), (49.0170, 2.6250), (49.0220, 2.6300), "LFPG-2"),
    "openair-arc.txt": ((39.4300, 141.1336), (39.4310, 141.1400), (39.4360, 141.1336), "TH-3-1"),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_official_samples_give_a_plan_beside_their_zones_and_a_refusal_inside(
    files, shared_data, name
):
    base, beside, inside, zone = SAMPLES[name]
    sensors = [{"id": i, "lat": at[0], "lon": at[1]} for i, at in (("a", beside), ("b", inside))]
    files.write(name, (shared_data / "zones" / name).read_bytes())
    plan = planned(files.site(f"base: {list(base)}\nno_fly: {name}", json.dumps(sensors)).site)
    assert plan.served == ("a",) and f"inside the no-fly zone '{zone}" in plan.unserved[0].reason
    assert zone in files.refusal(
        files.site, f"base: {list(inside)}\nno_fly: {name}", json.dumps(sensors)
    )
