"""Against a node-opcua server."""

import time

import pytest

from hydrotwin_schemas.frame import Quality
from tests.support.bad_network import Proxy
from tests.support.links import PERIOD, following, opcua, until


def misplaced(twin, since):
    """The most by which a counter, which counts tenths of a second, is off its frame's time."""
    fresh = [(t, v) for t, v, q in twin.series("count", since) if q == Quality.GOOD]
    assert fresh
    return max(abs(value * PERIOD - t) for t, value in fresh)


async def test_numbers_booleans_and_array_elements_are_read_and_nothing_is_written(node, plc):
    tags = {
        "pressure": "Pressure",
        "breaker": {"node": "nsu=urn:test:plc;s=Breaker"},
        "steps": {"node": "i=42"},
        "element": {"node": "s=Array", "index": 1},
    }
    async with following(plc=opcua(plc, tags)) as twin:
        assert [await twin.reads(name) for name in tags] == [48.5, 1, -7, 2.5]
        assert twin.acquisition.findings() == []
    assert (await node.statistics(port=plc))["writes"] == 0


async def test_tags_that_cannot_be_read_are_named_and_cost_the_others_nothing(plc):
    tags = {
        "good": "Pressure",
        "unknown": "Presure",
        "text": "Text",
        "array": "Array",
        "past": {"node": "s=Array", "index": 3},
        "elsewhere": {"node": "nsu=urn:nowhere;s=Pressure"},
    }
    async with following(plc=opcua(plc, tags)) as twin:
        assert await twin.reads("good") == 48.5
        await twin.reads("unknown", Quality.BAD)
        assert (await twin.finding("tags")).details["signals"] == sorted(set(tags) - {"good"})
        assert twin.health().bad_tags == {
            "unknown": "BadNodeIdUnknown",
            "text": "it is not a number",
            "array": "it is an array: give the tag an 'index'",
            "past": "it has no element 3",
            "elsewhere": "the server has no namespace urn:nowhere",
        }


async def test_status_codes_become_quality(node, plc):
    strict, lenient = opcua(plc, {"a": "Level"}), opcua(plc, {"b": "Level"}, accept_uncertain=True)
    async with following(plc=strict, lenient=lenient) as twin:
        await twin.reads("a")
        await node.set(port=plc, tag="Level", value=1.0, status="UncertainSensorNotAccurate")
        await twin.reads("a", Quality.BAD)
        await until(lambda: twin.series("b")[-1][1] == 1.0)
        await node.set(port=plc, tag="Level", value=2.0, status="BadSensorFailure")
        await twin.reads("b", Quality.BAD)
        assert twin.acquisition.findings() == []
        await node.set(port=plc, tag="Level", value=3.0, status="BadNoCommunication")
        await twin.finding("tags", "a (BadNoCommunication)")
        await node.set(port=plc, tag="Level", value=1250.0)
        assert await twin.reads("a") == 1250.0


async def test_a_quiet_tag_on_a_live_link_is_held_and_not_stale(plc):
    """asyncua issue 1322. It last changed an hour ago, and stays quiet past the timeout."""
    async with following(plc=opcua(plc, {"quiet": "Pressure"}, timeout="1.5 s")) as twin:
        await twin.reads("quiet")
        await twin.more_frames(25)
        assert twin.acquisition.findings() == []
    assert {reading[1:] for reading in twin.series("quiet")[-20:]} == {(48.5, Quality.HELD)}


async def test_samples_that_come_in_bursts_land_in_the_frames_of_their_stamps(plc):
    """asyncua issue 1184."""
    source = opcua(plc, {"count": "Counter0"}, sampling="0 s", publishing="0.7 s")
    async with following(plc=source) as twin:
        await twin.reads("count", Quality.GOOD)
        await twin.more_frames(20)
    assert {quality for _, _, quality in twin.series("count")[-15:]} == {Quality.GOOD}
    assert misplaced(twin, twin.frames[-15].t) < 0.02


async def test_samples_that_a_short_queue_drops_are_counted(plc):
    """asyncua issue 1184."""
    source = opcua(plc, {"count": "Counter0"}, publishing="0.5 s", queue_size=2)
    async with following(plc=source) as twin:
        await until(lambda: twin.health().counts.lost > 0)
        assert "queue of 2" in twin.acquisition.inlets["plc"].note


