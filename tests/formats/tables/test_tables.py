import io
import unicodedata
from datetime import timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wrsn_planner.formats import csv_text, input_xy, load_site
from wrsn_planner.formats.text import cells

CLEAN = "id,lat,lon\n007,46.7795,-117.0816\nPré,46.78,-117.0825\n"
PLACES = [("007", 46.7795, -117.0816), ("Pré", 46.78, -117.0825)]


def with_header(header):
    return CLEAN.replace("id,lat,lon", header)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_usual_encoding_and_line_end(files, encoding, newline):
    assert files.places(files.load(CLEAN.replace("\n", newline).encode(encoding))) == PLACES


def test_two_russian_words_are_not_taken_for_korean(files):
    name = "Запи Гатапи"
    assert files.load(CLEAN.replace("Pré", name).encode("cp1251")).site.sensors[1].id == name


def test_a_guessed_code_page_is_noted_and_can_be_given(files):
    data = CLEAN.replace("Pré", "Łąka").encode("cp1250")
    assert any("cp1252" in note for note in files.load(data).notes)
    loaded = files.site("", "{file: sensors.csv, encoding: cp1250}")
    assert loaded.site.sensors[1].id == "Łąka"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " "),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", "|"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        'id,lat,lon\n"007","46,7795","-117,0816"\n"Pré","46,78","-117,0825"',
        "Sensor ID   Lat       Lon\n---------   ---   ---\n007   46.7795   -117.0816\nPré   46.78 "
        "  -117.0825",
        "# id lat lon\n007 46.7795 -117.0816\n# moved in May\nPré 46.78 -117.0825",
        "Sensor lat, lon list,\n,,\n" + CLEAN.replace("\nPré", "\n,,\n\nPré") + "Total: 2,,\n",
        "id,lat,lon\n,deg,deg\n007,46.7795,-117.0816\nid,lat,lon\nPré,46.78,-117.0825,,,\n",
        CLEAN.replace("007", '="007"').replace("-", "\N{MINUS SIGN}"),
        unicodedata.normalize("NFD", CLEAN),
        f"```csv\n{CLEAN}```\n",
        with_header("Station, Latitude_in_deg_final, Longitude_in_deg_final"),
        with_header("NAME,LAT,LNG"),
        with_header("#,lat,lon,notes"),
        "Name,Position,,Notes\n" + with_header(",lat,lon"),
        with_header("SOURCEID,decimalLatitude,decimalLongitude"),
        with_header("Bezeichnung,Breite (°),Länge (°)"),
        with_header("label,Y,X"),
        with_header("id,Lat (°N),Lon (°W)").replace("-117", "117"),
        "id,lat,NS,lon,EW\n007,46.7795,N,117.0816,W\nPré,46.78,N,117.0825,W",
        "id,lat,lon\n007,46°46'46.2\"N,117°04'53.76\"W\nPré,N 46 46.8,W 117 04.95",
        'id,coordinates\n007,"46.7795, -117.0816"\nPré,46.78 N 117.0825 W',
        "WKT,name\nPOINT (-117.0816 46.7795),007\nPOINT (-117.0825 46.78),Pré",
        "site id,lon,lat error,lat,sensor id\nA,-117.0816,2,46.7795,007\nA,-117.0825,3,46.78,Pré",
        "id,lat,lon,water level (m),battery\n007,46.7795,-117.0816,3,AA\nPré,46.78,-117.0825,4,AA",
    ],
)
def test_a_list_as_people_save_it(files, text):
    assert files.places(files.load(text)) == PLACES


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("46.78,", "95,"), ["row 3", "latitude 95"]),
        (CLEAN.replace("46.78,", "north,"), ["row 3", "'north'"]),
        (CLEAN.replace("46.78,", ","), ["row 3", "no position"]),
        (CLEAN.replace("-117.0825", "117.0825-"), ["row 3", "not an angle"]),
        (CLEAN.replace("-117.0825", "-117.0825 E"), ["row 3", "two signs"]),
        (CLEAN.replace("Pré", "007"), ["duplicate id '007'", "row 2", "row 3"]),
        (with_header("id,lon,lat"), ["swapped"]),
        (CLEAN + "c,46.7801,-117.08\nd,51.3,-117.08\n", ["row 5", "'d'", "503 km"]),
        (CLEAN + "c,46.7801,117.08\n", ["row 4", "minus sign"]),
        ("id,lat,lon\na,47,8\nb,47.001,8\nc,8,47", ["row 4", "swapped"]),
        ("id,x,y\na,493383.1,5180586.1", ["crs"]),
        ("id,x,y\na,21.5,23\nb,24.5,20", ["crs"]),
        ("id,lat,lon\na,5180586.1,493383.1", ["not degrees", "crs"]),
        ("id,lat,lon\na,46,7795,-117,0816", ["row 2", "5 values"]),
        ("id lat lon z\na 46.7 -117.1 790\nb 46.7 790", ["row 3", "3 values"]),
        ('id,lat,lon,note\na,47,8,"old\nb,47.1,8,new\n', ["row 2", "quote"]),
        ("lat_planned,lat_built,lon\n47,47.1,8", ["'lat_planned'", "'lat_built'", "--column"]),
        ("1 21.5 23\n2 24.5 20", ["no header", "--column"]),
        ("id,lat,lon\n", ["no rows"]),
        ("a,47,8\nid,lat,lon\nz,47,8.001", ["row 1", "above the header"]),
        ("\n", ["empty"]),
        ("lat,lon,battery\n47,8,40", ["row 2", "no unit", "energy_percent"]),
        ("lat,lon,charge (mAh)\n47,8,40", ["row 2", "voltage"]),
        ("lat,lon,charge (%)\n47,8,0.4", ["40% or 0.4%"]),
        ("lat,lon,charge (%)\n47,8,140", ["row 2", "140", "capacity"]),
        ("lat,lon,energy_j\n47,8,-1", ["row 2", "negative"]),
        ("lat,lon,energy_j\n47,8,1e999", ["row 2", "finite"]),
        ("lat;lon;capacity_j\n47;8;1.250", ["1.250 or 1250"]),
        ("lat,lon,deadline\n47,8,2026-05-01", ["row 2", "start of the plan"]),
        ("lat,lon,elevation\n47,8,-9999", ["row 2", "-9999"]),
        ("lat,lon,elevation\n47,8,400\n47.0002,8,1312", ["400 m", "1312 m", "datum"]),
        (b"\xd0\xcf\x11\xe0 old", [".xlsx"]),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(32)) * 9, ["not a text file"]),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(files, text, words):
    message = files.refusal(files.load, text)
    assert all(word in message for word in ["sensors.csv", *words]), message


