"""Against a libmodbus server, over TCP and over a pair of pseudo-terminals."""

import asyncio
import os
import shutil
import subprocess

import pytest

from hydrotwin_schemas.frame import Quality
from tests.support.bad_network import Cable, Proxy
from tests.support.links import following, modbus, until

# Most significant byte first, by IEEE 754 and two's complement.
NUMBERS = {
    "int16": ("FB2E", -1234),
    "uint16": ("FB2E", 64302),
    "int32": ("F8A432EB", -123456789),
    "uint32": ("F8A432EB", 4171510507),
    "int64": ("FFFFFEDCBA987654", -0x0123456789AC),
    "uint64": ("0001020304050607", 283686952306183),
    "float32": ("40490FDB", 3.1415927410125732),
    "float64": ("400921FB54442D18", 3.141592653589793),
}
# Which of those bytes goes where on the wire.
PLACES = {
    "ABCD": {2: "01", 4: "0123", 8: "01234567"},
    "CDAB": {2: "01", 4: "2301", 8: "67452301"},
    "BADC": {2: "10", 4: "1032", 8: "10325476"},
    "DCBA": {2: "10", 4: "3210", 8: "76543210"},
}


@pytest.fixture(params=["tcp", "rtu"])
async def wired(request, libmodbus):
    """Starts a server; gives it, the place where the twin finds it, and the path between."""
    if request.param == "rtu":
        async with Cable() as cable:
            server = libmodbus(cable.far)
            yield server, cable.near, cable
    else:
        server = libmodbus()
        async with Proxy(server.port) as proxy:
            yield server, proxy.port, proxy


