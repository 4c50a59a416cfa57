"""From the filter's surprise to a named fault, and on to its repair."""

import math
from dataclasses import asdict, replace

import numpy as np

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.snapshot import Saved, Snapshot
from hydrotwin_solvers.assimilation.tracker import Tracker
from hydrotwin_solvers.diagnosis import wording
from hydrotwin_solvers.diagnosis.case import LOOKS, Case, Inquiry
from hydrotwin_solvers.diagnosis.courses import Courses
from hydrotwin_solvers.diagnosis.creep import find_creep, new_benchmarks
from hydrotwin_solvers.diagnosis.faults import Divergence, Faults, PlantFault, SensorFault
from hydrotwin_solvers.diagnosis.history import Evidence, History
from hydrotwin_solvers.diagnosis.investigation import Outcome
from hydrotwin_solvers.diagnosis.replay import Replay
from hydrotwin_solvers.diagnosis.review import Review
from hydrotwin_solvers.diagnosis.standstill import StandstillWatch
from hydrotwin_solvers.diagnosis.verdict import Verdict, gross_sensor, judge
from hydrotwin_solvers.diagnosis.watch import SensorWatch

# The running bias, in its standard deviations, that opens a case, and that makes it urgent.
_ALARM, _URGENT = 5.0, 8.0
# The bias of the last few readings, in spreads, below which the filter is with the plant.
_AT_EASE = 1.5
_WATCH_INTERVAL = 1.0
# Seconds for the filter to settle, after a start and after a verdict, before it is a reference.
_SETTLING, _HOLD_OFF = 4.0, 10.0
_CALM = 10.0
_DIVERGENCE_CALM, _RESTART_SHOWN = 600.0, 60.0
_LONGEST_CASE = 240.0
_CLOCKS = ("alarmed_at", "watched_at", "settled_at", "started_at", "failed_at", "calm_at")


