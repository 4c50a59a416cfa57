"""The page in Chromium, on the running demo. Any error in the console fails a test."""

import asyncio
import re
from pathlib import Path
from threading import Thread
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from tests.support.bad_network import Proxy
from tests.support.service import PLANT, demo_service

MARKUP = "<img src=x><b>bold</b>"
TANGLE = Path(__file__).with_name("tangle.yaml")
TOKENS = {"shift-a": "operator", "guest": "viewer"}
VIEWS = ["Overview", "Trends", "Alerts", "Look-ahead", "Condition", "Health", "Fleet"]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with demo_service(tmp_path_factory.mktemp("demo"), [TANGLE], TOKENS) as service:
        service.http.headers["authorization"] = "Bearer shift-a"
        yield service


@pytest.fixture
def network(demo):
    """A way to the demo that can be stalled, cut and mended."""
    loop = asyncio.new_event_loop()
    thread = Thread(target=loop.run_forever)
    thread.start()
    proxy = Proxy(int(demo.url.rpartition(":")[2]))
    asyncio.run_coroutine_threadsafe(proxy.__aenter__(), loop).result()
    yield SimpleNamespace(
        url=f"http://127.0.0.1:{proxy.port}",
        do=lambda action: loop.call_soon_threadsafe(getattr(proxy, action)),
    )
    asyncio.run_coroutine_threadsafe(proxy.__aexit__(), loop).result()
    loop.call_soon_threadsafe(loop.stop)
    thread.join()
    loop.close()


def enter(page, url, route="alpine", token="shift-a"):
    page.add_init_script(f"sessionStorage.setItem('hydrotwin.token', '{token}')")
    page.goto(f"{url}/#/{route}")
    expect(page.locator(".session")).to_contain_text("Live")


