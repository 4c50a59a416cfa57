"""Makes UTC of a wall clock, which skips an hour in spring and repeats one in autumn."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo

from hydrotwin_connectors.recordings.dates import DAY
from hydrotwin_connectors.recordings.spool import Spool
from hydrotwin_schemas.errors import InputError

# One zone for each rule by which clocks change.
_RULES = (
    *("Europe/Berlin", "Europe/Lisbon", "Europe/Athens", "America/New_York"),
    *("America/Santiago", "Australia/Hobart", "Pacific/Auckland"),
)
_YEARS = (0.0, 4.2e9)
_CALM = 21 * int(DAY)
"""No clock changes twice within this."""
_NEAR = 900.0
"""A gap is taken for the skipped hour if it is no more than this longer."""
_DISORDER = 60.0
"""Rows may be this far out of order without the clock having been set back."""
_WITHIN = "t >= ? AND t < ?"


class Change(NamedTuple):
    start: float
    end: float
    """The wall-clock times between which lies the skipped or repeated hour."""
    repeats: bool


def spell(t: float) -> str:
    return f"{datetime(1970, 1, 1) + timedelta(seconds=round(t))}"


def to_universal(spool: Spool, zone: ZoneInfo | None) -> list[str]:
    """Rewrite the spool's times, and return notes.

    Without a zone the start is taken as UTC, and only changes that the rows show are undone.
    """
    first, last = next(spool.ask("SELECT min(t), max(t) FROM records"))
    first, last = max(first, _YEARS[0]), min(last, _YEARS[1])
    notes = []
    if zone is not None:
        changes = list(_changes(zone, first, last))
    else:
        known = {change for rule in _RULES for change in _changes(ZoneInfo(rule), first, last)}
        changes = []
        for change in sorted(known):
            if _shows(spool, change) and not (changes and change.start < changes[-1].end + DAY):
                changes.append(change)
                notes.append(
                    f"The clock was set {'back' if change.repeats else 'forward'} around "
                    f"{spell(change.start)}, which is allowed for; --timezone states the zone."
                )
    # From the last, so that the earlier ones are still where the wall clock has them.
    for change in reversed(changes):
        (_unfold if change.repeats else _close_gap)(spool, change)
    if zone is not None:
        spool.ask("UPDATE records SET t = t - ?", _offset(zone, first - 2 * DAY))
    return notes


def _offset(zone: ZoneInfo, t: float) -> float:
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=t)
    return (moment.astimezone(zone).utcoffset() or timedelta()).total_seconds()


def _changes(zone: ZoneInfo, first: float, last: float) -> Iterator[Change]:
    for start in range(int(first - 2 * DAY), int(last + DAY), _CALM):
        low, high = start, start + _CALM
        before, after = _offset(zone, low), _offset(zone, high)
        if before != after:
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if _offset(zone, middle) == before else (low, middle)
            yield Change(high + min(before, after), high + max(before, after), after < before)


def _shows(spool: Spool, change: Change) -> bool:
    if change.repeats:
        return _is_doubled(spool, change) or any(row for _, row in _set_back(spool, change))
    before = spool.one("SELECT max(t) FROM records WHERE t < ?", change.start)
    after = spool.one("SELECT min(t) FROM records WHERE t >= ?", change.start)
    if before is None or after is None or after < change.end:
        return False
    earlier = spool.one("SELECT max(t) FROM records WHERE t < ?", before)
    hourly = earlier is not None and before - earlier > _NEAR
    return bool(after - before <= change.end - change.start + _NEAR) and not hourly


def _close_gap(spool: Spool, change: Change) -> None:
    start, end, _ = change
    if line := spool.one(f"SELECT min(line) FROM records WHERE {_WITHIN}", start, end):
        cause = f"its time lies in the hour after {spell(start)} that this --timezone skips"
        raise InputError(cause, line=line)
    spool.ask("UPDATE records SET t = t - ? WHERE t >= ?", end - start, end)


def _unfold(spool: Spool, change: Change) -> None:
    """Move the second pass through the repeated hour, and all after it, an hour on."""
    start, end, _ = change
    falling, turns = _is_falling(spool), list(_set_back(spool, change))
    doubled = _is_doubled(spool, change)
    began_within = spool.one("SELECT min(t) FROM records") >= start
    ends_later = spool.one("SELECT max(t) FROM records") >= end
    move = f"UPDATE records SET t = t + {end - start} WHERE "
    spool.ask(move + "t >= ?", end)
    if doubled and not any(row for _, row in turns):  # sorted by the wall clock
        later = f"SELECT {'min' if falling else 'max'}(rowid) FROM records WHERE {_WITHIN}"
        spool.ask(move + f"rowid IN ({later} GROUP BY part, t HAVING count(*) > 1)", start, end)
        return
    for part, row in turns:
        rows = _WITHIN + ("" if part is None else f" AND part = {part}")
        if row is not None:
            spool.ask(move + f"{rows} AND rowid {'<=' if falling else '>='} ?", start, end, row)
        elif began_within and ends_later:
            spool.ask(move + rows, start, end)


def _is_falling(spool: Spool) -> bool:
    steps = "SELECT t - lag(t) OVER (PARTITION BY part ORDER BY rowid) AS step FROM records"
    return bool(
        spool.one(f"SELECT sum(step < 0) > sum(step > 0) FROM ({steps} WHERE rowid < 9999)")
    )


def _is_doubled(spool: Spool, change: Change) -> bool:
    """Whether most times in the hour stand twice, with different readings, and no others do."""

    def share(start: float, end: float) -> float:
        counts = f"SELECT count(DISTINCT readings) AS n FROM records WHERE {_WITHIN}"
        return float(
            spool.one(f"SELECT avg(n > 1) FROM ({counts} GROUP BY part, t)", start, end) or 0
        )

    start, end, _ = change
    return share(start, end) > 0.5 > max(share(start - _NEAR, start), share(end, end + _NEAR))


def _set_back(spool: Spool, change: Change) -> Iterator[tuple[int | None, int | None]]:
    """The first row after the clock was set back, or None.

    That is one row for the whole file, or one for each part if the file lists them one by one.
    """
    start, end, _ = change
    rows = f"FROM records WHERE {_WITHIN} ORDER BY"
    runs = sum(1 for _ in groupby(spool.ask(f"SELECT part {rows} rowid", start, end)))
    one_by_one = runs == spool.one(f"SELECT count(DISTINCT part) {rows} 1", start, end)
    order = "rowid DESC" if runs and _is_falling(spool) else "rowid"
    found = spool.ask(
        f"SELECT {'part' if one_by_one else 'NULL'}, rowid, t {rows} {order}", start, end
    )
    for part, run in groupby(found, itemgetter(0)):
        latest, turn = start, None
        for _, row, t in run:
            if t < latest - _DISORDER:
                turn = row
                break
            latest = max(latest, t)
        yield part, turn
