"""A column becomes an elevation or a charge only when its meaning is plain."""

from pathlib import Path

import pytest

from wrsn_planner.formats import load_site

CASES = Path(__file__).parents[1] / "cases"
BASE = "47.39774,8.54559,488"


def elevations(loaded):
    return [sensor.position.elevation_m for sensor in loaded.site.sensors]


def table(files, header, first, second):
    rows = f"id,lat,lon,{header}\nA,47.3990,8.5456,{first}\nB,47.3978,8.5476,{second}\n"
    return files.load(rows, base=BASE)


def unused(loaded, header):
    return header in loaded.unused_columns and any(f"'{header}'" in n for n in loaded.notes)


def test_a_well_is_served_at_the_surface():
    loaded = load_site(CASES / "elevation-wrong-column/wells.csv", base=BASE)
    assert elevations(loaded) == [491, 489] and unused(loaded, "Screen bottom elevation (m)")


@pytest.mark.parametrize(("name", "header"), [("cameras", "cameraHeight"), ("altid", "alt_id")])
def test_the_cases_that_hold_no_elevation(name, header):
    loaded = load_site(CASES / f"elevation-wrong-column/{name}.csv", base=BASE)
    assert elevations(loaded) == [488, 488] and unused(loaded, header)


@pytest.mark.parametrize(
    "header",
    [
        *("Bedrock elevation (m asl)", "Elevation gain", "Sensor height", "Geoid height (m)"),
        *("Elevation above sea level of intake", "Altitude above ground", "Height (cm)"),
    ],
)
def test_a_doubtful_elevation_is_left_out_and_said(files, header):
    loaded = table(files, header, 476, 474)
    assert elevations(loaded) == [488, 488] and unused(loaded, header)


@pytest.mark.parametrize(
    "header",
    [
        *("Ground surface elevation (m NAVD88)", "Höhe (m ü. M.)", "Station height", "GPS alt"),
        *("Height above local geoid", "siteElevation", "Z"),
    ],
)
def test_a_plain_elevation_is_taken(files, header):
    assert elevations(table(files, header, 491, 489)) == [491, 489]


def test_a_named_column_is_taken_whatever_its_header():
    path = CASES / "elevation-wrong-column/wells.csv"
    loaded = load_site(path, base=BASE, columns={"elevation": "4"})
    assert elevations(loaded) == [476, 474]


def test_soil_carbon_is_no_charge(files):
    loaded = load_site(CASES / "soc-soil-carbon/s.csv")
    assert [s.energy_j for s in loaded.site.sensors] == [400, 400] and unused(loaded, "SOC (%)")
    alone = table(files, "SOC (%)", 21, 34)
    assert [s.energy_j for s in alone.site.sensors] == [210, 340]
    assert any("taken as the battery's" in note for note in alone.notes)


@pytest.mark.parametrize("header", ["Wave energy (J)", "Bat activity (%)", "Battery wear (%)"])
def test_a_doubtful_charge_is_left_out_and_said(files, header):
    loaded = table(files, header, 21, 34)
    assert [s.energy_j for s in loaded.site.sensors] == [400, 400] and unused(loaded, header)


def test_text_under_a_word_of_ours_does_not_stop_the_read(files):
    assert "code_alt" in load_site(CASES / "alt-word-refusal/s.csv").unused_columns
    assert unused(table(files, "alt", "a gate", "a barn"), "alt")
    assert "not a number" in files.refusal(table, files, "Elevation (m)", "high", "low")


def test_a_remark_under_an_unnamed_column(files):
    assert len(load_site(CASES / "unnamed-last-column/s.csv").site.sensors) == 2
    for rows in ("A,47,8,488,5,\nB,47,8.001,488,\n", "A,47,8,488,5\nB,47,8.001,488\n"):
        assert "decimal comma" in files.refusal(files.load, "id,lat,lon,elevation,\n" + rows)


def test_joiners_stay_in_ids_and_leave_numbers(files):
    ids = [sensor.id for sensor in load_site(CASES / "joiner-dropped/s.csv").site.sensors]
    assert "\u200d" in ids[0] and "\u200c" in ids[1]
    stray = files.load("id,lat\u200c,lon\n\u200dA1\u200c,47\u200d.5,8\n")
    assert files.places(stray) == [("A1", 47.5, 8)]


@pytest.mark.parametrize(
    ("given", "problem"),
    [
        ([1.5, 2, 2, 1, 3], "heights above the ground"),
        ([490, 0, 492, 0, 491], "Leave an unknown elevation empty"),
        ([490, 493, 149, 489, 491], "below all the places round it"),
    ],
)
def test_an_elevation_that_would_put_a_hover_underground_stops_the_read(files, given, problem):
    def read(elevations_m):
        rows = "".join(f"{600 + 400 * n},{n % 2},{z}\n" for n, z in enumerate(elevations_m))
        return files.load("x,y,z\n" + rows, crs="local", base="0,0,488")

    assert problem in files.refusal(read, given)
    valley = [560, 400, 250, 420, 600]
    assert elevations(read(valley)) == valley
