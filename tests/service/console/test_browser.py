"""The console in Chromium. The tests share one server, and each leaves the fleet at rest."""

import http.server
import threading
from dataclasses import replace

import pytest

from tests.builders import box
from tests.flight.sites import quick_site
from tests.service.console.pictures import QUARTERS, write_orthophoto
from tests.service.console.stage import Stage
from wrsn_planner.dispatch import Alert, Operator, Reading
from wrsn_planner.service.console import open_background

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.browser

PATIENCE_MS = 120_000
MARKUP = "<img src=x onerror=alert(1)>/a&b?#"
PAINTED = """([r, g, b]) => [...document.querySelectorAll("canvas.leaflet-tile")].some((tile) =>
  tile.getContext("2d").getImageData(0, 0, 256, 256).data.some((value, i, all) =>
    i % 4 === 0 && value === r && all[i + 1] === g && all[i + 2] === b))"""
TOO_SMALL = """() => [...document.querySelectorAll("button, input")]
  .filter((e) => e.offsetParent && Math.min(e.offsetWidth, e.offsetHeight) < 44)
  .map((e) => e.outerHTML)"""


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    folder = tmp_path_factory.mktemp("console")
    site = quick_site([(400, 0), (0, 80)], drones=2, battery_j=200_000.0)
    sensors = (site.sensors[0], replace(site.sensors[1], id=MARKUP))
    site = replace(site, name=MARKUP, sensors=sensors, no_fly=(box(-90, 20, -50, 60, MARKUP),))
    background = open_background(str(write_orthophoto(folder / "photo.tif")), site)
    with Stage(site, folder, background) as stage:
        yield stage


@pytest.fixture(scope="module")
def context(browser):
    context = browser.new_context(viewport={"width": 1024, "height": 768})
    context.set_default_timeout(PATIENCE_MS)
    expect.set_options(timeout=PATIENCE_MS)
    yield context
    context.close()


@pytest.fixture
def tab(context, stage):
    """It fails if the page breaks, or has asked any other server, or put a token in an address."""
    tab, urls, errors = context.new_page(), [], []
    tab.on("request", lambda request: urls.append(request.url))
    tab.on("pageerror", lambda error: errors.append(error))
    tab.on("dialog", lambda dialog: errors.append(dialog))
    tab.on("console", lambda said: "Security Policy" in said.text and errors.append(said.text))
    tab.goto(f"{stage.url}/#token={stage.tokens.operator}")
    expect(tab.locator(".condition b")).to_have_text("Live")
    yield tab
    tab.close()
    assert errors == []
    assert [url for url in urls if not url.startswith(f"{stage.url}/")] == []
    assert [url for url in urls if stage.tokens.operator in url] == []


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def reached(within):
    return within.locator(".stages .reached b")


def test_watch_a_sortie_give_a_return_and_replay_it(tab, stage):
    panel, order = tab.get_by_role("tabpanel"), tab.get_by_label("Last order")
    base_px = tab.locator(".station").bounding_box()["x"]
    with stage.frozen():
        tab.get_by_role("tab", name="Sensors").click()
        tab.get_by_role("button", name="s0").click()
        button(tab, "Charge now").click()
        expect(tab.get_by_role("dialog")).to_contain_text("A drone takes off for it")
        button(tab, "Charge s0 now").click()
        expect(reached(panel)).to_have_text(["Stored"])
        seats = stage.rig.seats.values()
        stage.run(lambda: any(seat.vehicle.body.x_m > 160 for seat in seats))
        expect(reached(panel)).to_have_text(["Stored", "Sent"])
        seat = max(seats, key=lambda seat: seat.vehicle.body.x_m)

        tab.get_by_role("tab", name="Fleet").click()
        card, marker = (tab.locator(part, has_text=seat.id) for part in (".card", ".drone"))
        expect(card).to_contain_text("Flying to s0")
        expect(card).to_contain_text("reserve 20%")
        assert marker.bounding_box()["x"] > base_px + 100

        card.click()
        button(card, "Return").click()
        expect(tab.get_by_role("dialog")).to_contain_text("flies a checked way to the base")
        button(tab, "Go back").click()
        expect(tab.get_by_role("dialog")).to_be_hidden()
        assert stage.controller.orders == ()
        button(card, "Return").click()
        button(tab, f"Return {seat.id} to base").click()
        expect(reached(order)).to_have_text(["Stored"])
        stage.run(lambda: seat.vehicle.body.x_m < 100)
        expect(reached(order)).to_have_text(["Stored", "Sent"])
        stage.run(lambda: not seat.vehicle.armed)
        assert abs(seat.vehicle.body.x_m) < 20 and not seat.charged_s
    expect(card).to_contain_text("At base")
    tab.get_by_role("tab", name="Orders").click()
    expect(reached(panel)).to_have_text(["Stored", "Sent", "Done"])

    stage.controller.tell(Operator("resume"))
    stage.run(lambda: stage.rig.served and stage.controller.done)
    tab.get_by_role("tab", name="Sensors").click()
    expect(reached(panel)).to_have_text(["Stored", "Sent", "Done"])
    expect(tab.get_by_label("Charges").first).to_contain_text("Evidence: only the time")

    button(tab, "Replay").click()
    expect(tab.locator(".condition b")).to_contain_text("Replay")
    button(tab, "Last day").click()
    expect(tab.locator(".lane .flown.cut")).to_have_count(1)
    charge = next(item.charge for item in stage.rig.news if hasattr(item, "charge"))
    tab.get_by_role("slider").fill(str(round(charge.start_s + 3)))
    expect(tab.locator("#panel")).to_contain_text("Charging s0")
    assert tab.locator(".drone .airborne").bounding_box()["x"] > base_px + 200