class Diagnostician:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker, self.faults = tracker, Faults()
        self._alarms = Inquiry(tracker, History(0.045, 32.0, 55), LOOKS)
        self._review = Review(tracker)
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
        self._watch = SensorWatch(self._filter, self.faults, self._alarms.history)
        self._standstill = StandstillWatch(self._filter, self.faults)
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
            self._inquire(t)
        if t - self.watched_at >= _WATCH_INTERVAL:
            dt, self.watched_at = (
                min(t - self.watched_at, 2 * tracker.pace.period + _WATCH_INTERVAL),
                t,
            )
            if not tracker.free_run:
                self._look_around(snapshot, dt)
            self._publish(t)

    def _inquire(self, t: float) -> None:
        alarms, review = self._alarms, self._review
        alarms.history.add(t, self._filter)
        review.history.add(t, self._filter)
        if self._alarm[0] > _ALARM:
            self.alarmed_at = t
            if alarms.case is None and alarms.history.origins:
                alarms.case = Case(t, t)
        urgent = self._alarm[0] > _URGENT
        if (case := alarms.case) and (found := self._pursue(alarms, case, t, urgent)):
            self._carry_on(case, *found, t)
        # What is plain enough to raise the alarm needs no review, unless its first looks fail.
        waits = alarms.job or (alarms.case and alarms.case.looks < 5)
        if (case := review.case) and not waits and (found := self._pursue(review, case, t, False)):
            review.carry_on(case, found[1], t)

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
        self._alarms.forget()
        self._review.forget()
        self.settled_at = until

    def _look_around(self, snapshot: Snapshot, dt: float) -> None:
        t, ensemble, faults, alarms = snapshot.t, self._filter, self.faults, self._alarms
        excluded = len(faults.sensors)
        self._watch.look(snapshot, dt)
        self._standstill.look(t, dt, settled=t >= self.settled_at)
        busy = alarms.job or self._review.job
        repaired = [fault for fault in faults.plant if not busy and fault.repaired(ensemble, dt)]
        for fault in repaired:
            fault.leave(ensemble)
            faults.plant.remove(fault)
        if repaired or len(faults.sensors) != excluded:
            self._forget_past(t + _SETTLING)
        if faults.divergence and t - self.alarmed_at > _DIVERGENCE_CALM:
            faults.divergence = None
        if t >= self.settled_at:
            self._review.mark(t)
            self._review.watch(t, dt)
            if alarms.mark(t) and not alarms.case and not self._review.case:
                self._look_for_creep(t)
        if alarms.case and not alarms.job:
            self._notice_shock(alarms.case, t)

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
        if (bias := self._quick_bias()) < _AT_EASE:
            self.calm_at = t
        elif (
            bias > 3.5
            and t - self.calm_at < 2.5
            and 7 < t - case.opened < _LONGEST_CASE
            and case.looks > 2
        ):
            case.alarm, case.looks = t - _WATCH_INTERVAL, 0

    def _quick_bias(self) -> float:
        sensors = self._filter.instruments.sensors
        counted = self._filter.instruments.signals["excluded"][sensors["signal"]] == 0
        return float(np.abs(sensors["quick_bias"][counted]).max(initial=0))

    def _pursue(
        self, inquiry: Inquiry, case: Case, t: float, urgent: bool
    ) -> tuple[Evidence, Outcome, Verdict | None] | None:
        """Work on a case. Returns what a look has found, if that has not settled it."""
        known = [fault.cause for fault in self.faults.plant]
        if not (found := inquiry.pursue(case, t, known, urgent)):
            return None
        evidence, outcome = found
        verdict = judge(self._filter, evidence, outcome, bool(known))
        case.note(outcome)
        if verdict and verdict.substantial and inquiry.proves(outcome):
            named = verdict.stands_out(inquiry.look)
            if named and verdict.cause.present and self._quick_bias() < _AT_EASE:
                # The filter has followed the known fault's change, and better than a ramp would.
                self._filter.instruments.sensors["slow_bias"] = 0
                self._forget_past(t + _HOLD_OFF)
                return None
            if (named and case.streak >= verdict.looks_needed) or inquiry.is_last_look:
                self._accept(verdict, inquiry.evidence(case, t), outcome, named, t)
                return None
        return evidence, outcome, verdict

    def _carry_on(
        self, case: Case, evidence: Evidence, outcome: Outcome, verdict: Verdict | None, t: float
    ) -> None:
        """After a look into an alarm that has named nothing."""
        inquiry = self._alarms
        worst, last = gross_sensor(self._filter, evidence, outcome), inquiry.is_last_look
        if last and worst is not None:
            signal = self._filter.instruments.sensor_ids()[worst]
            if not self.faults.account_for(signal):
                shown = wording.evidence(self._filter, outcome.misses, evidence.noise)
                self.faults.divergence = Divergence(signal, shown)
        calm = t - self.alarmed_at > min(_CALM, (t - case.alarm) / 2)
        if last or (calm and verdict is None and worst is None):
            inquiry.case = None
        else:
            # While the healthy plant keeps fitting, every other look will do.
            fits = not case.suspect and case.streak > 1
            case.looks = min(case.looks + 1 + fits, len(LOOKS) - 1)

    def _accept(
        self, verdict: Verdict, whole: Evidence, outcome: Outcome, named: bool, t: float
    ) -> None:
        """Take the filter back to the origin, and bring it to the present with the fault in it."""
        ensemble, best, cause = self._filter, outcome.explanations[0], verdict.cause
        replay = Replay(ensemble, whole)
        courses = Courses(ensemble, replay, whole.times, whole.readings)
        sizes = courses.sizes(best.course)
        departure = (
            None
            if cause.form == "reading"
            else courses.departure(cause, sizes, best.course.position)
        )
        origin = whole.origin
        ensemble.rewind(
            t, replay.outcome(departure), origin.offsets, origin.lags, origin.covariance
        )
        shown = wording.evidence(ensemble, outcome.misses, whole.noise)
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
            "alarms": self._alarms.save(),
            "review": self._review.save(),
            "benchmarks": self._benchmarks.copy(),
            "watch": self._watch.save(),
            "standstill": self._standstill.save(),
        }

    def restore_faults(self, saved: Saved, places: dict[int, int]) -> None:
        """These go by name, and so outlast a change of the plant file or of the program.

        Creep is watched as before in the parameters whose saved `places` are given.
        """
        benchmarks = np.reshape(saved["benchmarks"], (2, -1))
        self._benchmarks[:, list(places)] = benchmarks[:, list(places.values())]
        self.faults = Faults.restored(saved["faults"], self._tracker.filter)
        self.attach()

    def restore_progress(self, saved: Saved) -> None:
        """For a filter that resumes exactly."""
        for name in _CLOCKS:
            setattr(self, name, saved["clocks"][name])
        self._lost_inputs = int(self._lost[0])
        self.findings = [Finding(**fields) for fields in saved["findings"]]
        self._alarms.restore(saved["alarms"])
        self._review.restore(saved["review"])
        self._watch.restore(saved["watch"])
        self._standstill.restore(saved["standstill"])
