"""`hydrotwin replay`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hydrotwin.cli.progress import progress_bar
from hydrotwin.cli.recording_options import with_reading_options
from hydrotwin_connectors.recordings.options import ReadingOptions

if TYPE_CHECKING:
    from hydrotwin.replaying.run import Replay
    from hydrotwin_schemas.plant import Plant

_MOST_LINES = 10
_USUAL_LOOK_AHEAD_PERIOD = 5.0


@with_reading_options
def command(
    plant: Annotated[Path, typer.Argument(help="The plant file.")],
    recording: Annotated[Path, typer.Argument(help="Its signals: CSV, Excel or Parquet.")],
    *,
    out: Annotated[Path, typer.Option(help="The folder for the results.", metavar="DIR")],
    probe: Annotated[
        list[str] | None,
        typer.Option(help="A quantity to write, such as penstock.head@450m.", metavar="ADDRESS"),
    ] = None,
    free_run: Annotated[
        bool, typer.Option("--free-run", help="Apply the driving signals only.")
    ] = False,
    look_ahead: Annotated[
        bool, typer.Option("--look-ahead", help="Check every 5 s whether a trip would be safe.")
    ] = False,
    look_ahead_period: Annotated[
        float | None, typer.Option(help="Look ahead this often instead.", metavar="SECONDS")
    ] = None,
    condition: Annotated[
        bool, typer.Option("--condition", help="Also write condition.json and condition.csv.")
    ] = False,
    seed: Annotated[int, typer.Option(min=0, help="Of the filter's random numbers.")] = 0,
    reading: ReadingOptions,
) -> None:
    """Run the twin over a recording."""
    from hydrotwin.replaying.run import replay
    from hydrotwin_schemas.plant import load_plant

    loaded = load_plant(plant)
    if look_ahead and look_ahead_period is None:
        look_ahead_period = _USUAL_LOOK_AHEAD_PERIOD
    with progress_bar("Replaying") as progress:
        result = replay(
            loaded,
            recording,
            out,
            probes=probe or (),
            free_run=free_run,
            look_ahead=look_ahead_period,
            condition=condition,
            reading=reading,
            seed=seed,
            progress=progress,
        )
    for note in result.notes:
        print(f"note: {note}", file=sys.stderr)
    _summarise(loaded, result)
    print(f"The report is {out / 'report.html'}.")


def _summarise(plant: "Plant", result: "Replay") -> None:
    print(
        f"{plant.name}: {result.frames:,} frames over {result.end - result.start:,.0f} s, "
        f"{result.tracking:.1%} of them tracking, with {len(result.events)} event(s)."
    )
    errors = []
    for name, rms in result.errors.items():
        signal = plant.signals[name]
        size = rms * abs(signal.scale / plant.conversion(name).factor)
        errors.append((size / signal.sigma, f"{name} {size:.3g} {signal.unit}"))
    if errors:
        worst = [text for _, text in sorted(errors, reverse=True)[:5]]
        print(f"RMS errors, the worst against its noise first: {', '.join(worst)}.")
    if not result.alerts:
        print("No alerts.")
    for alert in result.alerts[:_MOST_LINES]:
        when = alert.raised_at - result.start
        print(f"{when:9.1f} s  {alert.kind} on {alert.subject}: {alert.message}")
    if len(result.alerts) > _MOST_LINES:
        print("There are more in alerts.jsonl.")
