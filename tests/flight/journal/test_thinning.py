"""A journal stays bounded, and keeps its requests and charges."""

import numpy as np

from tests.flight.rig import Rig
from tests.flight.sites import quick_site
from wrsn_planner.dispatch import ChargeAsked, Reading
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.flight import Controller, Journal, read_record
from wrsn_planner.flight.journal import thinning


def table(track):
    return np.array([(p.time_s, p.x_m, p.y_m, p.altitude_m) for p in track])


def test_a_track_is_kept_whole_then_within_a_metre_and_then_not_at_all():
    rig = Rig(quick_site([(200, 0), (200, 150)]), policy="edf")
    rig.controller.submit([ChargeAsked(s, s, 400.0) for s in ("s0", "s1")])
    rig.run().controller.flush()

    def after(days):
        list(thinning.thin(rig.journal, rig.site, days * DAY_S))
        return read_record(rig.journal)

    whole = read_record(rig.journal)
    assert after(1) == whole
    before, thin = table(whole.flown[0].track), table(after(3).flown[0].track)
    between = np.column_stack([np.interp(before[:, 0], thin[:, 0], column) for column in thin.T])
    assert len(thin) < len(before) / 3
    assert np.linalg.norm(between - before, axis=1).max() <= thinning.TRACK_ERROR_M
    assert np.array_equal(table(after(4).flown[0].track), thin)
    assert [sortie.track for sortie in after(100).flown] == [()] * len(whole.flown)
    old = after(400)
    assert (old.flown, old.charges, old.requests) == ((), whole.charges, whole.requests)
    assert len(old.charges) == 2


def test_a_sensor_keeps_its_latest_readings_and_a_few_a_day_for_three_months():
    journal, site, now_s = Journal(None), quick_site([(50, 0), (0, 50)]), 120 * DAY_S
    journal.put("facts", "clock_s", now_s)
    times_s = np.arange(0, now_s, 3600.0).tolist()
    readings = [Reading("s0", 900.0, measured_s=at_s, exact=True) for at_s in times_s]
    readings.append(Reading("s1", 900.0, measured_s=0.0, exact=True))
    Controller(site, journal, policy="edf").take_readings(readings)
    list(thinning.thin(journal, site, now_s))
    kept_s = [
        at_s for (at_s,) in journal.execute("SELECT time_s FROM readings WHERE sensor = 's0'")
    ]
    assert kept_s[-200:] == times_s[-200:] and kept_s[0] == 30 * DAY_S
    assert set(np.diff(kept_s[:-200])) == {6 * 3600.0}
    assert journal.execute("SELECT time_s FROM readings WHERE sensor = 's1'") == [(0.0,)]


def test_late_and_simultaneous_readings_are_kept_and_a_repeated_one_only_once():
    controller = Controller(quick_site(), journal := Journal(None), policy="edf")
    now_s = controller.epoch_s
    for percent, unix_s in ((80, now_s + 1), (81, now_s + 2), (90, now_s - 900), (81, now_s + 2)):
        controller.take_readings([Reading("s0", percent=percent, unix_s=unix_s)])
    rows = journal.execute("SELECT round(energy_j), verdict FROM readings ORDER BY time_s")
    assert rows == [(900, "late"), (800, "taken"), (810, "taken")]
