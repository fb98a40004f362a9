"""Alerts reach the listeners and the journal, and repeats merge."""

from tests.builders import make_site
from wrsn_planner.dispatch import Alert, DroneLost, PadChanged
from wrsn_planner.flight import Controller, Journal
from wrsn_planner.flight.journal.reader import read_alerts


def test_an_alert_that_is_raised_again_is_one_row_and_the_end_of_its_cause_clears_it():
    journal, news = Journal(None), []
    controller = Controller(make_site([(300, 0)], 1), journal, listener=news.append)
    for condition in ("dead", "dead", "ok", "dead", "ok"):
        controller.tell(PadChanged("base", condition))
    controller.tell(DroneLost("d1", "it sank"))
    controller.step()
    stored = {s.alert.key: (s.times, s.cleared_s is not None) for s in read_alerts(journal)}
    assert stored == {"dead-pad/base": (2, True), "lost/d1": (1, False)}
    heard = [item for item in news if isinstance(item, Alert)]
    assert len(heard) == 5 and "it sank" in heard[-1].message
