"""From the filter's surprise to a named fault, and on to its repair."""

import math
from dataclasses import asdict, replace

import numpy as np

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.snapshot import Saved, Snapshot
from hydrotwin_solvers.assimilation.tracker import Tracker
from hydrotwin_solvers.diagnosis import wording
from hydrotwin_solvers.diagnosis.case import Case, Job
from hydrotwin_solvers.diagnosis.courses import Courses
from hydrotwin_solvers.diagnosis.creep import find_creep, new_benchmarks
from hydrotwin_solvers.diagnosis.faults import Divergence, Faults, PlantFault, SensorFault
from hydrotwin_solvers.diagnosis.history import Evidence, History
from hydrotwin_solvers.diagnosis.investigation import Outcome
from hydrotwin_solvers.diagnosis.replay import Replay
from hydrotwin_solvers.diagnosis.verdict import Verdict, gross_sensor, judge
from hydrotwin_solvers.diagnosis.watch import SensorWatch

# The running bias, in its standard deviations, that opens a case.
_ALARM = 5.0
# The share of real time that an investigation may take.
_EFFORT = 0.4
_WATCH_INTERVAL = 1.0
# Seconds for the filter to settle, after a start and after a verdict, before it is a reference.
_SETTLING, _HOLD_OFF = 4.0, 10.0
_CALM = 10.0
_DIVERGENCE_CALM, _RESTART_SHOWN = 600.0, 60.0
_LONGEST_CASE = 240.0
_CLOCKS = ("alarmed_at", "watched_at", "settled_at", "started_at", "failed_at", "calm_at")