async def test_a_server_that_publishes_slowly_still_gives_every_sample(node, plc):
    """asyncua issue 1561."""
    usual = await node.slowestPublishing(milliseconds=1000)
    try:
        async with following(plc=opcua(plc, {"count": "Counter0"}, sampling="0 s")) as twin:
            await twin.reads("count", Quality.GOOD)
            await twin.more_frames(15)
            await until(lambda: twin.health().rate_hz == pytest.approx(10, rel=0.3))
            assert twin.acquisition.inlets["plc"].note == "the server publishes only every 1 s"
    finally:
        await node.slowestPublishing(milliseconds=usual)
    assert {quality for _, _, quality in twin.series("count")[-10:]} == {Quality.GOOD}


async def test_a_device_in_another_time_zone_is_measured_and_corrected(node, plc):
    """asyncua pull request 461. The server's own clock is right."""
    sources = {
        "plc": opcua(plc, {"count": "Counter0"}),
        "by_server": opcua(plc, {"b": "Counter0"}, timestamps="server"),
        "by_arrival": opcua(plc, {"c": "Counter0"}, timestamps="arrival"),
    }
    await node.skew(port=plc, seconds=-7200)
    try:
        async with following(**sources) as twin:
            finding = await twin.finding("clock", "plc has a clock that is behind")
            corrected = time.time()
            for signal in "count", "b", "c":
                await twin.reads(signal, Quality.GOOD)
            assert twin.health("by_arrival").skew_s == pytest.approx(0, abs=0.5)
            assert twin.health("by_server").skew_s == pytest.approx(0, abs=0.5)
    finally:
        await node.skew(port=plc, seconds=0)
    assert finding.details["skew_s"] == pytest.approx(-7200, abs=1)
    assert misplaced(twin, corrected) < 1.0


async def test_requests_keep_within_the_servers_limits(node, own_plc):
    """asyncua issue 1551."""
    limits = {
        "operationLimits": {"maxMonitoredItemsPerCall": 7, "maxNodesPerRead": 5},
        "maxMonitoredItemsPerSubscription": 20,
    }
    port = await own_plc(counters=50, capabilities=limits)
    async with following(plc=opcua(port, {f"c{i}": f"Counter{i}" for i in range(50)})) as twin:
        await until(lambda: twin.frames and (twin.frames[-1].quality == Quality.GOOD).all())
        assert (await node.statistics(port=port))["subscriptions"] == 3


async def test_one_session_is_used_and_closed_and_attempts_back_off(node, own_plc):
    """asyncua issue 351."""
    port = await own_plc(capabilities={"maxSessions": 1})
    async with following(plc=opcua(port, {"a": "Pressure", "b": "Counter0"})) as first:
        await first.reads("a")
        async with (
            Proxy(port) as proxy,
            following(plc=opcua(proxy.port, {"a": "Pressure"})) as second,
        ):
            await second.finding(saying="no session to spare")
            await until(lambda: len(proxy.attempts) >= 4)
    assert proxy.attempts[3] - proxy.attempts[2] > 0.8
    statistics = await node.statistics(port=port)
    assert (statistics["sessions"], statistics["open"]) == (1, 0)


async def test_a_subscription_that_dies_on_a_live_session_is_made_again(node, plc):
    """asyncua issue 70."""
    async with following(plc=opcua(plc, {"count": "Counter0"}, timeout="1 s")) as twin:
        await twin.reads("count", Quality.GOOD)
        await node.endSubscriptions(port=plc)
        await until(lambda: twin.health().counts.outages)
        await twin.reads("count", Quality.GOOD)
    for t, value, quality in twin.series("count"):
        assert quality == Quality.MISSING or t - value * PERIOD < 1.0


async def test_a_tag_that_a_new_program_replaces_is_found_again(node, plc):
    async with following(plc=opcua(plc, {"a": "Level"})) as twin:
        await twin.reads("a")
        await node.set(port=plc, tag="Level", value=0.0, status="BadNodeIdUnknown")
        await until(lambda: twin.health().counts.outages)
        await node.set(port=plc, tag="Level", value=1250.0)
        assert await twin.reads("a") == 1250
