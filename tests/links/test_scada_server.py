"""The twin's OPC UA server, with node-opcua as its client."""

import asyncio
import gc
import logging

import pytest
import pytest_asyncio
from asyncua import Client, ua

from hydrotwin.live.messages import Forecast
from hydrotwin_connectors.opcua.server.sessions import MOST_SESSIONS
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.lookahead import LookAhead
from tests.support.links import until
from tests.support.peers import PeerError
from tests.support.scada import StandIn, scada_server
from tests.support.snapshots import T0, snapshot, write

pytestmark = pytest.mark.asyncio(loop_scope="module")

LEVEL = "alpine/estimates/surge_tank/level"
OBJECTS, SERVER = 85, 2253
ALARM, REFRESH_START, REFRESH_END = 2915, 2787, 2788
RHO_G = 9810


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def server(tmp_path_factory):
    probes = {"alpine": ["penstock.pressure@450m"]}
    async with scada_server(tmp_path_factory.mktemp("store"), probes=probes) as twin:
        yield twin


@pytest_asyncio.fixture(loop_scope="module")
async def twin(server, node, scada_folder):
    server.snapshot, server.alerts, server.actions = snapshot(server.layout, T0), {}, []
    await node.connect(url=server.url, folder=scada_folder)
    await shows(node, "alpine/alerts/unacknowledged", value=False)
    await shows(node, LEVEL, t=T0, status="Good")
    yield server
    await node.disconnect()


async def shows(node, name, **wanted):
    async def matching():
        reading = await node.read(node=name)
        return wanted.items() <= reading.items() and reading

    return await until(matching)


async def events(node, count):
    async def enough():
        received = await node.received()
        return len(received) >= count and received

    return await until(enough)


async def test_the_tree_can_be_browsed_and_has_string_ids(twin, node):
    assert (await node.browse(node=OBJECTS))["alpine"] == "alpine"
    assert set(await node.browse(node="alpine")) == {
        *("heartbeat", "status", "reason", "estimates", "profiles"),
        *("lookahead", "condition", "alarms", "alerts"),
    }
    assert (await node.browse(node="alpine/estimates/surge_tank"))["level"] == LEVEL


async def test_estimates_have_uncertainty_units_and_the_frames_time(twin, node):
    level = 1000 + twin.layout.index["surge_tank.level"]
    assert await node.read(node=LEVEL) == {"value": level, "status": "Good", "t": T0}
    assert (await node.read(node=f"{LEVEL}:std"))["value"] == 0.25
    middle = "alpine/estimates/penstock/pressure@450m"
    head = 1000 + twin.layout.index["penstock.head@450m"]
    assert (await node.read(node=middle))["value"] == pytest.approx(RHO_G * (head - 968.5))
    # The ids are those of OPC 10000-8.
    for name, unit in (LEVEL, (5067858, "m")), (middle, (5259596, "Pa")):
        assert tuple((await node.read(node=f"{name}/EngineeringUnits"))["value"].values()) == unit


async def test_profiles_are_arrays_and_keep_the_peaks_between_updates(twin, node):
    positions = (await node.read(node="alpine/profiles/penstock/position"))["value"]
    pressure = (await node.read(node="alpine/profiles/penstock/pressure"))["value"]
    assert positions == [45 * i for i in range(21)]
    head = 1000 + twin.layout.index["penstock.head@end"]
    assert pressure[-1] == pytest.approx(RHO_G * (head - 752))
    part = await node.read(node="alpine/profiles/penstock/position", indexRange="2:3")
    assert part["value"] == [90, 135]
    await node.watch(node="alpine/profiles/penstock/pressure_high", indexRange="20")
    twin.publish(snapshot(twin.layout, T0, peak=50))
    twin.publish(twin.snapshot)
    assert (await events(node, 2))[1]["value"] == [pytest.approx(pressure[-1] + RHO_G * 50)]


async def test_quality_follows_the_twin_and_nothing_old_is_left_when_it_stops(twin, node):
    await node.watch(node="alpine/heartbeat")
    first, second, *_ = await events(node, 2)
    assert second["value"] == first["value"] + 1
    twin.snapshot = snapshot(twin.layout, T0 + 1, status="uncertain")
    await shows(node, LEVEL, status="UncertainSubNormal", t=T0 + 1)
    twin.snapshot = None
    await shows(node, "alpine/status", value="stopped")
    for name in LEVEL, "alpine/profiles/tunnel/head", "alpine/alerts/any":
        await shows(node, name, status="BadNoCommunication", value=None)


async def test_margins_can_be_subscribed_to_before_there_are_any(twin, node):
    worst = "alpine/lookahead/surge_tank/overflow/margin_worst"
    for name in worst, "alpine/condition/penstock/damage":
        assert (await node.read(node=name))["status"] == "BadNoData"
    limit = {"subject": "surge_tank", "aspect": "overflow"}
    outcome = limit | {"address": "surge_tank.level", "unit": "m", "limit": 1290, "side": "above"}
    outcome |= {"initial": 1250, "extreme": 1280, "extreme_address": "surge_tank.level"}
    now = outcome | {"value": 1280, "margin": 10, "case": "trip", "delay": 0}
    margin = limit | {"severity": None, "now": now, "worst": now | {"value": 1287, "margin": 3}}
    ahead = LookAhead(t=T0, available=True, margins=[margin], safe=True, wait=0)
    twin.publish(Forecast(T0, ahead.model_dump_json().encode()))
    await shows(node, worst, value=3, t=T0)
    await shows(node, "alpine/lookahead/safe", value=True)
    twin.publish(Forecast(T0, LookAhead(t=T0, available=False).model_dump_json().encode()))
    await shows(node, worst, status="BadNoData")