class Diagnostician:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self.faults, self._history = tracker, Faults(), History()
        self._case: Case | None = None
        self._job: Job | None = None
        self.findings: list[Finding] = []
        self.alarmed_at = self.watched_at = self.settled_at = self.calm_at = -math.inf
        self.started_at = self.failed_at = -math.inf
        self._lost_inputs = 0
        self._benchmarks = new_benchmarks(tracker.filter)
        self.attach()

    def attach(self) -> None:
        """Take up the tracker's present filter, and put the known faults into it."""
        self._filter = self._tracker.filter
        self._alarm, self._lost = self._filter.own["alarm"], self._filter.own["lost"]
        self._watch = SensorWatch(self._filter, self.faults, self._history)
        self.faults.enter(self._filter)

    def step(self, snapshot: Snapshot) -> None:
        tracker, t = self._tracker, snapshot.t
        if tracker.filter is not self._filter or tracker.started_at != self.started_at:
            self._begin(t)
        if self._lost[0] < self._lost_inputs:
            # The model ran on guessed inputs meanwhile, and its errors would pass for a fault.
            self._forget_past(t + _HOLD_OFF)
        self._lost_inputs = int(self._lost[0])
        if not tracker.free_run:
            self._history.add(t, self._filter)
            if self._alarm[0] > _ALARM:
                self.alarmed_at = t
                if self._case is None and self._history.origins:
                    self._case = Case(t, t)
            if self._case:
                self._pursue(self._case, t)
        if t - self.watched_at >= _WATCH_INTERVAL:
            dt, self.watched_at = (
                min(t - self.watched_at, 2 * tracker.pace.period + _WATCH_INTERVAL),
                t,
            )
            if not tracker.free_run:
                self._look_around(snapshot, dt)
            self._publish(t)

    def _begin(self, t: float) -> None:
        """The filter has started afresh, so the past is no reference for it."""
        tracker = self._tracker
        if tracker.failed_at != self.failed_at:
            self._benchmarks = new_benchmarks(tracker.filter)
        if tracker.filter is not self._filter or tracker.failed_at != self.failed_at:
            self.attach()
        self.started_at, self.failed_at, self.watched_at = (
            tracker.started_at,
            tracker.failed_at,
            -math.inf,
        )
        self._forget_past(t + max(_SETTLING, 6 * tracker.pace.period))

    def _forget_past(self, until: float) -> None:
        self._history.clear()
        self._case = self._job = None
        self.settled_at = until

    def _look_around(self, snapshot: Snapshot, dt: float) -> None:
        t, ensemble, faults, case = snapshot.t, self._filter, self.faults, self._case
        excluded = len(faults.sensors)
        self._watch.look(snapshot, dt)
        repaired = [
            fault for fault in faults.plant if not self._job and fault.repaired(ensemble, dt)
        ]
        for fault in repaired:
            fault.leave(ensemble)
            faults.plant.remove(fault)
        if repaired or len(faults.sensors) != excluded:
            self._forget_past(t + _SETTLING)
        if faults.divergence and t - self.alarmed_at > _DIVERGENCE_CALM:
            faults.divergence = None
        period, kept = self._tracker.pace.period, case.opened if case else t
        if t >= self.settled_at and self._history.mark(t, ensemble, period, kept) and not case:
            self._look_for_creep(t)
        if case and not self._job:
            self._notice_shock(case, t)

    def _look_for_creep(self, t: float) -> None:
        fault = find_creep(self._filter, self._benchmarks)
        if isinstance(fault, SensorFault):
            self._watch.exclude(fault)
        elif fault:
            self.faults.plant.append(fault)
            fault.enter(self._filter)
        if fault:
            self._forget_past(t + _HOLD_OFF)

    def _notice_shock(self, case: Case, t: float) -> None:
        """A burst in the midst of an old suspicion deserves the early looks."""
        sensors = self._filter.instruments.sensors
        counted = self._filter.instruments.signals["excluded"][sensors["signal"]] == 0
        bias = np.abs(sensors["quick_bias"][counted]).max(initial=0)
        if bias < 1.5:
            self.calm_at = t
        elif (
            bias > 3.5
            and t - self.calm_at < 2.5
            and 7 < t - case.opened < _LONGEST_CASE
            and case.looks > 2
        ):
            case.alarm, case.looks = t - _WATCH_INTERVAL, 0

    def _pursue(self, case: Case, t: float) -> None:
        period = self._tracker.pace.period
        if self._job is None and t >= case.due(period):
            evidence = self._history.evidence(case.opened, case.alarm, period, self._filter)
            known = [fault.cause for fault in self.faults.plant]
            self._job = Job(self._filter, self._tracker.lags, evidence, known)
        if self._job and (outcome := self._job.proceed(_EFFORT * period)):
            evidence, self._job = self._job.evidence, None
            self._conclude(case, evidence, outcome, t)

    def _conclude(self, case: Case, evidence: Evidence, outcome: Outcome, t: float) -> None:
        verdict = judge(self._filter, evidence, outcome)
        suspect = case.suspect
        case.suspect = [
            word for best in outcome.explanations[:1] for word in best.course.cause.name
        ]
        if verdict and verdict.substantial:
            sure = verdict.stands_out(case.look) and suspect == case.suspect
            if sure or case.is_last_look:
                self._accept(
                    case,
                    verdict,
                    evidence,
                    outcome,
                    verdict.stands_out(case.look),
                    t,
                )
                return
        worst = gross_sensor(self._filter, evidence, outcome)
        if (
            case.is_last_look
            and worst is not None
            and not (self.faults.plant or self.faults.divergence)
        ):
            shown = wording.evidence(self._filter, outcome.misses, evidence.noise)
            self.faults.divergence = Divergence(self._filter.instruments.sensor_ids()[worst], shown)
        calm = t - self.alarmed_at > min(_CALM, (t - case.alarm) / 2)
        if case.is_last_look or (calm and verdict is None and worst is None):
            self._case = None
        else:
            case.looks += 1

    def _accept(
        self,
        case: Case,
        verdict: Verdict,
        evidence: Evidence,
        outcome: Outcome,
        named: bool,
        t: float,
    ) -> None:
        """Take the filter back to the origin, and bring it to the present with the fault in it."""
        ensemble, best, cause = self._filter, outcome.explanations[0], verdict.cause
        whole = self._history.evidence(case.opened, case.alarm, self._tracker.pace.period, ensemble)
        replay = Replay(ensemble, self._tracker.lags, whole)
        courses = Courses(ensemble, replay, whole.times, whole.readings)
        sizes = courses.sizes(best.course)
        departure = (
            None
            if cause.form == "reading"
            else courses.departure(cause, sizes, best.course.position)
        )
        ensemble.rewind(t, replay.outcome(departure), whole.origin.offsets, whole.origin.covariance)
        shown = wording.evidence(ensemble, outcome.misses, evidence.noise)
        if cause.name[0] == "sensor" and named:
            error = outcome.size * cause.unit * (1 if cause.form == "reading" else -1)
            sudden = best.course.duration < 2 + 3 * self._tracker.pace.period
            symptom = self._watch.symptom(cause.subject, error, sudden)
            self._watch.exclude(
                SensorFault(cause.subject, symptom, error, verdict.confidence, error)
            )
        elif cause.name[0] == "sensor":
            self.faults.divergence = self.faults.divergence or Divergence(cause.subject, shown)
        elif cause.present:
            fault = next(fault for fault in self.faults.plant if fault.cause.name == cause.name)
            fault.size = cause.present + float(sizes[-1])
            fault.enter(ensemble)
        else:
            rivals = [wording.describe(rival) for rival in verdict.rivals]
            placed = replace(cause, position=best.course.position)
            fault = PlantFault(
                placed,
                float(sizes[-1]),
                verdict.confidence,
                shown,
                rivals,
                best.position_std,
                named,
            )
            self.faults.plant.append(fault)
            fault.enter(ensemble)
        self._forget_past(t + _HOLD_OFF)
        self._publish(t)

    def _publish(self, t: float) -> None:
        self.findings = wording.findings(self._filter, self.faults)
        if t - self.failed_at < _RESTART_SHOWN:
            self.findings.append(wording.restart(self.failed_at))

    def save(self) -> Saved:
        return {
            "faults": self.faults.save(),
            "findings": [asdict(finding) for finding in self.findings],
            "clocks": {name: getattr(self, name) for name in _CLOCKS},
            "history": self._history.save(),
            "benchmarks": self._benchmarks.copy(),
            "noisy_for": self._watch.noisy_for.copy(),
            "case": asdict(self._case) if self._case else None,
            "job": self._job.save() if self._job else None,
        }

    def restore_faults(self, saved: Saved) -> None:
        """These go by name, and so outlast a change of the plant file."""
        self.faults = Faults.restored(saved["faults"], self._tracker.filter)
        self.attach()

    def restore_progress(self, saved: Saved) -> None:
        """For a filter that resumes exactly."""
        for name in _CLOCKS:
            setattr(self, name, saved["clocks"][name])
        self._lost_inputs = int(self._lost[0])
        self.findings = [Finding(**fields) for fields in saved["findings"]]
        self._history.restore(saved["history"])
        self._benchmarks[:] = saved["benchmarks"]
        self._watch.noisy_for[:] = saved["noisy_for"]
        self._case = Case(**saved["case"]) if saved["case"] else None
        self._job = (
            Job.restored(saved["job"], self._filter, self._tracker.lags) if saved["job"] else None
        )
