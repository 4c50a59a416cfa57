"""`margin` alerts: the limits that a trip would break."""

from collections.abc import Callable

from hydrotwin_schemas.alert import Finding, Severity
from hydrotwin_schemas.lookahead import LookAhead, Margin, Outcome
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.alerts import wording
from hydrotwin_solvers.alerts.book import Key
from hydrotwin_solvers.alerts.flood import stem_flood
from hydrotwin_solvers.alerts.limits import Limit, plant_limits

SAFE_DEVIATIONS = 2.0
# A prediction is vague if its deviation is more than this share of the rise.
_VAGUE = 0.15


def is_safe(outcome: Outcome, clearance: float = 0.0) -> bool:
    return outcome.margin is None or outcome.margin > SAFE_DEVIATIONS * outcome.std + clearance


def severity(now: Outcome, worst: Outcome, tracking: bool) -> Severity | None:
    """High if a trip at once would break the limit, medium if a later one would, low if it may.

    A vague prediction, as just after the twin's start, counts only where it leaves no doubt.
    """
    if now.margin is None or worst.margin is None:
        return None
    vague = not tracking or worst.std > _VAGUE * abs(worst.value - worst.initial)
    doubt = SAFE_DEVIATIONS * worst.std if vague else 0.0
    if worst.margin <= -doubt:
        return "high" if now.margin <= -doubt else "medium"
    return None if vague or is_safe(worst) else "low"


def margin_findings(
    plant: Plant, result: LookAhead, is_active: Callable[[Key], bool]
) -> list[Finding]:
    limits = {(limit.subject, limit.aspect, limit.side): limit for limit in plant_limits(plant)}
    findings = []
    for margin in result.margins:
        limit = limits[margin.subject, margin.aspect, margin.worst.side]
        active = is_active(("margin", margin.subject, margin.aspect))
        if margin.severity or (active and not is_safe(margin.worst, limit.dead_band)):
            findings.append(_finding(plant, limit, margin, result))
    return stem_flood(findings, is_active)


def _finding(plant: Plant, limit: Limit, margin: Margin, result: LookAhead) -> Finding:
    outcome = margin.now if margin.severity == "high" else margin.worst
    assert outcome.limit is not None and outcome.margin is not None
    position = plant.address(outcome.address).position
    value, std, bound = (
        wording.spell(number, limit.dimension, limit.quantity)
        for number in (outcome.value, outcome.std, outcome.limit)
    )
    when = f"in {outcome.delay:.0f} s" if outcome.delay >= 1 else "now"
    broken = wording.name_bound(limit, outcome.limit)
    message = (
        f"{outcome.case} {when} would take {wording.name_quantity(limit, position)} to "
        f"{value} ± {std}, {broken if outcome.margin <= 0 else f'close to its limit of {bound}'}."
    )
    details = wording.details(
        limit, position, value=outcome.value, limit=outcome.limit, std=outcome.std
    )
    details |= {"case": outcome.case, "delay_s": outcome.delay}
    if result.wait:
        message += f" A load change is safe again in {result.wait:.0f} s."
        details["wait_s"] = result.wait
    return Finding(
        "margin",
        margin.subject,
        margin.severity or "low",
        message,
        details,
        margin.aspect,
        off_delay=plant.alerts.off_delay,
    )