def panel(page, name):
    return page.get_by_role("region", name=name, exact=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def open_view(page, name):
    page.locator("nav").get_by_role("link", name=name).click()
    expect(page.locator("nav [aria-current]")).to_contain_text(name)


def middle_of_penstock(page):
    box = page.locator("[data-pipe=penstock]").evaluate("pipe => pipe.getBoundingClientRect()")
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def figure(text, unit):
    return float(re.search(rf"([\d.]+)\s{unit}", text)[1])


def test_sign_in_refuses_a_wrong_token_and_a_viewer_cannot_act(page, demo, errors):
    page.goto(f"{demo.url}/#/alpine/lookahead")
    for token in "wrong", "guest":
        page.get_by_label("Access token").fill(token)
        press(page, "Sign in")
        if token == "wrong":
            expect(page.locator(".problem")).to_contain_text("token")
    expect(panel(page, "What if")).to_contain_text("needs an operator's token")
    press(page, "Sign out")
    expect(page.get_by_label("Access token")).to_be_empty()
    assert page.evaluate("sessionStorage.length") == 0
    errors[:] = [error for error in errors if "401" not in error]


def test_a_click_on_a_pipe_trends_that_point_in_bar(page, demo):
    enter(page, demo.url)
    page.mouse.click(*middle_of_penstock(page))
    caption = page.locator(".chart figcaption").first
    expect(caption).to_contain_text(re.compile(r"penstock pressure at .*Estimate \d"))
    position = figure(caption.inner_text(), "m")
    assert position == pytest.approx(450, abs=10)
    address = f"penstock.pressure@{position:.0f}m"
    state = demo.http.get(f"{PLANT}/state", params={"probe": address}).json()
    assert figure(caption.inner_text(), "bar") == pytest.approx(
        state["values"][address] / 1e5, rel=0.05
    )


def test_dragging_zooms_into_history_and_the_link_keeps_it(page, demo):
    enter(page, demo.url, "alpine/trends")
    box = page.locator(".u-over").first.bounding_box()
    page.mouse.move(box["x"] + 0.5 * box["width"], box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + 40, steps=3)
    page.mouse.up()
    window = page.locator(".past").inner_text()
    page.reload()
    expect(page.locator(".past")).to_have_text(window)
    press(page, "Now")
    expect(page.locator(".past")).to_have_count(0)


def test_a_what_if_shows_its_peaks_and_plots(page, demo):
    enter(page, demo.url, "alpine/lookahead")
    expect(panel(page, "If it tripped now")).to_contain_text(re.compile(r"Overflow.*\d\sm"))
    page.get_by_label("Duration (s)").fill("90")
    with page.expect_response("**/whatif*") as answer:
        press(page, "Run what-if")
    result = answer.value.json()
    assert result["values"]["unit1.flow"][-1] == pytest.approx(0, abs=0.01)
    level = next(peak["value"] for peak in result["peaks"] if peak["aspect"] == "overflow")
    row = panel(page, "What if").get_by_role("row", name="Overflow")
    assert figure(row.inner_text(), "m") == pytest.approx(level, abs=0.006)
    expect(panel(page, "What if").locator("canvas")).to_have_count(len(result["values"]))


def test_markup_in_names_stays_text_and_no_view_overflows_a_tablet(page, demo):
    page.set_viewport_size({"width": 768, "height": 1024})
    enter(page, demo.url, "tangle")
    expect(page.locator("h1")).to_have_text("<img src=x> & <b>Tangle</b>")
    texts = {"Health": "<i>pressure</i>", "Fleet": "<b>Tangle</b>", "Condition": "Fatigue"}
    for view in VIEWS:
        open_view(page, view)
        expect(page.locator("main")).to_contain_text(texts.get(view, ""), use_inner_text=True)
        assert page.locator("img, i:not(:empty)").count() == 0
        assert not re.search(r"\b(NaN|undefined|null)\b", page.locator("body").inner_text())
        assert page.evaluate("view.scrollWidth <= innerWidth")


def test_a_burst_is_located_acknowledged_and_shelved(page, demo):
    enter(page, demo.url)
    press(page, "Burst")
    mark = page.locator(".alert-mark[data-kind=leak]")
    expect(mark).to_contain_text(re.compile(r"Leak: penstock.*m³/s at \d+\sm"))
    truth = figure(page.locator(".demo .outcome").inner_text(), "m")
    assert figure(mark.locator(".label").text_content(), r"m$") == pytest.approx(truth, abs=90)
    mark.locator(".severity").first.click()
    chosen = panel(page, "Chosen alert")
    expect(chosen).to_contain_text("Active, unacknowledged")
    page.get_by_label("Note").fill(MARKUP)
    press(page, "Acknowledge")
    row = chosen.get_by_role("row", name="Acknowledged")
    expect(row.get_by_role("cell").last).to_have_text(MARKUP)
    assert page.locator("img").count() == 0
    (leak,) = [
        alert for alert in demo.http.get(f"{PLANT}/alerts").json() if alert["kind"] == "leak"
    ]
    assert leak["acknowledged_by"] == "shift-a"
    press(page, "Shelve")
    expect(chosen).to_contain_text("Shelved until")
    press(page, "Unshelve")
    expect(chosen).to_contain_text("Active, ")
    press(page, "Repair all")


def test_a_trip_stops_the_unit_and_its_peak_stays_on_the_section(page, demo):
    def mid_penstock(key):
        heads = demo.http.get(f"{PLANT}/profile").json()["pipes"]["penstock"][key]
        return (heads[len(heads) // 2] - (1185 + 752) / 2) * 9810 / 1e5

    enter(page, demo.url)
    before = mid_penstock("head")
    press(page, "Trip")
    expect(page.locator(".machine", has_text="unit1")).to_contain_text("stopped")
    expect(page.locator(".machine", has_text="unit2")).to_contain_text("MW")
    page.mouse.move(*middle_of_penstock(page))
    peak = figure(page.locator(".readout text", has_text="Extremes").text_content(), "bar$")
    assert peak > before + 1
    assert peak == pytest.approx(mid_penstock("head_high"), abs=0.5)


@pytest.mark.parametrize("fault", ["stall", "cut"])
def test_a_lost_connection_is_unmistakable_and_mends_itself(network, page, errors, fault):
    enter(page, network.url)
    network.do(fault)
    expect(page.locator("#banner")).to_contain_text("Connection lost")
    expect(page).to_have_title(re.compile("NOT LIVE"))
    expect(page.locator(".units b.live")).to_have_css("text-decoration-line", "line-through")
    expect(panel(page, "If it tripped now")).not_to_contain_text("safe now")
    network.do("mend")
    expect(page.locator("#banner")).to_be_empty()
    expect(page.locator(".units b.live")).to_have_css("text-decoration-line", "none")
    if fault == "cut":
        # Chromium itself logs each connection that is refused, and no page can stop it.
        own = re.compile(r"Failed to load resource: net::ERR_|WebSocket connection to .* failed")
        errors[:] = [error for error in errors if not own.match(error)]
