"""Dates and times of day, as they are spelled."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from hydrotwin_connectors.recordings.options import DateOrder
from hydrotwin_schemas.errors import InputError

DAY = 86400.0
HOUR = 3600.0
_EPOCH = date(1970, 1, 1).toordinal()

# English, German, French, Spanish, Italian, Portuguese, Dutch and Scandinavian.
_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_ZONES = {
    name: hours
    for hours, names in {
        0: "z utc gmt wet",
        1: "cet mez west bst",
        2: "cest mesz eet",
        3: "eest",
        -4: "edt",
        -5: "est cdt",
        -6: "cst mdt",
        -7: "mst pdt",
        -8: "pst",
    }.items()
    for name in names.split()
}
_AFTER = (
    rf"\s*(?:([ap])\.? ?m\b\.?)?\s*(?:uhr|h\b)?\s*(?:({'|'.join(_ZONES)})\b)?"
    r"\s*(?:([-+])(\d\d?):?(\d\d)?)?(?: utc\b|\[[\w/+-]+\])?"
)
_CLOCKS = [
    re.compile(pattern + _AFTER, re.ASCII)
    for pattern in (
        r"(?<!\d)(\d{1,4}):(\d\d?)(?::(\d\d?))?(?:[.,:](\d+))?",
        r"(?<=\d[ t_])(\d\d?)[-.h](\d\d)(?:[-.](\d\d))?(?:[.,](\d+))?",
        r"(?:(?<=^\d{8})|(?<=^\d{8}[ t_-]))(\d\d)(\d\d)(\d\d)?(?:[.,](\d+))?",
    )
]
_HALF_DAY = re.compile(r"(?<![a-z])([ap])\.? ?m\b\.?")
_DOTTED_CLOCK = re.compile(r"\d\d?\.\d\d\.\d\d([.,]\d+)?")
_ELAPSED_DAYS = re.compile(r"(\d{1,5}) ?(?:days?,?|d)")


class Stamp(NamedTuple):
    date: str
    """Still as text, since its order may be open. Empty for a time of day alone."""
    seconds: float | None
    """After midnight."""
    offset: float | None = None
    """Seconds ahead of UTC, where the stamp says so."""
    cycle: float = DAY
    """After which a time without a date starts again."""


def split_stamp(text: str) -> Stamp:
    """Raises ValueError for a time of day that does not exist."""
    text = text.strip().strip("=\"'#").lower()[:80]
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    match = _CLOCKS[0].search(text) or _CLOCKS[1].search(text) or _CLOCKS[2].search(text)
    if match is None:
        return Stamp(text, None)
    hour, minute, second, fraction, half, zone, sign, zone_hours, zone_minutes = match.groups()
    day = (text[: match.start()] + " " + text[match.end() :]).strip(" t_,-")
    part = float("." + fraction) if fraction else 0.0
    if not day and fraction and second is None:  # a spreadsheet's mm:ss.0
        return Stamp("", int(hour) * 60 + int(minute) + part, cycle=HOUR)
    hours, minutes, seconds = int(hour), int(minute), int(second or 0)
    if minutes > 59 or seconds > 60 or hours > (12 if half else 24 if day else 9999):
        raise ValueError(text)
    if half:
        hours = hours % 12 + 12 * (half == "p")
    if "d" in day and (elapsed := _ELAPSED_DAYS.fullmatch(day)):
        day, hours = "", hours + 24 * int(elapsed[1])
    offset = _ZONES[zone] * HOUR if zone else None
    if sign:
        offset = int(sign + "1") * (int(zone_hours) * HOUR + int(zone_minutes or 0) * 60)
    return Stamp(day, hours * HOUR + minutes * 60 + seconds + part, offset)


def with_colons(text: str) -> str:
    """A time of day written 09.59.00, which only its column tells from a date."""
    return text.replace(".", ":", 2) if _DOTTED_CLOCK.fullmatch(text.strip()) else text


@lru_cache(maxsize=256)
def midnights(text: str) -> dict[DateOrder, float]:
    """The start of that day in Unix seconds, for each order in which the text is a date."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    numbers = re.findall(r"\d+", text, re.ASCII)
    months = list(filter(None, map(_month, re.findall("[a-z]{3,}", plain))))
    if len(numbers) == 1 and len(digits := numbers[0]) == 8:
        numbers = [digits[:4], digits[4:6], digits[6:]]
    every: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
    if months and len(numbers) == 2:
        # The last one, since 'mar' is also a Tuesday.
        first, month, last = numbers[0], str(months[-1]), numbers[1]
        spelled = (first, month, last) if len(first) == 4 else (last, month, first)
        readings = dict.fromkeys(every, spelled)
    elif len(numbers) != 3 or _HALF_DAY.search(plain):
        return {}
    elif len(numbers[0]) == 4:
        readings = dict.fromkeys(every, (numbers[0], numbers[1], numbers[2]))
    else:
        a, b, c = numbers
        readings = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
    days = {order: _midnight(*reading) for order, reading in readings.items()}
    return {order: day for order, day in days.items() if day is not None}


