"""What the demo does not come to in a test's time: a twin that stops, and months of condition."""

import time
from pathlib import Path

import pytest
from playwright.sync_api import expect
from ruamel.yaml import YAML

from hydrotwin.live.messages import Health, Report
from hydrotwin_schemas.alert import Alert
from hydrotwin_schemas.condition_report import ConditionReport
from hydrotwin_solvers.condition.monitor import ConditionMonitor
from tests.support.in_process import staged_service
from tests.support.snapshots import snapshot

MARKUP = "<img src=x>"


def laid_over(base, given):
    if not (isinstance(base, dict) and isinstance(given, dict)):
        return given
    return base | {key: laid_over(base.get(key), value) for key, value in given.items()}


def worn_condition(hub):
    fresh = ConditionMonitor(hub.plant, hub.layout).report().model_dump()
    worn = YAML(typ="safe").load(Path(__file__).with_name("worn_plant.yaml"))
    return ConditionReport(**laid_over(fresh, worn)).model_dump_json()


@pytest.fixture
def staged(tmp_path):
    with staged_service(tmp_path) as service:
        yield service


def publish(staged, alerts=(), age=0.0, status="tracking"):
    hub, health = staged.hub, Health(t=time.time(), phase="running")
    report = Report(health=health, alerts=list(alerts), sequence=0, plant_digest=hub.digest)
    staged.call(hub.publish, report)
    staged.call(hub.publish, snapshot(hub.layout, time.time() - age, status=status))


def test_a_twin_that_stops_is_shown_as_stale_and_its_silence_is_not_good_news(staged, page):
    page.goto(staged.url)
    expect(page.get_by_role("region", name="Alerts")).to_contain_text("not known")
    publish(staged, status="uncertain")
    expect(page.locator("#banner")).to_contain_text("Estimate is uncertain")
    expect(page.locator("#banner")).to_contain_text("Data is stale")
    expect(page.get_by_role("region", name="Alerts")).to_contain_text("not known")
    expect(page.locator(".machine .value").first).to_have_css(
        "text-decoration-line", "line-through"
    )


def test_evidence_is_in_engineering_units_and_stays_text(staged, page):
    details = {"position_m": 300.0, "flow_m3s": 0.48, "drop_pa": 1.5e5, "confidence": 0.97}
    details |= {MARKUP: [MARKUP], "rivals": [{"kind": "sensor", "probability": 0.02}]}
    names = {"id": "a1", "kind": "leak", "subject": "penstock", "severity": "critical"}
    publish(staged, [Alert(**names, message=MARKUP, details=details, raised_at=time.time())])
    page.goto(f"{staged.url}/#/alpine/alerts")
    chosen = page.get_by_role("region", name="Chosen alert")
    expect(chosen.locator("dd")).to_have_text(
        ["300 m", "0.48 m³/s", "1.50 bar", "97 %", MARKUP, "Kind sensor, Probability 2 %"]
    )
    expect(chosen.locator(".message")).to_have_text(MARKUP)


def test_condition_shows_every_part_and_leaves_the_unknown_blank(staged, page):
    report = worn_condition(staged.hub)
    page.route("**/alpine/condition", lambda route: route.fulfill(body=report))
    page.goto(f"{staged.url}/#/alpine/condition")
    main = page.locator("main")
    for text in "1.2 %", "41 years", "−0.55 points", "Shut down", "11.2 g/l", "1.20 mm", MARKUP:
        expect(main).to_contain_text(text)
    expect(page.locator(".zones .cell")).to_have_count(2)
    expect(page.locator(".zones .harmful")).to_have_count(1)
    expect(page.locator("canvas:visible")).to_have_count(2)
    page.get_by_role("button", name="unit2").click()
    expect(page.locator("canvas:visible")).to_have_count(1)
    expect(page.get_by_role("row", name="unit2").get_by_role("cell").last).to_have_text("–")
