"""One suspicion, looked into again and again as the evidence grows."""

from dataclasses import asdict, dataclass, field
from typing import NamedTuple

from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.tracker import Tracker
from hydrotwin_solvers.diagnosis.causes import Cause
from hydrotwin_solvers.diagnosis.history import Evidence, History
from hydrotwin_solvers.diagnosis.investigation import Outcome
from hydrotwin_solvers.diagnosis.job import Job


class Look(NamedTuple):
    after: float
    """Seconds after the alarm."""
    confidence: float
    """What a verdict then needs."""
    leak_confidence: float
    """What the pipe needs, once it is that sure to be a leak: the first waves say the most."""
    loss_confidence: float
    """The same for a loss, which no wait tells from one in the next pipe before the next gauge."""


LOOKS = (
    Look(2, 1.1, 1.1, 1.1),
    Look(4, 0.99, 0.99, 0.99),
    Look(7, 0.97, 0.85, 0.97),
    Look(11, 0.97, 0.8, 0.97),
    Look(16, 0.95, 0.75, 0.95),
    Look(22, 0.9, 0.7, 0.9),
    Look(32, 0.9, 0.6, 0.8),
    Look(46, 0.9, 0.0, 0.6),
    Look(64, 0.8, 0.0, 0.0),
    Look(88, 0.55, 0.0, 0.0),
)


@dataclass
class Case:
    opened: float
    alarm: float
    """When the suspicion last grew suddenly."""
    looks: int = 0
    suspect: list[str] = field(default_factory=list)
    """The kind, subject and sense that the last look favoured."""
    streak: int = 0
    """How many looks in a row have."""

    def note(self, outcome: Outcome) -> None:
        """Ringing that passes for a sensor's error changes its sense from look to look."""
        suspect = []
        if outcome.explanations:
            suspect = [*outcome.explanations[0].course.cause.name, "+" if outcome.size > 0 else "-"]
        self.suspect, self.streak = suspect, 1 + self.streak * (suspect == self.suspect)


class Inquiry:
    """A history, and at most one case that goes by it."""

    def __init__(self, tracker: Tracker, history: History, looks: tuple[Look, ...]) -> None:
        self._tracker, self.history, self._looks = tracker, history, looks
        self.case: Case | None = None
        self.job: Job | None = None

    @property
    def look(self) -> Look:
        return self._looks[self.case.looks if self.case else 0]

    @property
    def is_last_look(self) -> bool:
        return self.look is self._looks[-1]

    def proves(self, outcome: Outcome) -> bool:
        """Whether a verdict that is good in itself may rest on this history."""
        return True

    def forget(self) -> None:
        self.history.clear()
        self.case = self.job = None

    def mark(self, t: float) -> bool:
        tracker, kept = self._tracker, self.case.opened if self.case else t
        return self.history.mark(t, tracker.filter, tracker.pace.period, kept)

    def evidence(self, case: Case, t: float) -> Evidence:
        """Up to this very frame."""
        tracker = self._tracker
        self.history.add(t, tracker.filter, thinned=False)
        return self.history.evidence(case.opened, case.alarm, tracker.pace.period, tracker.filter)

    def pursue(
        self, case: Case, t: float, known: list[Cause], urgent: bool
    ) -> tuple[Evidence, Outcome] | None:
        """Do one frame's share of the work. Returns what a look has found, once it is done."""
        tracker, period = self._tracker, self._tracker.pace.period
        # Slow frames stretch the looks, so that each has new readings.
        due = case.alarm + max(self.look.after, (3 + 2 * case.looks) * period)
        if self.job is None and t >= due:
            self.job = Job(tracker.filter, self.evidence(case, t), known)
        if self.job and (outcome := self.job.proceed(period, urgent)):
            evidence, self.job = self.job.evidence, None
            return evidence, outcome
        return None

    def save(self) -> Saved:
        return {
            "history": self.history.save(),
            "case": asdict(self.case) if self.case else None,
            "job": self.job.save() if self.job else None,
        }

    def restore(self, saved: Saved) -> None:
        tracker = self._tracker
        self.history.restore(saved["history"])
        self.case = Case(**saved["case"]) if saved["case"] else None
        self.job = saved["job"] and Job.restored(saved["job"], tracker.filter)
