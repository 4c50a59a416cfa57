"""The parts of a report that set a transient against the plant's limits."""

from collections.abc import Sequence

from hydrotwin.reports.content import (
    Cell,
    Outcome,
    Table,
    Verdict,
)
from hydrotwin.reports.units import quantity
from hydrotwin_schemas.lookahead import Peak
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.studies.peaks import ranked, tightness

# A transient that leaves less than this share of the room to a limit is a close call.
_CLOSE = 0.05
_TITLES = {
    "pressure": "Design pressure",
    "vapour": "Vapour",
    "overflow": "Overflow",
    "air_intake": "Air intake",
    "overspeed": "Overspeed",
}
_WORDS: dict[Outcome, str] = {
    "fail": "Broken",
    "warn": "Close",
    "pass": "Kept",
    "unknown": "No limit",
}


def outcome(peak: Peak) -> Outcome:
    if peak.margin is None:
        return "unknown"
    return "fail" if not peak.margin > 0 else "warn" if tightness(peak) < _CLOSE else "pass"


def badge(peak: Peak) -> Verdict:
    return Verdict(outcome(peak), _WORDS[outcome(peak)])


def title(peak: Peak) -> str:
    return _TITLES.get(peak.aspect) or f"Rule {peak.aspect.removeprefix('rule:')}"


def place(plant: Plant, address: str) -> str:
    element, _, _, position = plant.address(address)
    return element if position is None else f"{element} at {position:.0f} m"


def sentence(plant: Plant, peak: Peak) -> str:
    """Such as '61.20 bar in penstock at 900 m, 0.80 bar inside the limit of 62.00 bar'."""
    unit = plant.address(peak.address)
    found = f"{quantity(peak.value, unit)} in {place(plant, peak.address)}"
    if peak.margin is None or peak.limit is None:
        return f"{found}; the plant file states no limit"
    side = "inside" if peak.margin > 0 else "past"
    margin, limit = quantity(abs(peak.margin), unit), quantity(peak.limit, unit)
    return f"{found}, {margin} {side} the limit of {limit}"


def closest(peaks: Sequence[Peak]) -> int:
    """The index of the peak that decides a transient's verdict."""
    return min(range(len(peaks)), key=lambda i: (tightness(peaks[i]), -peaks[i].value))


def governing(peaks: Sequence[Peak]) -> list[int]:
    """For each kind of check, the index of the peak with the least margin, or else the highest."""

    def rank(i: int) -> tuple[int, float]:
        margin = peaks[i].margin
        return list(_WORDS).index(outcome(peaks[i])), -peaks[i].value if margin is None else margin

    first: dict[str, int] = {}
    for i in sorted(range(len(peaks)), key=rank):
        first.setdefault(peaks[i].aspect, i)
    return list(first.values())


def verdicts(plant: Plant, peaks: Sequence[Peak], cases: Sequence[str] = ()) -> list[Verdict]:
    """One for each kind of check. `cases` may say, for each peak, where it comes from."""
    found = []
    for i in governing(peaks):
        peak = peaks[i]
        detail = f"{'At most' if peak.margin is None else 'Closest with'} {sentence(plant, peak)}."
        detail += f" {cases[i]}." if cases else ""
        if peak.aspect == "pressure":
            top = max((p for p in peaks if p.aspect == "pressure"), key=lambda p: p.extreme)
            if top.extreme_address != peak.address:
                highest = quantity(top.extreme, Dimension.PRESSURE)
                detail += (
                    f" The highest of all is {highest} in {place(plant, top.extreme_address)}."
                )
        found.append(Verdict(outcome(peak), title(peak), detail))
    return found


def peak_table(plant: Plant, peaks: Sequence[Peak], cases: Sequence[str] = ()) -> Table:
    rows: list[list[Cell]] = []
    for i in ranked(peaks):
        peak, unit = peaks[i], plant.address(peaks[i].address)
        numbers = (peak.initial, peak.value, peak.limit, peak.margin)
        rows.append(
            [
                title(peak),
                place(plant, peak.address),
                *(
                    None if number is None else _unbroken(quantity(number, unit))
                    for number in numbers
                ),
                badge(peak),
                *cases[i : i + 1],
            ]
        )
    columns = ["Check", "Where", "Before", "Peak", "Limit", "Margin", "Verdict"]
    note = "Each check's least margin comes first. On a pipe, at the place with the least."
    return Table("Every limit", columns + ["Case"] * bool(cases), rows, note)


def _unbroken(text: str) -> str:
    return text.replace(" ", "\N{NO-BREAK SPACE}")
