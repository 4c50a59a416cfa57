"""Days and months by name. A recording without dates begins in January 1970."""

from datetime import date

_EPOCH = date(1970, 1, 1)
_DATED_FROM = 1980


def day_name(ordinal: int) -> str:
    day = date.fromordinal(ordinal)
    return day.isoformat() if day.year >= _DATED_FROM else f"day {(day - _EPOCH).days + 1}"


def month_name(ordinal: int) -> str:
    day = date.fromordinal(ordinal)
    undated = f"month {12 * (day.year - _EPOCH.year) + day.month}"
    return day.isoformat()[:7] if day.year >= _DATED_FROM else undated
