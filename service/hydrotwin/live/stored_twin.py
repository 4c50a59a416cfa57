"""A twin whose every step is stored, and which resumes from the store. Used in its lane only."""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from hydrotwin.live import jobs
from hydrotwin.live.messages import AlertAction, Refusal
from hydrotwin.twin import Twin
from hydrotwin_connectors.stores.resume import Resume
from hydrotwin_connectors.stores.writer import Writer
from hydrotwin_schemas.alert import Alert, Finding
from hydrotwin_schemas.condition import Inspection
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.frame import Frame
from hydrotwin_schemas.lookahead import LookAhead
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_schemas.snapshot import Snapshot
from hydrotwin_solvers.alerts.book import UnknownAlert
from hydrotwin_solvers.studies.fork import Fork

_CHECKPOINT_PERIOD = 30.0


class Stepped(NamedTuple):
    snapshot: Snapshot
    alerts: tuple[int, list[Alert]] | None
    """The last sequence and the open alerts, at the first step and when they have changed."""
    seconds: float


class StoredTwin:
    def __init__(self, plant: Plant, writer: Writer, resume: Resume, catch_up: bool) -> None:
        self.twin, self._writer = Twin(plant), writer
        self.t: float | None = None
        """Of the last frame."""
        self._begun, self._save_at = False, 0.0
        if resume.checkpoint:
            self.twin.restore(resume.checkpoint.state)
            self.t = resume.checkpoint.t
        self.twin.alerts.continue_after(resume.sequence)
        # Alert changes and events are stored with a checkpoint, so any that come now are new.
        self._unpublished: list[Snapshot] = []
        for frame in resume.frames if catch_up else ():
            snapshot, self.t = self.twin.step(frame), frame.t
            if snapshot.alerts or snapshot.events:
                self._unpublished.append(snapshot)

    def step(self, frame: Frame, findings: dict[str, list[Finding]]) -> Stepped:
        start, book = time.perf_counter(), self.twin.alerts
        for source, found in findings.items():
            self.twin.report(source, found)
        snapshot, self.t = self.twin.step(frame), frame.t
        while self._unpublished:
            earlier = self._unpublished.pop()
            snapshot.alerts = earlier.alerts + snapshot.alerts
            snapshot.events = earlier.events + snapshot.events
        news = not self._begun or bool(snapshot.alerts)
        if news or snapshot.events:
            self._writer.put(snapshot, self.twin.save())
            self._begun = True
        else:
            self._writer.put(snapshot)
        alerts = (book.sequence, book.open()) if news else None
        return Stepped(snapshot, alerts, time.perf_counter() - start)

    def act(self, command: AlertAction) -> tuple[Alert, int]:
        """The alert as it now stands, and the sequence of that change."""
        book, by, note = self.twin.alerts, command.by, command.note
        try:
            if command.action == "acknowledge":
                alert = book.acknowledge(command.alert, by, note)
            elif command.action == "shelve":
                alert = book.shelve(command.alert, command.duration or 0.0, by, note)
            else:
                alert = book.unshelve(command.alert, by, note)
        except InputError as error:
            raise Refusal(404 if isinstance(error, UnknownAlert) else 409, str(error)) from None
        self.save()
        return alert, book.sequence

    def inspect(self, inspection: Inspection, by: str) -> None:
        self.twin.condition.inspect(inspection, by)
        self.save()

    def look_ahead_job(self) -> Callable[[], LookAhead]:
        """It holds a copy of the state, and can be sent to another process."""
        return partial(jobs.look_ahead, self._fork())

    def what_if_job(self, scenario: Scenario, probes: list[str]) -> Callable[[], bytes]:
        fork = self._fork()
        if reason := fork.unusable():
            raise Refusal(409, reason)
        return partial(jobs.what_if, fork, scenario, probes)

    def _fork(self) -> Fork:
        fork = self.twin.fork()
        assert fork is not None, "nothing is asked of a twin before its first frame"
        return fork

    @property
    def saving_due(self) -> bool:
        return self.t is not None and self.t >= self._save_at

    def save(self) -> None:
        # Before the first step, a checkpoint would swallow the changes that wait for it.
        if self.t is not None and self._begun:
            self._writer.put_checkpoint(self.t, self.twin.save())
            self._writer.put_totals(self.t, self.twin.condition.totals())
            self._save_at = self.t + _CHECKPOINT_PERIOD
