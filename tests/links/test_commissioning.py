"""`hydrotwin browse`, and `hydrotwin check SITE --live` against real peers."""

import asyncio
import re
import struct

import pytest

from hydrotwin.commissioning import check_live
from hydrotwin.commissioning.comparison import compare
from hydrotwin.commissioning.survey import Heard
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import Site
from tests.support.command_line import hydrotwin
from tests.support.links import following, modbus, opcua
from tests.support.paths import ALPINE, RECORDINGS
from tests.support.peers import free_port

PLANT = Plant.load(ALPINE)


@pytest.fixture(scope="module")
def steady():
    """The first row of a recording of the plant, which differs from its drawings."""
    first = next(iter(Recording(RECORDINGS / "healthy.csv.gz", PLANT)))
    return dict(zip(PLANT.signals, first.values.tolist(), strict=True))


def browse(*arguments):
    return hydrotwin("browse", *arguments)


def test_browse_lists_tags_with_type_value_unit_and_an_id_by_namespace_uri(plc):
    rows = [line.split() for line in browse(f"opc.tcp://127.0.0.1:{plc}").out.strip().splitlines()]
    assert ["Unit/Pressure", "Double", "48.5", "bar", "nsu=urn:test:plc;s=Pressure"] in rows
    assert ["Unit/Steps", "Int16", "-7", "nsu=urn:test:plc;i=42"] in rows
    assert {row[0].partition("/")[0] for row in rows[1:]} == {"Unit"}


async def test_browse_keeps_a_small_servers_limits_and_says_when_it_stops_short(own_plc):
    """asyncua issue 1551."""
    limits = {"operationLimits": {"maxNodesPerBrowse": 3, "maxNodesPerRead": 4}}
    url = f"opc.tcp://127.0.0.1:{await own_plc(counters=30, capabilities=limits)}"
    everything = await asyncio.to_thread(browse, url, "--match", "counter")
    assert (everything.out.count("Unit/Counter"), everything.err) == (30, "")
    some = await asyncio.to_thread(browse, url, "--limit", 5)
    assert some.out.count("Unit/") == 5
    assert "There are more" in some.err


async def test_what_browse_writes_is_a_tag_map_once_the_signals_are_named(plc, tmp_path):
    url, table = f"opc.tcp://127.0.0.1:{plc}", tmp_path / "tags.csv"
    await asyncio.to_thread(browse, url, "--csv", table)
    table.write_text(re.sub(r"(?m)^(?=,[^,]*s=Pressure)", "inlet", table.read_text()))
    async with following(plc={"type": "opcua", "url": url, "tags": str(table)}) as twin:
        assert await twin.reads("inlet") == 48.5
    assert "File exists" in (await asyncio.to_thread(browse, url, "--csv", table)).err


def test_browse_says_why_it_cannot(plc):
    for arguments, status, cause in [
        ([f"opc.tcp://127.0.0.1:{free_port()}"], 1, "connection was refused"),
        (["127.0.0.1:502"], 2, "not a URL such as"),
        ([f"opc.tcp://127.0.0.1:{plc}", "--below", "nsu=urn:test:plc;s=No"], 2, "has no node"),
    ]:
        result = browse(*arguments)
        assert (result.status, cause in result.err) == (status, True)


def live(capsys, **sources):
    site = Site.from_data({"plants": {"alpine": {"file": ALPINE, "sources": sources}}})
    well = check_live(site, 1.0)
    return well, capsys.readouterr().out


def floats(readings):
    """Registers with the high word first, and the tags for them."""
    words = struct.unpack(
        f">{2 * len(readings)}H", struct.pack(f">{len(readings)}f", *readings.values())
    )
    word = {"table": "holding", "type": "float32"}
    return dict(enumerate(words)), {
        name: word | {"address": 2 * i} for i, name in enumerate(readings)
    }


def test_a_well_connected_plant_passes(capsys, libmodbus, plc, steady):
    registers, tags = floats(steady)
    del tags["lake_level"]
    well, text = live(
        capsys,
        dam=opcua(plc, {"lake_level": "Level"}),
        station=modbus(libmodbus(registers=registers).port, tags, order="ABCD"),
    )
    assert well, text
    assert re.search(r"lake_level +dam +1250 m +1250 m +0.0 Hz +unchanged +[-+]0\.\d+ s", text)
    row = re.search(r"u1_pressure +station +(\S+) bar +(\S+) bar +(\S+) Hz +good", text)
    value, model, rate = map(float, row.groups())
    assert value == pytest.approx(steady["u1_pressure"], abs=1e-3)
    assert model == pytest.approx(value, rel=0.02)
    assert 2 < rate < 12


def test_a_wrong_word_order_is_pointed_out_for_every_signal(capsys, libmodbus, steady):
    registers, tags = floats(steady)
    well, text = live(capsys, plc=modbus(libmodbus(registers=registers).port, tags, order="CDAB"))
    assert not well
    for name in PLANT.signals:
        assert re.search(rf"problem: {name} reads .* needs 'order: ABCD' in its tag", text), text


