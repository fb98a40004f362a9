from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from tests.builders import box, make_site
from wrsn_planner.checking import Violation
from wrsn_planner.model import Airframe, Drone, FlownSortie, Plan, Terrain, TrackPoint, Wind
from wrsn_planner.physics import Physics, replay
from wrsn_planner.report import render_report
from wrsn_planner.scheduling import Observe, Serve, schedule
from wrsn_planner.wording import duration, energy, percent

MARKUP = '<img src=x onerror="document.title=1">$\\frac{&amp;</script>日本'
POINTS = [(100, 40), (200, 90), (-120, 60), (-200, 150), (40, 200)]


def planned(site):
    requests = site.requests()
    routes = {
        d.id: [Serve(r) for r in requests[2 * i : 2 * i + 3 - (not i)]]
        for i, d in enumerate(site.drones)
    }
    return schedule(site, routes)


@pytest.fixture(scope="module")
def site():
    """s3 is served late, and s4 stands in the zone."""
    zone = box(20, 180, 60, 220, "mast")
    site = make_site(POINTS, 2, sensor={"deadline_s": 5000.0}, no_fly=(zone,), wind=Wind(4, 240))
    sensors = [replace(s, deadline_s=10.0) if s.id == "s3" else s for s in site.sensors]
    return replace(site, sensors=tuple(sensors))


@pytest.fixture(scope="module")
def page(site):
    return render_report(site, planned(site))


def flown(site, sortie, slower=1.0, source="modelled"):
    time_s, energy_j, track = sortie.start_s, sortie.start_energy_j, []
    for leg in replay(Physics(Airframe(), site.wind), sortie):
        track.append(TrackPoint(time_s, *leg.start, energy_j))
        time_s, energy_j = time_s + slower * leg.time_s, energy_j - leg.energy_j
    times = (sortie.duration_s, sortie.start_s, slower * sortie.duration_s)
    rest = ("completed", sortie.charges, tuple(track), source, "built-in")
    return FlownSortie(sortie.drone_id, sortie.number, *times, *rest)


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.words = [], []
        self.feed(page)
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)

    def handle_data(self, data):
        if self.lasttag not in ("script", "style"):
            self.words.append(data)


def test_it_says_what_is_served_late_and_unserved(page):
    text = Parsed(page).text
    assert "Requests served 4 of 5 1 unserved, 1 late" in text
    assert "s4 it lies inside the no-fly zone 'mast'" in text
    assert "The tightest is s3" in text


def test_it_states_its_assumptions(page):
    text = Parsed(page).text
    for words in ("Flat ground is assumed", "Energy, modelled", "4 m/s from 240°", "Ceiling, 120"):
        assert words in text


def test_the_same_plan_gives_the_same_file(site, page):
    assert render_report(site, planned(site)) == page


def test_heights_count_from_the_terrain():
    x_m = np.meshgrid(np.arange(-300, 305, 5.0), np.arange(-300, 305, 5.0))[0]
    valley = Terrain(-300, -300, 5, -30 * np.exp(-(((x_m - 100) / 20) ** 2)))
    site = make_site([(200, 0)], terrain=valley, ground="terrain")
    text = Parsed(render_report(site, planned(site))).text
    assert "Flat ground" not in text
    assert "Contours, every" in text
    assert 49 < float(text.split("The greatest height as planned is ")[1].split()[0]) <= 50


def test_flights_stand_beside_the_plan(site):
    plan = planned(site)
    text = Parsed(render_report(site, plan, flown=[flown(site, plan.sorties[0], 1.25)])).text
    assert "+25.0%" in text
    assert "not flown" in text
    assert "Sorties flown 1 of 2" in text
    assert "built-in simulated vehicle" in text
    assert "Flown energy is modelled" in text


def test_what_was_late_in_flight_is_shown_as_late(site):
    plan = planned(site)
    flights = [flown(site, sortie) for sortie in plan.sorties]
    held = tuple(replace(c, start_s=c.start_s + 6000) for c in flights[0].charges)
    flights[0] = replace(flights[0], charges=held)
    assert (
        "Served in flight 4 of 5 1 unserved, 3 late"
        in Parsed(render_report(site, plan, flown=flights)).text
    )


def test_measured_energy_is_not_called_modelled(site):
    plan = planned(site)
    flights = [flown(site, sortie, source="telemetry") for sortie in plan.sorties]
    assert "Flown energy is from telemetry." in render_report(site, plan, flown=flights)