@pytest.mark.parametrize(
    ("header", "row", "capacity_j", "energy_j"),
    [
        ("capacity_j,energy_j", "2000,500", 2000, 500),
        ("Capacity (Wh),Remaining energy (Wh)", "2,0.5", 7200, 1800),
        ("Capacity [mAh],Charge mAh,Battery (V)", "1000,250,3.7", 13320, 3330),
        ("Battery (mAh),SoC %,Voltage", "1000,25,3.7", 13320, 3330),
        ("capacity,battery", "2 Wh,25%", 7200, 1800),
        ("capacity_j,Battery level (%)", '"12,000",25', 12000, 3000),
    ],
)
def test_charge_in_any_unit(files, header, row, capacity_j, energy_j):
    (sensor,) = files.load(f"lat,lon,{header}\n47.1,8.1,{row}").site.sensors
    assert (sensor.capacity_j, sensor.energy_j) == pytest.approx((capacity_j, energy_j))


def test_other_columns_and_their_units(files):
    header = "lat;lon;Elevation (ft);Drain (mW);Deadline (h);Priority;Antenna height (m)"
    (sensor,) = files.load(f"{header}\n47,1;8,1;1.000;2,5;36;3;2").site.sensors
    assert sensor.position.elevation_m == pytest.approx(304.8)
    assert (sensor.drain_w, sensor.deadline_s, sensor.priority) == (0.0025, 129600, 3)


def test_the_height_of_a_mount_is_no_elevation(files):
    loaded = files.load("lat,lon,Sensor height (m)\n47,8,1.5", base="47.01,8,790")
    assert loaded.site.sensors[0].position.elevation_m == 790
    assert loaded.unused_columns == ("Sensor height (m)",)


