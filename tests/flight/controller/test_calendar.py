"""The fleet's clock keeps to the calendar, and drones to the site's flying hours."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from tests.flight.rig import Rig
from tests.flight.sites import quick_site
from wrsn_planner.dispatch import ChargeAsked
from wrsn_planner.flight import Controller, Journal, read_record
from wrsn_planner.flight.controller.calendar import LAND_BEFORE_S, Calendar
from wrsn_planner.model import Flying, GeoPoint, InputError

HOUR_S = 3600.0
ZURICH, TROMSO = GeoPoint(47.3769, 8.5417), GeoPoint(69.6492, 18.9553)


def unix(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp()


def window(at, flying, origin=ZURICH, zone="Europe/Zurich"):
    """In seconds since 1970, and to the end of the hours themselves."""
    site = replace(quick_site(), origin=origin, time_zone=zone, flying=flying)
    found = Calendar(0.0, 1.0, lambda: 0.0).window(site, unix(at))
    return found.opens_s, found.closes_s + LAND_BEFORE_S


@pytest.mark.parametrize(
    ("at", "hours", "opens", "closes"),
    [
        ("2027-03-27 12:00", (8, 18), "2027-03-27 07:00", "2027-03-27 17:00"),
        ("2027-03-27 17:00", (8, 18), "2027-03-28 06:00", "2027-03-28 16:00"),  # Summer time.
        ("2027-01-10 02:00", (22, 5), "2027-01-09 21:00", "2027-01-10 04:00"),
    ],
)
def test_hours_follow_the_sites_clocks(at, hours, opens, closes):
    flying = Flying((hours[0] * HOUR_S, hours[1] * HOUR_S))
    assert window(at, flying) == (unix(opens), unix(closes))


@pytest.mark.parametrize(
    ("origin", "zone"), [(ZURICH, "Europe/Zurich"), (GeoPoint(-41.3, 174.8), "Pacific/Auckland")]
)
def test_daylight_is_from_sunrise_to_sunset(origin, zone):
    from astral import Observer, sun

    for day in ("2027-06-21", "2027-12-21"):
        times = sun.sun(Observer(origin.lat, origin.lon), datetime.fromisoformat(day), tzinfo=zone)
        at = times["noon"].astimezone(UTC).isoformat()
        expected = (times["sunrise"].timestamp(), times["sunset"].timestamp())
        assert window(at, Flying(daylight=True), origin, zone) == pytest.approx(expected, abs=60)


def test_hours_and_daylight_together_allow_what_both_do():
    opens_s, closes_s = window("2027-12-21 03:00", Flying((6 * HOUR_S, 12 * HOUR_S), True))
    assert opens_s == window("2027-12-21 03:00", Flying(daylight=True))[0]
    assert closes_s == unix("2027-12-21 11:00")
    with pytest.raises(InputError, match="never fall in daylight"):
        window("2027-12-21 03:00", Flying((0.0, 2 * HOUR_S), True))


def test_the_midnight_sun_does_not_close_and_the_polar_night_opens_in_january():
    opens_s, closes_s = window("2027-06-21 22:40", Flying(daylight=True), TROMSO)
    assert opens_s < unix("2027-06-21 00:00") and closes_s > unix("2027-06-23 00:00")
    opens_s, _ = window("2027-12-10 11:00", Flying(daylight=True), TROMSO)
    assert unix("2028-01-13") < opens_s < unix("2028-01-18")


def test_the_clock_counts_the_time_for_which_no_controller_ran():
    journal, now = Journal(None), [unix("2027-05-01")]
    Controller(quick_site(), journal, policy="edf", calendar=lambda: now[0]).flush()
    now[0] += 5 * HOUR_S
    again = Controller(quick_site(), journal, policy="edf", calendar=lambda: now[0])
    assert (again.now_s, again.epoch_s) == (5 * HOUR_S, unix("2027-05-01"))
    now[0] += 1000  # The machine's clock is set, which is no time in which a drone was silent.
    again.step()
    assert (again.now_s, again.clock_at(now[0])) == (5 * HOUR_S, 5 * HOUR_S)


def test_on_a_fast_clock_a_message_keeps_its_place_among_the_fleets_events():
    calendar = Calendar(1000.0, 50.0, lambda: 1100.0)
    assert [calendar.clock_at(at, 5000.0) for at in (1100, 1090, 900)] == [5000, 4500, -100]
    now = [1100.0]
    lagging = Calendar(1000.0, 50.0, lambda: now[0])
    lagging.follow(5000.0)
    now[0] += 2
    assert lagging.clock_at(1101.0, 5010.0) == 5000


class OnTheCalendar(Rig):
    def _start_controller(self):
        self.controller = Controller(
            self.site,
            self.journal,
            policy="edf",
            listener=self.news.append,
            wall=lambda: float(self.time_s),
            calendar=lambda: unix("2027-05-01 07:58") + self.time_s,
        )


def test_every_sortie_begins_and_ends_within_the_hours():
    """They are open from 120 s to 420 s, which leaves no time for the far sensor."""
    flying = Flying((8 * HOUR_S, 8 * HOUR_S + 300))
    site = replace(quick_site([(50, 0), (700, 0)], battery_j=3e5), time_zone="UTC", flying=flying)
    rig = OnTheCalendar(site)
    rig.controller.submit([ChargeAsked(s, s, 400.0) for s in ("s0", "s1")])
    rig.run(lambda: rig.time_s >= 60)
    assert rig.controller.board.holds == {"d1": "outside flying hours, until 2027-05-01 08:00 UTC"}
    rig.run(lambda: rig.time_s >= 500)
    (flown,) = read_record(rig.journal).flown
    assert rig.served == ["s0"] and 115 < flown.start_s < flown.start_s + flown.flown_s < 420
    assert rig.controller.board.holds["d1"].endswith("2027-05-02 08:00 UTC")
