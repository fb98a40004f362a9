"""Files of readings, joined to a site."""

import gzip
import json
from datetime import UTC, datetime, timedelta

import openpyxl
import pytest

from tests.service.broker import chirpstack_up
from wrsn_planner.formats import load_site, read_plan_folder
from wrsn_planner.model import InputError

DAYS = [datetime(2025, 3, 11, tzinfo=UTC) + timedelta(days=day) for day in range(5)]
HISTORY = list(zip(DAYS, (3.8, 3.7, 3.6, 3.5, 3.4), strict=True))
"""From 80% to 40% by the site's table."""
SITE = """version: 1
sensors:
  - {id: "007", lat: 47.399, lon: 8.5456, device_id: A84041000181C00F}
  - {id: well, lat: 47.398, lon: 8.5456, device_id: 10173910}
sensor_defaults: {capacity_j: 864, energy_percent: 95, chemistry: {3: 0%, 4: 100%}}
"""


def rows(header, row, history=HISTORY):
    return "\n".join([header, *(row.format(t=t, v=v, s=t.timestamp()) for t, v in history)])


def messages(row):
    ups = [chirpstack_up("a84041000181c00f", v, t.timestamp()) for t, v in HISTORY]
    return [row.format(topic=topic, json=json.dumps(payload)) for topic, payload in ups]


TOA5 = '"TOA5","007","CR300","1"\n"TIMESTAMP","RECORD","BattV_Min","BattV_TMn","SolarV"\n'
TOA5 += '"TS","RN","Volts","","Volts"\n"","","Min","TMn","Smp"'
HOBO = '"Plot Title: x"\n"#","Date Time, GMT-08:00","Batt, V (LGR S/N: 7, SEN S/N: 7)"'
FORMS = {
    "plain.csv": rows("id,time,device_id,battery_v", "1,{t:%FT%TZ},a84041000181c00f,{v}"),
    "newest-first.csv": rows("Node,Timestamp,Vbat", "7,{s},{v}", (HISTORY * 2)[::-1]),
    "german.csv": rows(
        "Export\n\nLogger;Datum;Zeit;Akku (V)", "007;{t:%d.%m.%y;%H:%M};{v}"
    ).replace(";3.", ";3,"),
    "007.tsv": rows("Date\tSupply voltage\n\tmV", "{t:%d/%m/%Y}\t{v}e3"),
    "wide.csv": rows("time,007,well", "{t},{v},"),
    "toa5.dat": rows(TOA5, '"{t:%F %T}",1,{v},"{t:%F %T}",17.2')
    + '\n"2025-03-14 09:00:00",2,"NAN"',
    "hobo.csv": rows(
        HOBO, "1,{t:%m/%d/%y %I:%M:%S %p},{v}", [(t - timedelta(hours=8), v) for t, v in HISTORY]
    ),
    "lines.ndjson": "\n".join(messages("{json}")) + '\n{"time": "2025-03',
    "list.json": "[\n" + ",\n".join(messages("{json}")) + "]",
    "subscribed.txt": "\n".join(messages("{topic} {json}")),
    "stored.json": "\n\n".join(messages('{{"result": {json}}}')),
}


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    return tmp_path / "site.yaml"