def test_the_user_can_name_columns_by_header_or_number(files):
    columns = {"id": "none", "lat": "b", "lon": "3", "energy_percent": "Batt"}
    loaded = files.load("A,B,C,Batt\nx,47.5,8.25,30", columns=columns)
    assert files.places(loaded) == [("1", 47.5, 8.25)]
    assert loaded.site.sensors[0].energy_j == 300
    assert loaded.columns == {"lat": "B", "lon": "C", "energy_percent": "Batt"}
    bare = files.load("1 21.5 23\n2 24.5 20", crs="local", columns={"x": "2", "y": "3"})
    assert [(s.id, s.position.x_m) for s in bare.site.sensors] == [("1", 21.5), ("2", 24.5)]
    assert "'Batt'?" in files.refusal(files.load, "lat,lon,Batt\n1,2,3", columns={"id": "Bat"})


def test_swapped_easting_and_northing(files):
    assert "swapped" in files.refusal(files.load, "x,y\n5180586,493383", crs="EPSG:26911")


def test_a_stray_sensor_within_the_limit_is_noted(files):
    rows = "".join(f"s{i},47.00{i},8\n" for i in range(8))
    assert any("'far'" in note for note in files.load(f"id,lat,lon\n{rows}far,47.3,8").notes)


def test_a_workbook_is_read_as_its_sheet_shows_it(files):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the survey"])
    pads, sheet = book.create_sheet("Pads"), book.create_sheet("Sensors")
    pads.append(["id", "lat", "lon"])
    pads.append(["north", 46.781, -117.08])
    for row in [["Spring"], [], ["ID", "Lat", "Lon", "Charge", "Deadline"]]:
        sheet.append(row)
    sheet.append([7, 46.7795, -117.0816, 0.25, timedelta(hours=36)])
    sheet.append(["Pré", "46,78", -117.0825, 0.5])
    sheet["A4"].number_format = "000"
    sheet["D4"].number_format = sheet["D5"].number_format = "0%"
    book.save(data := io.BytesIO())
    files.write("field.xlsx", data.getvalue())
    loaded = files.site("pads: field.xlsx", "field.xlsx")
    assert files.places(loaded) == PLACES
    assert [(s.energy_j, s.deadline_s) for s in loaded.site.sensors] == [(250, 129600), (500, None)]
    assert [pad.id for pad in loaded.site.pads] == ["north"]
    assert "'Pads'?" in files.refusal(files.site, "", "{file: field.xlsx, layer: Pad}")
    assert "damaged" in files.refusal(files.load, data.getvalue()[:900], "cut.xlsx")


def test_a_written_csv_runs_no_formula_and_reads_back(files):
    text = csv_text(["id", "lat", "lon"], [("=1+1", -33.5, 8.0), ("@a,b", -33.501, 8.0)])
    assert text.splitlines()[1] == "'=1+1,-33.5,8.0"
    assert [sensor.id for sensor in files.load(text).site.sensors] == ["=1+1", "@a,b"]


@settings(max_examples=60)
@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("EW"))
def test_degrees_minutes_seconds_in_every_spelling(degrees, minutes, centiseconds, side):
    seconds = f"{centiseconds / 100:.2f}"
    expected = (degrees + minutes / 60 + centiseconds / 360000) * (-1 if side == "W" else 1)
    for form in (
        "{}°{}'{}\"{}",
        "{}:{}:{} {}",
        "{3}{0} {1} {2}",
        "{}d{}m{}s{}",
        "{}º {}\u2032 {}\u2033 {}",
    ):
        assert cells.angle(form.format(degrees, minutes, seconds, side))[0] == pytest.approx(
            expected
        )


@pytest.mark.parametrize(
    ("name", "crs", "count", "first", "xy"),
    [
        ("cook-farm.yaml", None, 42, "CAF003", (493383.10705, 5180586.08067)),
        ("cookfarm_loggers_utm11n.csv", "26911", 42, "CAF003", (493383.10705, 5180586.08067)),
        ("porotomo_brady_nodal.csv", None, 242, "N001", (-119.0064092, 39.79858672)),
        ("intel_lab_mote_locs.txt", "local", 54, "1", (21.5, 23)),
        ("cookeast_georeference_points.geojson", None, 369, "400", (-117.081408, 46.783281001)),
    ],
)
def test_real_lists_are_read_unedited(shared_data, name, crs, count, first, xy):
    site = load_site(shared_data / "sites" / name, crs=crs).site
    assert (len(site.sensors), site.sensors[0].id) == (count, first)
    assert input_xy(site, site.sensors[0].position) == pytest.approx(xy, rel=1e-9)