async def test_an_alarm_is_raised_acknowledged_and_cleared(twin, node):
    """asyncua pull request 1376."""
    await node.watchAlarms(node=SERVER)
    twin.set_alert("a1", aspect="overflow")
    (raised,) = await events(node, 1)
    assert {
        "EventType": ALARM,
        "ConditionId": "alpine/alarms/limit:surge_tank:overflow",
        "SourceName": "alpine/surge_tank",
        "Message": "Too high",
        "Severity": 750,
        "Time": T0,
    }.items() <= raised.items()
    for flag in "any", "unacknowledged", "kind/limit", "subject/surge_tank", "severity/high":
        await shows(node, f"alpine/alerts/{flag}", value=True)
    await shows(node, "alpine/alerts/kind/leak", value=False)

    call = {"condition": raised["ConditionId"], "event": raised["EventId"]}
    assert await node.acknowledge(**call | {"event": "00"}) == "BadEventIdUnknown"
    assert await node.acknowledge(**call, comment="seen") == "Good"
    assert [(a.alert, a.by, a.note) for a in twin.actions] == [("a1", "opcua:local", "seen")]
    assert (await events(node, 2))[1]["Comment"] == "seen"
    assert await node.acknowledge(**call) == "BadConditionBranchAlreadyAcked"

    twin.set_alert("a1", cleared_at=T0 + 9)
    states = [(e["ActiveState.Id"], e["AckedState.Id"], e["Retain"]) for e in await events(node, 3)]
    assert states == [(True, False, True), (True, True, True), (False, True, False)]
    await shows(node, "alpine/alerts/any", value=False)

    twin.set_alert("a2", aspect="overflow", raised_at=T0 + 20)
    await events(node, 4)
    assert await node.acknowledge(**call) == "BadEventIdUnknown"


async def test_a_late_client_gets_the_standing_alarms_by_condition_refresh(twin, node):
    twin.set_alert("b1", kind="leak", subject="penstock")
    twin.set_alert("b2", kind="sensor", subject="u1/pressure", cleared_at=T0 + 1)
    await shows(node, "alpine/alerts/kind/leak", value=True)
    await node.watchAlarms(node="alpine")
    assert await node.refresh() == "Good"
    start, *alarms, end = await events(node, 4)
    assert (start["EventType"], end["EventType"]) == (REFRESH_START, REFRESH_END)
    active = {alarm["ConditionName"]: alarm["ActiveState.Id"] for alarm in alarms}
    assert active == {"leak": True, "sensor": False}


async def test_history_gives_every_stored_frame_page_by_page(twin, node):
    frames = 7500  # more than the store gives unthinned
    stored = (snapshot(twin.layout, T0 + i / 10, level=i) for i in range(frames))
    await asyncio.to_thread(write, twin.store, twin.layout, stored)
    first = 1000 + twin.layout.index["surge_tank.level"]

    async def history(start, end, most=0):
        values = await node.history(node=LEVEL, start=start, end=end, most=most)
        assert all(
            v["t"] == pytest.approx(T0 + (v["value"] - first) / 10, abs=2e-3) for v in values
        )
        return [round(value["value"] - first) for value in values]

    assert await history(T0 - 3e7, T0 + 3e7) == list(range(frames))
    assert await history(T0 + 1, T0 + 3, most=7) == list(range(10, 30))
    assert await history(T0 + 3, T0 + 1, most=7) == list(range(30, 10, -1))
    assert await history(None, T0 + 3e7, most=2) == [frames - 1, frames - 2]
    assert await history(T0 - 9, T0 - 1) == []
    with pytest.raises(PeerError, match="BadHistoryOperationUnsupported"):
        await node.history(node="alpine/heartbeat", start=T0, end=T0 + 1)


async def test_nothing_can_be_written(twin, node):
    assert await node.write(node=LEVEL, value=1.0) == "BadNotWritable"


async def test_clients_that_come_and_go_leave_nothing_behind(twin):
    """asyncua issue 79. Every other one vanishes without closing its session."""

    class Deaf:
        def datachange_notification(self, *_):
            pass

    async def visit(vanishes):
        client = Client(twin.url, timeout=30, watchdog_intervall=30)
        await client.connect()
        subscription = await client.create_subscription(100, Deaf())
        await subscription.subscribe_data_change(client.get_node(ua.NodeId(LEVEL, 2)))
        if vanishes:
            client.uaclient.protocol.transport.abort()
        await client.disconnect()

    def kept():
        gc.collect()
        kinds = ("Session", "InternalSubscription", "MonitoredItemData", "UaProcessor")
        return [sum(type(one).__name__ == kind for one in gc.get_objects()) for kind in kinds]

    loggers, before = len(logging.Logger.manager.loggerDict), kept()
    for number in range(3 * MOST_SESSIONS):
        await visit(vanishes=number % 2)
    assert max(now - then for now, then in zip(kept(), before, strict=True)) <= MOST_SESSIONS + 10
    assert len(logging.Logger.manager.loggerDict) <= loggers + 10


async def test_a_port_in_use_and_a_wrong_probe_are_named(twin, tmp_path):
    port = int(twin.url.rpartition(":")[2])
    with pytest.raises(InputError, match=f"cannot listen at .*{port}: address already in use"):
        async with scada_server(tmp_path, port=port):
            pass
    with pytest.raises(InputError, match=r"probes\.alpine: @9km is not on penstock"):
        StandIn(tmp_path, probes={"alpine": ["penstock.head@9km"]})
