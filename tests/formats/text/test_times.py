from datetime import datetime

import pytest

from wrsn_planner.formats.text.times import date_order, unix_time, zone_name

ZURICH = "Europe/Zurich"


def at(text):
    return datetime.fromisoformat(text).timestamp()


@pytest.mark.parametrize(
    "text",
    [
        *("2027-05-14 14:30", "2027-05-14T14:30:00", "2027/5/14 2:30 PM", "14.05.2027 14:30"),
        *("14/05/2027, 14:30", "5/14/2027 2:30p.m.", "Fri, 14 May 2027 12:30:00 GMT"),
        *("May 14th, 2027 at 14:30", "14-May-2027 14:30", "2027-05-14T12:30:00.000Z"),
        *("2027-05-14 05:30-07:00", "2027-05-14 18:00 UTC+0530", "2027-05-14 14:30:00+02"),
    ],
)
def test_one_instant_in_many_spellings(text):
    assert unix_time(text, ZURICH) == at("2027-05-14T12:30Z")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("03/04/2027 10:00", "day or the month first"),
        ("2027-02-30 10:00", "not a day"),
        ("2027-03-28 02:30", "clocks go forward"),
        ("2027-05-14 25:00", "not a time of day"),
        ("2027-05-14 10:00 EST", "not a date and time"),
        ("10:00", "has no date"),
    ],
)
def test_a_doubtful_time_is_refused(text, problem):
    with pytest.raises(ValueError, match=problem):
        unix_time(text, ZURICH)


def test_other_dates_of_a_column_settle_its_order():
    order = date_order(["03/04/2027", "03/25/2027", None])
    assert unix_time("03/04/2027", "UTC", order=order) == at("2027-03-04T00:00Z")
    assert date_order(["25/03/2027", "03/25/2027"]) is None


def test_the_hour_that_comes_twice():
    assert unix_time("2027-10-31 02:30", ZURICH) == at("2027-10-31T00:30Z")
    assert unix_time("2027-10-31 02:30", ZURICH, later=True) == at("2027-10-31T01:30Z")


def test_zones_by_name_or_offset():
    typed = ["america/los angeles", "utc", "+2", "GMT-03:30"]
    assert list(map(zone_name, typed)) == ["America/Los_Angeles", "UTC", "UTC+02:00", "UTC-03:30"]


def test_a_site_keeps_its_zone_and_start(files):
    site = files.site("time_zone: Europe/Zurich\nstart_time: 2027-01-14 09:00").site
    assert (site.time_zone, site.start_unix_s) == (ZURICH, at("2027-01-14T08:00Z"))
    assert "Set time_zone" in files.refusal(files.site, "start_time: 2027-01-14 09:00")
    assert "line 3: time_zone 'EST' is not" in files.refusal(files.site, "time_zone: EST")
    assert "such as Asia/Tokyo" in files.refusal(files.site, "time_zone: Tokyo")


CLOCK = "time_zone: Europe/Zurich\nstart_time: 2027-03-27 12:00\n"


def deadlines_h(files, header, *cells):
    rows = "".join(f"47,8.00{n},{cell}\n" for n, cell in enumerate(cells))
    files.write("s.csv", f"lat,lon,{header}\n{rows}")
    return [sensor.deadline_s / 3600 for sensor in files.site(CLOCK, "s.csv").site.sensors]


def test_deadlines_count_from_the_start_across_a_change_of_the_clocks(files):
    cells = "2027-03-28 12:00", "27.03.2027", "16:30", "36 h", "2027-03-27T12:00Z", "2027-03-01"
    assert deadlines_h(files, "Deadline", *cells) == [23, 12, 4.5, 36, 1, 0]
    assert deadlines_h(files, "Deadline (UTC)", "3/27/2027 12:00", "4/1/2027 11:00") == [1, 120]
    assert "or a duration" in files.refusal(deadlines_h, files, "deadline_h", "1:30")


def test_a_dated_window_in_the_site_file(files):
    keys = "sensor_defaults: {deadline: 27 March 2027 6 pm}\n"
    sensors = "[{lat: 47, lon: 8, earliest: 2027-03-27 13:00}]"
    (sensor,) = files.site(CLOCK + keys, sensors).site.sensors
    assert (sensor.earliest_s, sensor.deadline_s) == (3600, 6 * 3600)
    assert "Set start_time" in files.refusal(files.site, keys, sensors)