def test_an_alert_stays_until_it_is_acknowledged_by_keyboard(tab, stage):
    stage.controller.announce([Alert("silent", f"{MARKUP} is silent.", sensor_id=MARKUP)])
    stage.controller.announce([Alert("silent", "", sensor_id=MARKUP, cleared=True)])
    tab.reload()
    expect(tab.locator(".newest")).to_contain_text(f"Ended: {MARKUP} is silent.")
    tab.get_by_role("tab", name="Fleet").focus()
    for key in ("ArrowLeft", "ArrowLeft"):
        tab.keyboard.press(key)
        expect(tab.locator('[aria-selected="true"]')).to_be_focused()
    expect(tab.get_by_role("tabpanel")).to_contain_text("is silent")
    for key in ("Tab", "Tab", "Tab"):
        tab.keyboard.press(key)
    expect(button(tab.get_by_role("tabpanel"), "Acknowledge")).to_be_focused()
    tab.keyboard.press("Enter")
    expect(tab.locator(".newest")).to_have_text("No alerts")
    assert stage.controller.board.alerts == {}


def test_a_lost_drone_and_a_restarted_server_never_look_live(tab, stage):
    strip, seat = tab.locator(".condition b"), stage.rig.seats["d2"]
    seat.cut_until_s = float("inf")
    expect(strip).to_have_text("No link to d2")
    expect(tab.locator(".drone .stale")).to_have_text("d2: no link")
    seat.cut_until_s = 0

    stage.stop_server()
    expect(strip).to_contain_text("NOT LIVE")
    expect(button(tab, "Land all")).to_be_disabled()
    stage.restart_controller()
    stage.controller.take_readings([Reading(MARKUP, 1000.0, exact=True)])
    stage.start_server()
    expect(strip).to_have_text("Live")
    expect(button(tab, "Land all")).to_be_enabled()
    tab.get_by_role("tab", name="Sensors").click()
    expect(tab.locator(".card", has_text=MARKUP)).to_contain_text("100%")


def test_a_server_that_hangs_is_shown_within_three_seconds(browser, stage):
    """On the page's own clock, which the test moves."""
    with browser.new_context() as context:
        tab = context.new_page()
        tab.clock.install()
        tab.goto(f"{stage.url}/#token={stage.tokens.viewer}", timeout=PATIENCE_MS)
        expect(tab.locator(".condition b")).to_have_text("Live", timeout=PATIENCE_MS)
        tab.clock.pause_at(tab.evaluate("Date.now()") / 1000 + 3600)
        while tab.locator(".condition b").text_content() != "Live":
            tab.clock.run_for(100)
        tab.evaluate("() => { window.fetch = () => new Promise(() => {}); }")
        tab.clock.run_for(3000)
        assert tab.locator(".not-live").is_visible()
        assert tab.title().startswith("NOT LIVE")


def test_names_stay_text_and_the_picture_needs_no_other_server(tab, stage):
    assert tab.url == f"{stage.url}/"
    expect(tab.locator("h1")).to_have_text(MARKUP)
    expect(tab.locator(".zone-name")).to_have_text(MARKUP)
    while not tab.evaluate(PAINTED, list(QUARTERS["ne"])):
        tab.wait_for_timeout(100)
    tab.get_by_role("tab", name="Sensors").click()
    tab.get_by_label("Find a sensor").fill("<img")
    expect(tab.locator(".card")).to_have_count(1)
    tab.locator(".card").click()
    expect(tab.locator(".sensor-name b")).to_have_text(MARKUP)
    for view in ("Now", "Week ahead", "Replay"):
        button(tab, view).click()
        expect(button(tab, view)).to_have_attribute("aria-pressed", "true")
        tab.set_viewport_size({"width": 768, "height": 1024})
        expect(tab.locator(".verdict:visible, .legend:visible li").first).to_be_visible()
        assert tab.evaluate(TOO_SMALL) == []
        assert tab.evaluate("document.body.scrollWidth") == 768
    assert tab.locator("img").count() == 0


def test_a_viewer_sees_no_orders_and_a_stranger_nothing(tab, stage):
    tab.goto(f"{stage.url}/#token=wrong")
    expect(tab.get_by_role("alert")).to_have_text("The server does not know that token.")
    expect(tab.locator("main")).to_be_hidden()
    tab.get_by_label("Token").fill(stage.tokens.viewer)
    tab.keyboard.press("Enter")
    expect(tab.get_by_text("Read only")).to_be_visible()
    tab.locator(".card").first.click()
    expect(tab.locator(".details")).to_contain_text("Vehicle")
    assert tab.get_by_role("button").filter(has_text="Land").count() == 0
    status = tab.evaluate(
        'import("./console/api.js").then((api) => api.post("orders", {action: "land"}))'
        ".catch((error) => error.status)"
    )
    assert status == 403


def test_a_page_of_another_origin_gives_no_order(context, tab, stage):
    """Even with the token, and while the console is open in the same browser."""

    class Blank(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(404)

        def log_message(self, *_):
            pass

    before = stage.controller.orders
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Blank) as other:
        threading.Thread(target=other.serve_forever).start()
        try:
            page = context.new_page()
            page.goto(f"http://127.0.0.1:{other.server_port}/")
            outcomes = page.evaluate(
                """([url, token]) => Promise.all(["cors", "no-cors"].map((mode) =>
                  fetch(`${url}/api/orders`, {
                    mode, method: "POST", body: '{"action": "pause"}',
                    headers: {Authorization: `Bearer ${token}`},
                  }).then((answer) => answer.type, (error) => error.name)))""",
                [stage.url, stage.tokens.operator],
            )
            page.close()
        finally:
            other.shutdown()
    assert outcomes[0] == "TypeError"
    assert stage.controller.orders == before
