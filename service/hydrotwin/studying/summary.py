"""What a study's cases add up to."""

from collections.abc import Sequence
from typing import NamedTuple

from hydrotwin.reports import limit_checks
from hydrotwin.reports.content import Outcome
from hydrotwin_schemas.lookahead import Peak
from hydrotwin_solvers.studies.study import CaseResult
from hydrotwin_solvers.studies.sweep import Sweep


class Worst(NamedTuple):
    """Each limit's worst peak over all cases, and the case that gives it."""

    peaks: list[Peak]
    cases: list[str]


class Swept(NamedTuple):
    sweep: Sweep
    worst: list[Worst]
    """For each value."""
    outcomes: list[Outcome]


def name_case(result: CaseResult, timing: str = "") -> str:
    return ", ".join(filter(None, [result.case.title, timing, f"at {result.water}"]))


def worst_over(results: Sequence[CaseResult]) -> Worst:
    ran, worst = [result for result in results if not result.problem], Worst([], [])
    for i, peaks in enumerate(zip(*(result.peaks for result in ran), strict=True)):
        closeness = [peak.value if peak.margin is None else -peak.margin for peak in peaks]
        which = closeness.index(max(closeness))
        far = max(peaks, key=lambda peak: peak.extreme * (1 if peak.side == "above" else -1))
        extreme = far.model_dump(include={"extreme", "extreme_address"})
        worst.peaks.append(peaks[which].model_copy(update=extreme))
        worst.cases.append(name_case(ran[which], ran[which].timings[i]))
    return worst


def closest(result: CaseResult) -> int:
    """Which of its peaks decides a case."""
    return limit_checks.closest(result.peaks)


def case_outcome(result: CaseResult) -> Outcome:
    return limit_checks.outcome(result.peaks[closest(result)]) if result.peaks else "unknown"


def overall(results: Sequence[CaseResult]) -> Outcome:
    """Nothing passes while a case could not be run."""
    order: list[Outcome] = ["fail", "unknown", "warn", "pass"]
    return min(map(case_outcome, results), key=order.index)
