"""A replay's report."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hydrotwin.replaying.digest import Digest
from hydrotwin.reports import limit_checks
from hydrotwin.reports.condition import condition_sections
from hydrotwin.reports.content import (
    Axis,
    Cell,
    Column,
    Item,
    Line,
    Mark,
    Outcome,
    Plot,
    Report,
    Section,
    Table,
    Verdict,
)
from hydrotwin.reports.envelopes import envelope_plots
from hydrotwin.reports.units import moment, quantity
from hydrotwin_connectors.recordings.recording import Recording
from hydrotwin_schemas.alert import RANK, Alert
from hydrotwin_schemas.condition_report import ConditionReport
from hydrotwin_schemas.snapshot import SignalState
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.alerts.limits import plant_limits
from hydrotwin_solvers.studies.peaks import unchecked

_ANOMALIES = ("leak", "head_loss", "closure", "sensor", "divergence")
_MOST_PLOTS = 16
_MOST_VERDICTS = 8
_MOST_MARKS = 6
_MOSTLY_TRACKING = 0.02
_SECONDS = Column("From the start", Dimension.TIME, 1)


def replay_report(
    digest: Digest, frames: Recording, condition: ConditionReport, free_run: bool
) -> Report:
    plant = digest.layout.plant
    time = Axis("Time", Dimension.TIME, origin=frames.start if frames.dated else None)
    span = f"{len(frames):,} frames over {quantity(frames.end - frames.start, Dimension.TIME)}"
    envelopes = digest.envelopes()
    sections = [
        Section("Alerts and events", [_alert_table(digest), _event_table(digest)]),
        Section("Signals", [_signal_table(digest), *_signal_plots(digest, time)]),
        Section("Estimates", list(_probe_plots(digest, time))),
        Section("Envelope", envelope_plots(plant, envelopes) if envelopes else []),
        Section("Look-ahead", list(_look_ahead(digest))),
        *condition_sections(condition),
    ]
    inputs: dict[str, str | Path] = {"Recording": frames.path}
    if plant.source.file:
        inputs["Plant"] = Path(plant.source.file)
    mode = (
        "Free run: only the driving signals were applied, and no measurement corrected the model."
        if free_run
        else "The measurements corrected the model at every frame."
    )
    return Report(
        f"{plant.name}: {'free run' if free_run else 'replay'} of {frames.path.name}",
        f"{span}, from {moment(frames.start)}" if frames.dated else span,
        [*_alert_verdicts(digest, free_run), *_tracking_verdicts(digest, frames)],
        sections,
        [mode, *frames.notes, *unchecked(plant)],
        inputs,
    )


def _outcome(alert: Alert) -> Outcome:
    return "fail" if RANK[alert.severity] >= RANK["high"] else "warn"


def _alert_verdicts(digest: Digest, free_run: bool) -> Iterator[Verdict]:
    worst: dict[tuple[str, str], Alert] = {}
    for alert in sorted(digest.alerts.values(), key=lambda alert: -RANK[alert.severity]):
        worst.setdefault((alert.kind, alert.subject), alert)
    for alert in list(worst.values())[:_MOST_VERDICTS]:
        heading = f"{alert.kind.replace('_', ' ').capitalize()} alert on {alert.subject}"
        when = f"Raised at {alert.raised_at - digest.start:.1f} s."
        yield Verdict(_outcome(alert), heading, f"{alert.message} {when}")
    if not digest.statuses["tracking"]:
        return
    if not digest.raised["limit"]:
        yield Verdict("pass", "No limit was broken", "Neither as measured nor as estimated.")
    if free_run:
        yield Verdict("unknown", "Anomalies", "A free run does not look for them.")
    elif not any(digest.raised[kind] for kind in _ANOMALIES):
        yield Verdict("pass", "No anomaly", "No leak, head loss, unreported closure or bad sensor.")
    safe, unsafe = (digest.look_aheads[key] for key in ("safe", "unsafe"))
    if safe and not digest.raised["margin"]:
        detail = f"By two standard deviations in {safe:,} of {safe + unsafe:,} look-aheads."
        yield Verdict("pass", "No trip was found that would have broken a limit", detail)
    elif digest.look_aheads and not digest.raised["margin"]:
        yield Verdict("unknown", "Margins after a trip", "No look-ahead was certain enough.")


def _tracking_verdicts(digest: Digest, frames: Recording) -> Iterator[Verdict]:
    share = digest.statuses["tracking"] / len(frames)
    doubtful = not share or digest.statuses["uncertain"] > _MOSTLY_TRACKING * len(frames)
    reasons = [
        f"{status.capitalize()} in {digest.statuses[status]:,} frame(s): {reason}"
        for status, reason in digest.first_reasons.items()
        if status != "tracking"
    ]
    title = f"The twin was tracking in {share:.1%} of the frames"
    yield Verdict("warn" if doubtful else "pass", title, " ".join(reasons))
    if frames.missing:
        yield Verdict("warn", "Signals without a reading", ", ".join(frames.missing))


def _alert_table(digest: Digest) -> Table:
    rows: list[list[Cell]] = [
        [
            alert.raised_at - digest.start,
            None if alert.cleared_at is None else alert.cleared_at - digest.start,
            Verdict(_outcome(alert), alert.severity),
            alert.kind,
            alert.subject,
            alert.message,
        ]
        for alert in digest.alerts.values()
    ]
    times = [Column(heading, Dimension.TIME, 1) for heading in ("Raised", "Cleared")]
    more = digest.raised.total() - len(rows)
    note = f"alerts.jsonl has {more:,} more." if more else ""
    return Table("Alerts", [*times, "Severity", "Kind", "Subject", "Message"], rows, note)


def _event_table(digest: Digest) -> Table:
    rows: list[list[Cell]] = []
    for event in digest.events:
        pressures = [extreme for extreme in event.extremes if ".pressure@" in extreme.address]
        top = max(pressures, key=lambda extreme: extreme.highest, default=None)
        levels = [
            f"{x.address.removesuffix('.level')} {x.lowest:.2f} to {x.highest:.2f} m"
            for x in event.extremes
            if x.address.endswith(".level")
        ]
        rows.append(
            [
                event.start - digest.start,
                event.end - event.start,
                event.kind.replace("_", " "),
                ", ".join(event.subjects),
                f"{quantity(top.highest, Dimension.PRESSURE)} at {top.address}" if top else None,
                "; ".join(levels) or None,
            ]
        )
    columns: list[Column | str] = [_SECONDS, Column("Lasts", Dimension.TIME, 0), "Kind", "Units"]
    more = digest.event_count - len(rows)
    note = f"{more:,} more are not listed." if more else ""
    return Table("Events", [*columns, "Highest pressure", "Levels"], rows, note)


def _signal_table(digest: Digest) -> Table:
    plant, errors, rows = digest.layout.plant, digest.errors(), list[list[Cell]]()
    counted = (SignalState.USED, SignalState.OUTLIER, SignalState.EXCLUDED, SignalState.BAD)
    for i, (name, signal) in enumerate(plant.signals.items()):
        factor = abs(plant.conversion(name).factor / signal.scale)
        sizes = [error / factor for error in errors[name]] if name in errors else [np.nan] * 2
        rows.append(
            [
                name,
                f"{'drives' if signal.drives else 'measures'} {signal.address}",
                signal.unit.replace("m3", "m³"),
                *(None if np.isnan(size) else f"{size:.3g}" for size in (signal.sigma, *sizes)),
                *(int(digest.signal_states[state, i]) for state in counted),
            ]
        )
    headings = ["Signal", "Role", "Unit", "Noise", "Mean error", "RMS error"]
    note = "An error is a reading less what the twin predicted for it before it was read."
    return Table("Every signal", [*headings, "Used", "Outliers", "Excluded", "Bad"], rows, note)


def _signal_plots(digest: Digest, time: Axis) -> Iterator[Item]:
    """Where there are many, those with an alert and those that fit worst."""
    plant, errors, names = digest.layout.plant, digest.errors(), list(digest.layout.plant.signals)
    alerted = {alert.subject for alert in digest.alerts.values()}

    def misfit(name: str) -> tuple[bool, float]:
        signal = plant.signals[name]
        noise = abs(signal.sigma * plant.conversion(name).factor / signal.scale)
        return name in alerted, errors[name][1] / noise

    chosen = sorted(errors, key=misfit)[-_MOST_PLOTS:]
    for name in sorted(chosen, key=names.index):
        sketches = digest.measured, digest.expected, digest.misses
        read, twin, miss = (sketch.trace(names.index(name)) for sketch in sketches)
        address = plant.address(plant.signals[name].address)
        lines = [
            Line("Measured", read.t, read.mean, "measured"),
            Line("Twin", twin.t, twin.mean, low=twin.low, high=twin.high),
        ]
        axis = Axis(address.quantity.replace("_", " ").capitalize(), address)
        yield Plot(name, time, axis, lines, marks=_marks(digest), wide=False)
        lines = [Line("Measured less predicted", miss.t, miss.mean, low=miss.low, high=miss.high)]
        yield Plot(f"{name}: error", time, axis, lines, marks=_marks(digest), wide=False)
    if len(errors) > len(chosen):
        yield f"These are the {len(chosen)} of {len(errors)} measuring signals that fit worst."


def _probe_plots(digest: Digest, time: Axis) -> Iterator[Item]:
    plant, limits = digest.layout.plant, plant_limits(digest.layout.plant)
    for i, probe in enumerate(digest.probes[:_MOST_PLOTS]):
        address, trace, std = plant.address(probe), digest.estimates.trace(i), digest.stds.trace(i)
        band = 2 * np.interp(trace.t, std.t, std.mean) if len(std.t) else 0.0
        line = Line(
            "Estimate, with two standard deviations",
            trace.t,
            trace.mean,
            low=trace.low - band,
            high=trace.high + band,
        )
        marks = [
            Mark(limit.label, bound)
            for limit in limits
            if (bound := limit.bound_on(address)) is not None
        ]
        axis = Axis(address.quantity.replace("_", " ").capitalize(), address)
        yield Plot(probe, time, axis, [line], marks, _marks(digest), wide=False)
    if len(digest.probes) > _MOST_PLOTS:
        yield f"states.csv has {len(digest.probes) - _MOST_PLOTS} more."


def _marks(digest: Digest) -> list[Mark]:
    first = list(digest.alerts.values())[:_MOST_MARKS]
    return [Mark(alert.kind.replace("_", " "), alert.raised_at - digest.start) for alert in first]


def _look_ahead(digest: Digest) -> Iterator[Item]:
    for reason, count in digest.look_aheads.items():
        if reason not in ("safe", "unsafe"):
            yield f"{count:,} look-aheads gave no result: {reason}"
    if found := list(digest.margins.values()):
        cases = [f"{margin.worst.case} at {t + margin.worst.delay:.0f} s" for t, margin in found]
        yield "The closest that a trip would have come to each limit."
        yield limit_checks.peak_table(digest.layout.plant, [m.worst for _, m in found], cases)