async def test_every_type_decodes_in_all_four_orders(wired):
    """pymodbus issue 2544."""
    server, place, _ = wired
    registers, tags, expected = {}, {}, {}
    for order, places in PLACES.items():
        for kind, (digits, value) in NUMBERS.items():
            data = bytes.fromhex(digits)
            wire = bytes(data[int(i)] for i in places[len(data)])
            start, name = len(registers), f"{kind}_{order}"
            for i in range(len(wire) // 2):
                registers[start + i] = wire[2 * i] * 256 + wire[2 * i + 1]
            tags[name] = {"address": start, "table": "holding", "type": kind, "order": order}
            expected[name] = value
    server.stop()
    server.start(registers)
    async with following(plc=modbus(place, tags)) as twin:
        await twin.reads("int16_ABCD")
        frame = next(frame for frame in twin.frames if frame.quality.all())
    assert dict(zip(twin.signals, frame.values, strict=True)) == pytest.approx(expected, rel=1e-15)


@pytest.mark.skipif(not shutil.which("mbpoll"), reason="mbpoll is not installed")
async def test_floats_that_mbpoll_wrote_read_back(libmodbus):
    port = libmodbus().port
    for arguments in ["-r", "11", "-B"], ["-r", "21"]:
        command = ["mbpoll", "-p", str(port), "-t", "4:float", *arguments, "127.0.0.1", "1250.25"]
        subprocess.run(command, check=True, capture_output=True)  # noqa: ASYNC221
    tags = {
        "big": {"address": 40011, "type": "float32", "order": "ABCD"},
        "little": {"address": 400021, "type": "float32", "order": "CDAB"},
    }
    async with following(plc=modbus(port, tags, addressing="modicon")) as twin:
        assert [await twin.reads(name) for name in tags] == [1250.25, 1250.25]


async def test_all_four_tables_are_read_and_none_is_written(wired):
    server, place, _ = wired
    tags = {
        "coil_on": ({"address": "00004"}, 1),
        "coil_off": ({"address": 5, "table": "coil"}, 0),
        "discrete_on": ({"address": 10003}, 1),
        "discrete_off": ({"address": 10004}, 0),
        "input": ({"address": 30008, "type": "int16"}, 10007),
        "scaled": ({"address": 40101, "type": "uint16", "scale": 0.5, "offset": -3}, 47),
        "bit_on": ({"address": 40101, "bit": 2}, 1),
        "bit_off": ({"address": 40101, "bit": 3}, 0),
    }
    source = modbus(place, {name: tag for name, (tag, _) in tags.items()}, addressing="modicon")
    async with following(plc=source) as twin:
        for name, (_, value) in tags.items():
            assert await twin.reads(name) == value, name
    assert {function for _, function, _, _ in server.requests()} == {1, 2, 3, 4}


async def test_adjacent_reads_merge_within_the_protocols_limits(libmodbus):
    server = libmodbus()
    wide = {"table": "input", "type": "uint32", "order": "ABCD"}
    tags = {f"wide{i}": wide | {"address": 2 * i} for i in range(100)}
    tags |= {f"coil{i}": {"address": 700 + i, "table": "coil"} for i in range(2100)}
    tags |= {"lone": 7, "apart": 9}
    async with following(plc=modbus(server.port, tags, interval="1 s")) as twin:
        assert await twin.reads("wide62") == (10124 << 16) + 10125
    assert {request[1:] for request in server.requests()} == {
        *[(1, 700, 2000), (1, 2700, 100)],
        *[(3, 7, 1), (3, 9, 1)],
        *[(4, 0, 124), (4, 124, 76)],
    }


@pytest.mark.parametrize(
    ("bad", "reason"), [(500, "has no such address"), (600, "ignores this address")]
)
async def test_one_bad_address_does_not_cost_the_others(wired, bad, reason):
    _, place, _ = wired
    tags = {"before": bad - 2, "next": bad - 1, "needle": bad}
    async with following(plc=modbus(place, tags, timeout="0.15 s")) as twin:
        finding = await twin.finding("tags", reason)
        assert [await twin.reads("before"), await twin.reads("next")] == [bad - 2, bad - 1]
        await twin.reads("needle", Quality.BAD)
        await until(lambda: list(twin.health().bad_tags) == ["needle"])
    assert (finding.kind, finding.severity) == ("link", "high")


async def test_a_dead_device_behind_a_gateway_does_not_cost_the_others(libmodbus):
    dead = {"address": 1, "table": "holding", "type": "uint16", "device": 9}
    source = modbus(libmodbus().port, {"alive": 5, "dead": dead}, timeout="0.2 s")
    async with following(plc=source) as twin:
        await twin.finding("tags", "dead (device 9: no answer")
        assert await twin.reads("alive") == 5
    assert {quality for _, _, quality in twin.series("dead")} == {Quality.MISSING}


@pytest.mark.parametrize("timeouts", [1.4, 2.5])
async def test_a_late_reply_is_never_taken_for_the_next(wired, timeouts):
    """pymodbus issue 538. The three replies look alike, and RTU does not number them."""
    _, place, path = wired
    tags = {"a": 10, "b": 20, "c": 30}
    async with following(plc=modbus(place, tags, timeout="0.15 s")) as twin:
        await twin.reads("c")
        path.delay = timeouts * 0.15
        await twin.finding()
        await twin.more_frames(8)
        path.mend()
        await twin.reads("c")
    for name, address in tags.items():
        values = [value for _, value, quality in twin.series(name) if quality == Quality.GOOD]
        assert values == pytest.approx([address] * len(values))


async def test_rtu_frames_pass_through_a_serial_device_server(libmodbus):
    loop = asyncio.get_running_loop()
    async with Cable() as cable:
        server, line = libmodbus(cable.far), os.open(cable.near, os.O_RDWR | os.O_NOCTTY)

        class DeviceServer(asyncio.Protocol):
            def connection_made(self, transport):
                loop.add_reader(line, lambda: transport.write(os.read(line, 512)))

            def data_received(self, data):
                os.write(line, data)

        async with await loop.create_server(DeviceServer, "127.0.0.1") as listener:
            port = listener.sockets[0].getsockname()[1]
            source = modbus(port, {"a": 10, "b": 13}, rtu_over_tcp=True, max_gap=2)
            async with following(plc=source) as twin:
                assert [await twin.reads("a"), await twin.reads("b")] == [10, 13]
        loop.remove_reader(line)
        os.close(line)
    assert {request[1:] for request in server.requests()} == {(3, 10, 4)}


async def test_a_slow_poll_is_not_shown_as_fresh_in_between(libmodbus):
    async with following(plc=modbus(libmodbus().port, {"a": 1}, interval="0.5 s")) as twin:
        await twin.reads("a")
        await twin.more_frames(20)
    qualities = [quality for _, _, quality in twin.series("a")[-15:]]
    assert set(qualities) == {Quality.GOOD, Quality.MISSING}
    assert qualities.count(Quality.GOOD) <= 4