def _month(word: str) -> int | None:
    for number, names in enumerate(_MONTHS, start=1):
        if any(name.startswith(word) for name in names.split()):
            return number
    return None


def _midnight(year: str, month: str, day: str) -> float | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full = int(year) if len(year) == 4 else int(year) + (1900 if int(year) >= 70 else 2000)
    try:
        ordinal = date(full, int(month), int(day)).toordinal()
    except ValueError:
        return None
    # Spreadsheets put a bare time of day on their day zero.
    return 0.0 if full in (1899, 1900) else (ordinal - _EPOCH) * DAY


def find_date_order(stamps: Iterable[tuple[int, Stamp]]) -> tuple[DateOrder, str | None]:
    """The order that the dates on these lines allow, and a note if it took more than the calendar.

    Reads no further than it must.
    """
    orders: list[DateOrder] = ["dmy", "mdy", "ymd"]
    doubt: tuple[int, str] | None = None
    before: dict[DateOrder, float] = {}
    for line, stamp in stamps:
        days = {order: day for order, day in midnights(stamp.date).items() if order in orders}
        if not days:
            continue
        orders = list(days)
        if len(orders) == 1 or (len(set(days.values())) == 1 and _says_order(stamp.date)):
            return orders[0], None
        if doubt is None and len(set(days.values())) > 1:
            doubt = line, stamp.date
        now = {order: day + (stamp.seconds or 0.0) for order, day in days.items()}
        smooth = [order for order in orders if abs(now[order] - before.get(order, 1e18)) <= HOUR]
        if len(smooth) == 1:
            why = f"in which alone the time runs on through midnight at line {line}"
            return smooth[0], f"Dates are read in the order {smooth[0]}, {why}."
        before = now
    return _usual_order(orders, *doubt) if doubt else (orders[0], None)


def _says_order(text: str) -> bool:
    return bool(re.search(r"^\d{4}", text)) or len(re.findall(r"\d+", text)) == 2


def _usual_order(orders: list[DateOrder], line: int, text: str) -> tuple[DateOrder, str]:
    # Dots stand in day-first dates only, and a short year comes first only with hyphens.
    usual = [
        order
        for order in orders
        if (order == "dmy" or "." not in text) and (order != "ymd" or "-" in text)
    ]
    days = midnights(text)
    spelled = {order: date.fromordinal(_EPOCH + int(days[order] / DAY)) for order in orders}
    if len({spelled[order] for order in usual}) == 1:
        return usual[0], f"'{text}' is read as {spelled[usual[0]]}; --date-order changes that."
    choices = " or ".join(f"--date-order {order} for {day}" for order, day in spelled.items())
    raise InputError(
        f"the order of day and month in '{text}' is ambiguous; give {choices}", line=line
    )
