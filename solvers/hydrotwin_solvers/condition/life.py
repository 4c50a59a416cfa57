"""Remaining life, and the alert as it runs out."""

from collections.abc import Iterator

from hydrotwin_schemas.alert import Finding

WARN_FROM = 0.8
_YEAR = 365.25 * 86400
# Beyond this, a figure says nothing but that no wear was seen.
_LONGEST = 1e12


def remaining_years(left: float, used: float, seconds: float) -> float | None:
    """How long what is `left` lasts if `used` in `seconds` is typical. None if nothing was used."""
    if left <= 0:
        return 0.0
    if seconds <= 0 or used * _LONGEST * _YEAR <= left * seconds:
        return None
    return float(left / used * seconds / _YEAR)


def life_findings(element: str, damage: float, position: float | None = None) -> Iterator[Finding]:
    if damage >= WARN_FROM:
        where = "" if position is None else f" at {position:.0f} m"
        message = f"{element} has used {damage:.0%} of its fatigue life{where}."
        details = {"damage": damage} | ({} if position is None else {"position_m": position})
        yield Finding("fatigue", element, "high" if damage >= 1 else "medium", message, details)