def test_floats_one_address_off_are_not_put_down_to_word_order_alone(capsys, libmodbus, steady):
    registers, tags = floats(steady)
    tags["u2_pressure"]["address"] -= 1
    well, text = live(capsys, plc=modbus(libmodbus(registers=registers).port, tags, order="ABCD"))
    assert not well
    mended = re.search(
        r"problem: u2_pressure reads .* an address one higher, which gives (\S+)", text
    )
    assert float(mended[1]) == pytest.approx(steady["u2_pressure"], rel=0.01)
    assert "problem: u1_pressure and u2_pressure share a register" in text


def integers(steady, first):
    """Hundredths, with levels above 1,000 m, in the registers from 10 on. Tags begin at `first`."""
    offsets = {name: 1000 * name.endswith("level") for name in steady}
    order = ["u2_needle", "lake_level", "u1_needle", "surge_level"]
    order += [name for name in steady if name not in order]
    word = {"table": "holding", "type": "uint16", "scale": 0.01}
    registers = {10 + i: round(100 * (steady[n] - offsets[n])) for i, n in enumerate(order)}
    tags = {n: word | {"address": first + i, "offset": offsets[n]} for i, n in enumerate(order)}
    return registers, tags


@pytest.mark.parametrize("first", [10, 11])
def test_a_register_list_that_counts_from_one_is_pointed_out(capsys, libmodbus, steady, first):
    registers, tags = integers(steady, first)
    server = libmodbus(registers=registers)
    well, text = live(capsys, plc=modbus(server.port, tags))
    hinted = "note: Several signals of plc fit an address one lower" in text
    assert (well, hinted) == (first == 10, first == 11), text
    assert {tuple(request[2:]) for request in server.requests()} == {(first, len(tags))}


def test_an_integer_without_its_scale_is_pointed_out(capsys, libmodbus, steady):
    registers, tags = integers(steady, 10)
    tags["surge_level"] |= {"scale": 1, "offset": 0}
    _, text = live(capsys, plc=modbus(libmodbus(registers=registers).port, tags))
    assert re.findall(r"problem: (\w+) .*has no 'scale' or 'offset'", text) == ["surge_level"]


def test_a_wrong_unit_id_and_modicon_numbers_taken_as_plain_are_named(capsys, libmodbus):
    port = libmodbus().port
    _, text = live(
        capsys,
        dam=modbus(port, {"lake_level": 1}, device=9, timeout="0.2 s"),
        plc=modbus(port, {"u1_needle": 40001}),
    )
    assert re.search("Source dam is down: .*check that 'device: 9' is its unit id", text)
    assert "no such address. On the wire it is holding 40001 of device 1." in text
    assert "the first register of plc, set 'addressing: modicon'" in text


def test_no_sensor_is_blamed_for_an_opening_that_has_no_tag(steady):
    heard = {name: Heard("plc", value) for name, value in steady.items()} | {"u1_needle": Heard()}
    result = compare(PLANT, heard)
    assert (result.problems, result.notes) == ([], ["The model has no values without u1_needle."])


def test_dead_sources_bad_tags_and_unmapped_drivers_are_problems(capsys, plc):
    well, text = live(
        capsys, plc=opcua(plc, {"u1_needle": "Nedle"}), dam=modbus(free_port(), {"lake_level": 1})
    )
    assert not well
    assert re.search("problem: Source dam is down: .* refused", text)
    assert "problem: u1_needle cannot be read: BadNodeIdUnknown" in text
    assert "problem: u2_needle drives the model, and no source has a tag for it" in text


@pytest.mark.parametrize(
    ("signals", "factor", "remedy"),
    [
        (["u1_pressure"], 100, "'unit: kPa'"),
        (["u1_pressure"], 14.504, "'unit: psi'"),
        (["u2_pressure"], 0.1, "'unit: MPa'"),
        (["penstock_flow"], 3600, "'unit: m3/h'"),
        (["penstock_flow"], -1, "'scale: -1'"),
        (["surge_level"], 100, "'unit: cm'"),
        (["lake_level"], 1 / 0.3048, "'unit: ft'"),
        (["u1_needle"], 100, "'scale: 0.01'"),
        (["u1_needle", "u2_needle"], 0.01, "'unit: 1'"),
    ],
)
def test_a_wrong_unit_is_pointed_out_and_no_other_signal_is_blamed(steady, signals, factor, remedy):
    heard = {
        n: Heard("plc", value * (factor if n in signals else 1)) for n, value in steady.items()
    }
    problems = compare(PLANT, heard).problems
    assert [problem.split()[0] for problem in problems] == signals
    assert all(f"Likely it needs {remedy}" in problem for problem in problems), problems
