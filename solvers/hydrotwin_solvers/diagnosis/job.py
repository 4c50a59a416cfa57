"""An investigation that is spread over frames, so that none of them takes long."""

import numpy as np

from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.diagnosis.causes import Cause
from hydrotwin_solvers.diagnosis.history import Evidence, Origin
from hydrotwin_solvers.diagnosis.investigation import Investigation, Outcome

# Shares of real time: while the plant may well be healthy, and once it seems not to be.
_EASY, _HARD = 0.06, 0.4
# With more sensors than this, the filter itself leaves less room in a frame.
_MANY_SENSORS, _EASY_AMONG_MANY = 50, 0.02


class Job:
    def __init__(self, ensemble: Filter, evidence: Evidence, known: list[Cause]) -> None:
        self.evidence, self._known, self._pieces = evidence, known, 0
        self._investigation = Investigation(ensemble, evidence, known)
        self._work = self._investigation.run()
        self._easy = _EASY if len(evidence.noise) <= _MANY_SENSORS else _EASY_AMONG_MANY
        self._credit = 0.0
        """Seconds that may be spent. After a long piece, the next frames pay it back."""

    def proceed(self, period: float, urgent: bool) -> Outcome | None:
        self._credit += period * (_HARD if urgent or self._investigation.suspicious else self._easy)
        try:
            with np.errstate(all="ignore"):
                while self._credit > 0:
                    self._credit -= next(self._work)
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
            "credit": self._credit,
        }

    @classmethod
    def restored(cls, saved: Saved, ensemble: Filter) -> "Job":
        """It is done again as far as it had come."""
        evidence = Evidence(
            **(saved["evidence"] | {"origin": Origin(**saved["evidence"]["origin"])})
        )
        job = cls(ensemble, evidence, [Cause(**fields) for fields in saved["known"]])
        job._pieces, job._credit = saved["pieces"], saved["credit"]
        with np.errstate(all="ignore"):
            for _ in range(job._pieces):
                next(job._work, None)
        return job
