"""Sources in a site file, and their tags from a CSV file."""

import re

import pytest

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.modbus_source import Point
from hydrotwin_schemas.site import Site
from tests.support.paths import ALPINE

MODBUS = "type: modbus, host: 127.0.0.1, addressing: modicon, order: CDAB"
OPCUA = "type: opcua, url: 'opc.tcp://127.0.0.1'"
TABLE = """signal,address,type,scale,description
lake_level,40001,float32,,Füllstand
u1_needle,30011,uint16,0.01,"needle, unit 1"
,40003,float32,,not needed
"""


def load(folder, source, table=b""):
    (folder / "tags.csv").write_bytes(table)
    text = f"plants:\n  alpine:\n    file: {ALPINE}\n    sources:\n      plc: {{{source}}}\n"
    (folder / "site.yaml").write_text(text)
    site = Site.load(folder / "site.yaml")
    site.load_plant("alpine")
    return site.plants["alpine"].sources["plc"]


@pytest.mark.parametrize(
    "table",
    [
        TABLE.encode(),
        TABLE.encode("utf-8-sig"),
        TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TABLE.replace(",", ";").replace("0.01", "0,01").encode("cp1252"),
        TABLE.replace("Füllstand", "Уровень озера").encode("cp1251"),
        TABLE.replace("Füllstand", "上游水位").encode("gbk"),
        ("sep=,\nTag list, rev. 3\n\n" + TABLE.replace("\n", "\n,,,,\n\n")).encode(),
        TABLE.replace("signal,address,type", " Signal , ADDRESS,Type")
        .replace("float", "FLOAT")
        .encode(),
    ],
)
def test_a_tag_map_reads_the_same_however_it_was_saved(tmp_path, table):
    source = load(tmp_path, f"{MODBUS}, tags: tags.csv", table)
    assert {signal: source.point(signal) for signal in source.tags} == {
        "lake_level": Point(1, "holding", 0, "float32", "CDAB"),
        "u1_needle": Point(1, "input", 10, "uint16", "CDAB", scale=0.01),
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scale", "scal", "tags.csv, line 1: unknown column 'scal'; did you mean 'scale'"),
        ("signal", "name", "has no header row with a column named 'signal'"),
        ("uint16", "word", "tags.csv, line 3: type: must be 'bit', 'int16'"),
        ("0.01", '"1,000"', "line 3: scale: '1,000' is ambiguous"),
        ("0.01", "0,01", "line 3: has more cells than the header"),
        ("u1_needle", "lake_level", "line 3: the signal 'lake_level' has an earlier row"),
        ("u1_needle", "u1_nedle", "u1_nedle: the plant file has no such signal; did you mean"),
        ("30011", "", "line 3: address: this is required"),
        ("30011", "11", "u1_needle: 11 is no modicon address"),
    ],
)
def test_a_fault_in_a_tag_map_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(tmp_path, f"{MODBUS}, tags: tags.csv", TABLE.replace(old, new).encode())


@pytest.mark.parametrize(
    ("source", "tag", "message"),
    [
        ("type: modbus, host: plc", "{address: 1}", "addressing: this is required"),
        (MODBUS, "{address: 40000, type: int16}", "40000 is no modicon address"),
        (MODBUS, "{address: 40001, table: input, type: int16}", "is in the table 'holding'"),
        (MODBUS, "{address: 465536, type: int32}", "reaches past the end"),
        (MODBUS, "{address: 40001}", "a register needs a 'type'"),
        (MODBUS, "{address: 10001, type: int16}", "holds single bits"),
        (MODBUS.replace("modicon", "plain"), "{address: 40001}", "write 'addressing: modicon'"),
        (MODBUS.replace(", order: CDAB", ""), "{address: 40001, type: int32}", "needs an 'order'"),
        (f"{MODBUS}, intervall: 1 s", "{address: 10001}", "did you mean 'interval'"),
        (OPCUA, "'ns=2;s=Level'", "name the namespace by its URI"),
        (OPCUA, "s=Level", "has no namespace"),
        (OPCUA, "'nsu=urn:a;i=x'", "'i=' must be followed by a whole number"),
        (f"{OPCUA}, security: sign", "'nsu=urn:a;i=1'", "needs 'certificates'"),
        (f"{OPCUA}, username: a, password: {{env: B}}", "'nsu=urn:a;i=1'", "could be overheard"),
    ],
)
def test_nothing_about_a_source_is_guessed(tmp_path, source, tag, message):
    with pytest.raises(InputError, match=f"line 5: .*{re.escape(message)}"):
        load(tmp_path, f"{source}, tags: {{lake_level: {tag}}}")


def test_a_node_in_an_unmarked_code_page_is_refused_until_that_is_named(tmp_path):
    table = "signal;node\nlake_level;s=Уровень\n".encode("cp1251")
    source = f"{OPCUA}, namespace: 'urn:plc', tags: tags.csv"
    with pytest.raises(InputError, match=r"tags\.csv, line 2: is in a code page"):
        load(tmp_path, source, table)
    named = load(tmp_path, source, b"# encoding: cp1251\n" + table)
    assert named.tags["lake_level"].node == "s=Уровень"