def joined(site, text, name="r.csv", **options):
    (site.parent / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_site(site, readings=[site.parent / name], **options)


def assert_history(loaded):
    read, unread = loaded.site.sensors
    assert (read.energy_j, read.drain_w) == pytest.approx((0.4 * 864, 0.001), rel=0.02)
    assert loaded.histories["007"].level.time_s == DAYS[-1].timestamp()
    assert (unread.energy_j, unread.drain_w) == pytest.approx((0.95 * 864, 0))


@pytest.mark.parametrize("name", FORMS)
def test_every_form_of_one_history_gives_its_level_and_drain(site, name):
    assert_history(joined(site, FORMS[name], name))
    assert_history(joined(site, gzip.compress(FORMS[name].encode("utf-16")), f"{name}.gz"))


def test_a_workbook_may_have_a_sheet_for_each_sensor(site):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("007")
    for row in [("When", "Cell"), *((t.replace(tzinfo=None), v) for t, v in HISTORY)]:
        sheet.append(row)
    book.save(site.parent / "r.xlsx")
    named = {"time": "when", "voltage_v": "Cell"}
    assert_history(load_site(site, readings=[site.parent / "r.xlsx"], reading_columns=named))


def test_levels_are_brought_to_the_start_time_in_the_sites_zone(site):
    site.write_text(SITE + "time_zone: UTC+12:00\nstart_time: 2025-03-16 12:00\n")
    text = rows("id,time,volts", "007,{t:%F %T},{v}") + "\n007,2025-03-20 00:00,4.0"
    loaded = joined(site, text)
    assert loaded.site.sensors[0].energy_j == pytest.approx(0.25 * 864, rel=0.03)
    assert loaded.histories["007"].age_s == 1.5 * 86400
    assert "Left out 1 reading dated after" in " ".join(loaded.notes)


@pytest.mark.parametrize(
    ("last", "note"),
    [
        ("007,2025-03-15T00:00:01Z,0", "Readings give"),
        ("007,2025-03-15T00:00:01Z,3.95", "far from its history"),
        ("007,2099-01-01T00:00Z,3.9", "in the future"),
        ("007,2025-03-15T00:00:01Z,low", "skipped 1 row"),
        ("gone,2025-03-15T00:00:01Z,3.1", "left out 'gone'"),
    ],
)
def test_a_bad_last_row_changes_nothing(site, last, note):
    loaded = joined(site, rows("id,time,battery_v", "007,{t},{v}") + f"\n{last}")
    assert_history(loaded)
    assert note in " ".join(loaded.notes)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("id,temperature\n007,12", "no column holds a battery"),
        ("id,battery %\n", "no rows"),
        ("id,battery %\nother,12", "They are from 'other'"),
        ("id,SoC\n007,0.4", "may mean 40%"),
        ("id,date,battery %\n007,01/02/2025,50\n007,01/03/2025,40", "day or the month first"),
        ('{"id": "007", "battery": 1', "not valid JSON"),
    ],
)
def test_what_cannot_be_joined_is_refused(site, text, problem):
    with pytest.raises(InputError, match=problem):
        joined(site, text)


def test_a_history_with_positions_is_a_site(tmp_path):
    text = rows("time,device_id,lat,lon,battery_percent", "{t},a,47.4,8.5,{v}e1", HISTORY[::-1])
    (tmp_path / "h.csv").write_text(text)
    (sensor,) = load_site(tmp_path / "h.csv").site.sensors
    assert (sensor.energy_j, sensor.drain_w * 86400) == pytest.approx((340, 10), rel=0.01)


def test_real_loggers_and_a_real_stream_of_unknown_levels(site, shared_data):
    def read(name, **keys):
        entry = ", ".join(f"{key}: {value}" for key, value in keys.items())
        site.write_text(f"version: 1\nsensors: [{{lat: 47, lon: 8, energy_j: 900, {entry}}}]")
        return load_site(site, readings=[shared_data / "readings" / name]).site.sensors[0].energy_j

    assert read("campbell-toa5.dat", id="TestLogger", chemistry="lead-acid") > 950
    assert round(read("hobo-u23.csv", device_id=10173910, chemistry="{3: 0, 4: 1}"), -1) == 470
    assert read("chirpstack-v3-no-battery.ndjson.gz", device_id="D1D1E80000000032") == 900


def test_the_commands_take_readings(wrsn, site):
    (path := site.parent / "r.csv").write_text(FORMS["plain.csv"])
    shown = wrsn("inspect", site, "--readings", path).stdout.splitlines()[-2].split()
    assert shown[:2] + shown[-4:] == ["007", "40%", "10.00%/d", "2025-03-19", "yes", "-"]
    out = site.parent / "plan"
    wrsn("plan", site, "--readings", path, "--out", out, "--algorithm", "greedy-tsp")
    assert read_plan_folder(out)[1].served == ("007",)
    simulated = wrsn("simulate", site, "--readings", path, "--policy", "edf", "--days", 1, "--json")
    assert simulated.json["requests"] == 1