def test_a_flight_that_never_left_the_ground_is_listed(site):
    plan = planned(site)
    failed = replace(flown(site, plan.sorties[0]), outcome="arming denied", track=(), charges=())
    assert "arming denied" in render_report(site, plan, flown=[failed])


def test_violations_are_listed(site):
    found = [Violation("reserve", "It lands with 3%.", "d1", 1)]
    text = Parsed(render_report(site, planned(site), violations=found)).text
    assert "1 violation" in text
    assert "reserve d1 1 It lands with 3%." in text


def test_an_empty_plan_has_a_report():
    assert "Nothing flies" in render_report(make_site([]), Plan((), ()))


def test_coverage_layers_and_unseen_ground():
    site = make_site(
        [(50, 0)],
        airframe=Airframe(sensing_radius_m=22),
        sensor={"sensing_radius_m": 10.0, "energy_j": 900.0},
        area=(box(10, -15, 300, 15),),
        fence=box(-50, -50, 206, 50),
    )
    stop = Observe("view", (site.sensors[0].position,))
    plan = schedule(site, {"d1": [stop]}, purpose="cover", photo_spacing_m=10)
    text = Parsed(render_report(site, plan)).text
    for layer in ("Sensor disks", "Vacant regions", "Photo footprints", "Not observed: 4,"):
        assert layer in text
    assert "Cannot be seen: 2,4" in text

    flight = flown(site, plan.sorties[0])
    assert "Not observed: 4," in render_report(site, plan, flown=[flight])
    cut_short = replace(flight, track=flight.track[:2], outcome="returned early")
    assert "Not observed: 5," in render_report(site, plan, flown=[cut_short])


@pytest.fixture(scope="module")
def marked_up(site):
    site = replace(
        site,
        name=MARKUP,
        sensors=tuple(replace(s, id=MARKUP + s.id) for s in site.sensors),
        drones=tuple(Drone(MARKUP + drone.id) for drone in site.drones),
        no_fly=(replace(site.no_fly[0], name=MARKUP),),
    )
    return render_report(site, planned(site), notes=[MARKUP])


def test_users_text_stays_text(marked_up):
    parsed = Parsed(marked_up)
    assert ("img" in parsed.tags, parsed.tags.count("script")) == (False, 1)
    assert f"The tightest is {MARKUP}s3" in parsed.text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (duration(59.6), "1 min 00 s"),
        (duration(7199), "2 h 00 min"),
        (duration(200_000), "2 d 8 h"),
        (energy(600), "600 J"),
        (energy(7200), "2.0 Wh"),
        (percent(0.99999), "99.9%"),
    ],
)
def test_quantities_round_as_people_expect(text, expected):
    assert text == expected


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page, and fails if it asks for anything or logs anything."""
    context, noise = browser.new_context(offline=True), []
    context.set_default_timeout(120_000)

    def open_(html, width=1200):
        path = tmp_path / "report.html"
        path.write_text(html, encoding="utf-8")
        tab = context.new_page()
        tab.set_viewport_size({"width": width, "height": 900})
        tab.on("request", lambda asked: asked.url == path.as_uri() or noise.append(asked.url))
        tab.on("pageerror", lambda error: noise.append(error))
        tab.on("console", lambda message: noise.append(message.text))
        tab.goto(path.as_uri())
        return tab

    yield open_
    context.close()
    assert noise == []


@pytest.mark.browser
def test_zoom_hover_and_picking_a_drone(show, page):
    tab = show(page)
    ground = tab.locator("svg.ground")
    whole = ground.get_attribute("viewBox").split()
    tab.get_by_label("Zoom in").click()
    assert float(ground.get_attribute("viewBox").split()[2]) == float(whole[2]) / 2
    tab.get_by_label("Show the whole map").click()

    dot = tab.locator('[data-tip^="s4"]').bounding_box()
    tab.mouse.move(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
    assert "s4: unserved" in tab.locator("#tip").text_content()

    tab.get_by_role("button", name="d2").click()
    faded = tab.eval_on_selector_all(".faded", "parts => parts.map(part => part.dataset.drone)")
    assert set(faded) == {"0"}


@pytest.mark.browser
def test_it_fits_a_phone_and_prints(show, marked_up):
    tab = show(marked_up, width=360)
    assert tab.title().startswith(MARKUP)
    assert tab.evaluate("document.documentElement.scrollWidth") == 360
    tab.emulate_media(media="print")
    assert not tab.locator(".picker").is_visible()
    assert tab.locator("svg.ground").is_visible()
