"""What cannot be read rightly is refused, with its place, its cause and the way out."""

import gzip

import pytest

from hydrotwin import InputError
from hydrotwin_connectors.recordings.recording import Recording
from tests.support.recordings import table

HEADER = "time,level,flow\n"
GOOD = HEADER + "0,1.5,2\n"
REFUSALS = {
    "is empty": "\n\n",
    "line 1: has a header but no rows": HEADER,
    "has no header row": "0,1,2\n1,2,3\n",
    "line 1: no column is named.*found time, a, b.*--column": "time,a,b\n0,1,2\n",
    "no tag is named.*found oil": "time,tag,value\n0,oil,2\n",
    "no column holds the time.*--time-column": "n,level,flow\n0,1,2\n",
    "line 1: columns 2 and 3 are both": "time,level,level\n0,1,2\n",
    "'U1/flow' and 'U2/flow' are both": "time,tag,value\n0,U1/flow,1\n0,U2/flow,2\n",
    "line 3: has 5 cells.*decimal comma": GOOD + "1,1,5,2,5\n",
    "line 3: '1,5' has a decimal comma": GOOD + '1,"1,5",2\n',
    "line 3: '1.2.x' is not a time": GOOD + "1.2.x,1,2\n2,1,2\n",
    "line 3: has readings but no time": GOOD + ",1,2\n2,1,2\n",
    "line 3: a quotation mark": GOOD + '1,"1,2\n2,1,2\n3,1,2\n',
    "line 3: the time 1e15 is out of range": GOOD + "1e15,1,2\n2,1,2\n",
    "line 3: '2026-02-30 10:00' is not": HEADER + "2026-02-28 10:00,1,2\n2026-02-30 10:00,1,2\n",
    "line 3: some time stamps name": HEADER + "2026-02-28 10:00Z,1,2\n2026-02-28 10:01,1,2\n",
    "line 3: .*lost their seconds": HEADER + "".join(f"9:59,{i},2\n" for i in range(9)),
    "no good reading of any signal.*'Bad'": HEADER + "0,Bad,\n",
    "no good reading.*'Bueno'.*--good-quality": "time,tag,value,quality\n0,flow,2,Bueno\n",
    "line 3: is longer than the limit": gzip.compress((GOOD + "1" * 5_000_000).encode()),
    "is damaged or cut short": gzip.compress((GOOD * 100).encode())[:-12],
    "is neither text": bytes(range(256)),
    "old or password-protected workbook": b"\xd0\xcf\x11\xe0" + bytes(100),
    "is not a readable Parquet file": b"PAR1" + bytes(100),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(read, message):
    with pytest.raises(InputError, match=rf"recording\.csv.*{message}"):
        read(REFUSALS[message])


@pytest.mark.parametrize(
    ("text", "option", "value", "rows"),
    [
        ("t;level\n0;1.250\n", "decimal", "comma", [[0, 1250]]),
        ("t\tlevel\n0\t1,250\n", "decimal", "comma", [[0, 1.25]]),
        ("t,level\n46085,1\n", "time_unit", "s", [[46085, 1]]),
        ("n,level\n3,1\n", "time_column", "N", [[3, 1]]),
        ("t,level,Quality\n0,5,0\n1,6,1\n", "good_quality", "0", [[0, 5], [1, "bad"]]),
    ],
)
def test_the_option_that_a_message_names_settles_it(read, text, option, value, rows):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        read(text, ["level"])
    assert table(read(text, ["level"], **{option: value})) == rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"timezone": "Europe/Olso"}, "Europe/Oslo"),
        ({"encoding": "rot13"}, "not an encoding"),
        ({"date_order": "dym"}, "no date_order"),
        ({"columns": {"levl": "x"}}, "did you mean 'level'"),
        ({"columns": {"level": "x"}}, "has no 'x'"),
        ({"time_column": "tiem"}, "did you mean 'time'"),
    ],
)
def test_wrong_options(read, options, message):
    with pytest.raises(InputError, match=message):
        read(GOOD, **options)


def test_paths_that_are_no_files(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        Recording(tmp_path, ["level"])
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        Recording(tmp_path / "absent.csv", ["level"])
