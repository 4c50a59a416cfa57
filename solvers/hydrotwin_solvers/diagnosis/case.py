"""One suspicion, looked into again and again as the evidence grows."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.lags import Lags
from hydrotwin_solvers.diagnosis.causes import Cause
from hydrotwin_solvers.diagnosis.history import Evidence, Origin
from hydrotwin_solvers.diagnosis.investigation import Investigation, Outcome
from hydrotwin_solvers.diagnosis.replay import Work


class Look(NamedTuple):
    after: float
    """Seconds after the alarm."""
    confidence: float
    """What a verdict then needs."""
    leak_confidence: float
    """What the pipe needs, once it is that sure to be a leak: the first waves say the most."""


_LOOKS = (
    Look(2, 1.1, 1.1),
    Look(4, 0.99, 0.99),
    Look(7, 0.97, 0.85),
    Look(11, 0.97, 0.8),
    Look(16, 0.95, 0.75),
    Look(22, 0.9, 0.7),
    Look(32, 0.9, 0.6),
    Look(46, 0.9, 0.0),
    Look(64, 0.8, 0.0),
    Look(88, 0.55, 0.0),
)


@dataclass
class Case:
    opened: float
    alarm: float
    """When the suspicion last grew suddenly."""
    looks: int = 0
    suspect: list[str] = field(default_factory=list)
    """The kind and subject that the last look favoured."""

    def due(self, period: float) -> float:
        """Slow frames stretch the looks, so that each has new readings."""
        return self.alarm + max(self.look.after, (3 + 2 * self.looks) * period)

    @property
    def look(self) -> Look:
        return _LOOKS[self.looks]

    @property
    def is_last_look(self) -> bool:
        return self.looks == len(_LOOKS) - 1


class Job:
    """An investigation that is spread over frames, so that none of them takes long."""

    def __init__(
        self, ensemble: Filter, lags: Lags, evidence: Evidence, known: list[Cause]
    ) -> None:
        self.evidence, self._known, self._pieces = evidence, known, 0
        self._work: Work[Outcome] = Investigation(ensemble, lags, evidence, known).run()

    def proceed(self, seconds: float) -> Outcome | None:
        try:
            with np.errstate(all="ignore"):
                while seconds > 0:
                    seconds -= next(self._work)
                    self._pieces += 1
        except np.linalg.LinAlgError:
            # This look has found nothing, and the next may do better. The twin must not stop.
            return Outcome([], 0 * self.evidence.noise, 0 * self.evidence.noise)
        except StopIteration as done:
            outcome: Outcome = done.value
            return outcome
        return None

    def save(self) -> Saved:
        evidence = vars(self.evidence) | {"origin": dict(vars(self.evidence.origin))}
        return {
            "evidence": evidence,
            "known": [dict(vars(cause)) for cause in self._known],
            "pieces": self._pieces,
        }

    @classmethod
    def restored(cls, saved: Saved, ensemble: Filter, lags: Lags) -> "Job":
        """It is done again as far as it had come."""
        evidence = Evidence(
            **(saved["evidence"] | {"origin": Origin(**saved["evidence"]["origin"])})
        )
        job = cls(ensemble, lags, evidence, [Cause(**fields) for fields in saved["known"]])
        job._pieces = saved["pieces"]
        with np.errstate(all="ignore"):
            for _ in range(job._pieces):
                next(job._work, None)
        return job
