"""Each link is cut, stalled, delayed and restarted, and the twin comes back unaided."""

import asyncio
import time
from collections.abc import AsyncGenerator
from contextlib import AsyncExitStack
from itertools import groupby
from typing import NamedTuple

import pytest

from hydrotwin import Twin
from hydrotwin_connectors.acquisition.link import BackOff
from hydrotwin_schemas.frame import Quality
from tests.support.bad_network import Cable, Proxy
from tests.support.links import PERIOD, following, modbus, opcua, until
from tests.support.peers import free_port


class Link(NamedTuple):
    """One source with one signal, `needle`. A restarted device holds another value."""

    path: Proxy | Cable
    source: dict
    restart: AsyncGenerator
    """Stops the device at the first step, and starts it at the second."""


@pytest.fixture
async def links(node, own_plc, libmodbus):
    async def restart_plc():
        await node.shutDown(port=port)
        yield
        # With a namespace more, ours gets another index.
        await own_plc(port, values={"Needle": 60.0}, otherNamespaces=1)
        yield

    async def restart(server):
        server.stop()
        yield
        server.start({50: 60})
        yield

    async with AsyncExitStack() as stack:
        port, tcp = await own_plc(values={"Needle": 50.0}), libmodbus()
        paths = Proxy(port), Proxy(tcp.port), Cable()
        to_plc, to_tcp, cable = [await stack.enter_async_context(path) for path in paths]
        yield [
            Link(to_plc, opcua(to_plc.port, {"needle": "Needle"}), restart_plc()),
            Link(to_tcp, modbus(to_tcp.port, {"needle": 50}), restart(tcp)),
            Link(cable, modbus(cable.near, {"needle": 50}), restart(libmodbus(cable.far))),
        ]


async def survives(twin, harm, mend):
    """Returns how long the loss took to notice, and the first value after it."""
    await twin.more_frames(12)  # from which the twin learns the signal's usual interval
    await harm()
    harmed = time.time()
    finding = await twin.finding()
    noticed = time.time()
    assert (finding.kind, finding.subject, finding.severity) == ("link", "plc", "high")
    await twin.more_frames(7)
    mended = time.time()
    await mend()
    value = await twin.reads("needle")
    await until(lambda: not twin.acquisition.findings())
    during = [
        quality
        for t, _, quality in twin.series("needle", harmed + 2 * PERIOD)
        if t < mended - PERIOD
    ]
    assert set(during) == {Quality.MISSING}
    return noticed - harmed, value


async def goes_through_everything(link):
    async def do(action):
        action()

    path = link.path
    async with following(plc=link.source) as twin:
        assert await twin.reads("needle") == 50
        for harm in path.cut, path.stall:
            delay, value = await survives(twin, lambda harm=harm: do(harm), lambda: do(path.mend))
            assert (delay < 5, value) == (True, 50), delay
        outages = twin.health().counts.outages
        path.delay = 1.2 if link.source["type"] == "opcua" else 0.3
        await until(lambda: twin.health().round_trip_s > path.delay)
        assert await twin.reads("needle") == 50
        assert twin.health().counts.outages == outages
        path.mend()
        _, value = await survives(twin, link.restart.__anext__, link.restart.__anext__)
        assert value == 60
        await link.restart.aclose()
        await twin.more_frames(5)
    steps = [later.t - frame.t for frame, later in zip(twin.frames, twin.frames[1:], strict=False)]
    assert steps == pytest.approx([PERIOD] * len(steps), abs=1e-5)
    return twin


async def test_every_link_recovers_and_no_old_value_passes_for_fresh(links):
    """asyncua issues 1660 and 70. With the default timeouts, and side by side to save time."""
    async with asyncio.TaskGroup() as group:
        runs = [group.create_task(goes_through_everything(link)) for link in links]
    for run in runs:
        model = Twin(run.result().plant)
        snapshots = [model.step(frame) for frame in run.result().frames]
        unsure = (s.status == "uncertain" and "unit1.opening" in s.reason for s in snapshots)
        spells = [state for state, _ in groupby(unsure)]
        assert spells[-6:] == [True, False] * 3
        opening = snapshots[-1].values[model.layout.index["unit1.opening"]]
        assert opening == pytest.approx(0.6, abs=0.02)


async def test_sources_that_are_down_at_the_start_raise_link_and_are_found_later(plc, libmodbus):
    async with Proxy(plc) as to_plc, Proxy(libmodbus().port) as to_dam:
        to_plc.cut(), to_dam.cut()
        sources = {
            "plc": opcua(to_plc.port, {"a": "Pressure"}),
            "dam": modbus(to_dam.port, {"b": 7}),
            "never": modbus(free_port(), {"c": 7}),
            "unplugged": modbus("/dev/no-such-port", {"d": 7}),
        }
        async with following(**sources) as twin:
            await until(lambda: len(twin.acquisition.findings()) == 4 and twin.frames)
            await twin.finding(saying="/dev/no-such-port: no such file or directory")
            to_plc.mend(), to_dam.mend()
            assert [await twin.reads("a"), await twin.reads("b")] == [48.5, 7]


async def test_a_silent_link_is_noticed_between_rare_polls(libmodbus):
    async with Proxy(libmodbus().port) as proxy:
        source = modbus(proxy.port, {"a": 7}, interval="1 h", timeout="0.3 s")
        async with following(plc=source) as twin:
            await until(lambda: twin.health().state == "up")
            proxy.stall()
            await twin.finding(saying="no answer")
            proxy.mend()
            assert await twin.reads("a") == 7


def test_pauses_between_attempts_double_up_to_a_cap():
    back_off = BackOff()
    pauses = [back_off.next() for _ in range(2000)]
    assert pauses[:6] == pytest.approx([0.25, 0.5, 1, 2, 4, 8], rel=0.2)
    assert 8 <= min(pauses[6:]) <= max(pauses) <= 10


async def test_a_device_that_hangs_up_and_takes_a_new_connection_raises_no_alert(libmodbus):
    async with (
        Proxy(libmodbus().port) as proxy,
        following(plc=modbus(proxy.port, {"a": 7})) as twin,
    ):
        for _ in range(3):
            await twin.reads("a")
            proxy.cut()
            proxy.mend()
        await twin.reads("a")
        assert (len(proxy.attempts), twin.health().counts.outages) == (4, 0)


async def test_a_serial_adapter_may_be_unplugged_and_plugged_in_again(libmodbus, tmp_path):
    port = tmp_path / "ttyUSB0"
    async with following(plc=modbus(str(port), {"a": 7})) as twin:
        for value in 1, 2:
            async with Cable() as cable:
                libmodbus(cable.far, {7: value})
                port.symlink_to(cable.near)
                assert await twin.reads("a") == value
                port.unlink()
            await twin.finding(saying="no such file")
