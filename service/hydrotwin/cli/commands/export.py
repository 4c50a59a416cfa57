import math
import re
import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from hydrotwin.cli.site_store import SiteArgument, site_store
from hydrotwin_schemas.errors import InputError, suggest

_TIME = "such as 2026-03-01T12:00Z, Unix seconds, or '2 h ago'"


def command(
    site: SiteArgument,
    plant: Annotated[str, typer.Argument(help="The plant's id.")],
    out: Annotated[Path, typer.Option(help="The file: .csv, .csv.gz or .parquet.")],
    start: Annotated[str | None, typer.Option(help=f"The first time, {_TIME}.")] = None,
    end: Annotated[str | None, typer.Option(help="The last time.")] = None,
    event: Annotated[str | None, typer.Option(help="An event's id, in place of a range.")] = None,
    probe: Annotated[
        list[str] | None, typer.Option(help="Export this address's estimate, not the signals.")
    ] = None,
    step: Annotated[
        str | None, typer.Option(help="Export roll-ups: 1 s, 10 s, 1 min, 10 min or 1 h.")
    ] = None,
    plant_file: Annotated[
        Path | None, typer.Option(help="Also write the plant file that was then in use.")
    ] = None,
) -> None:
    """Write a plant's history to a file. By default it is a recording that `replay` reads."""
    from hydrotwin.cli.progress import progress_bar
    from hydrotwin_connectors.stores.export import export

    first, last = _time("--start", start, -math.inf), _time("--end", end, math.inf)
    if first > last:
        raise InputError("--start is after --end")
    if event and (start or end):
        raise InputError("give --event or a range, not both")
    if plant_file and plant_file.exists():
        raise InputError("exists already, and is not overwritten", file=str(plant_file))
    seconds = None if step is None else _seconds("--step", step)
    with site_store(site) as store, progress_bar("Exporting") as progress:
        if plant not in (plants := store.plants()):
            raise InputError(f"the store has no plant '{plant}'; {suggest(plant, plants)}")
        if event:
            if (found := store.event(plant, event)) is None:
                ids = [each.id for each in store.events(plant)]
                raise InputError(f"{plant} has no event '{event}'; {suggest(event, ids)}")
            first, last = found.lead_in, found.end
        done = export(store, plant, out, first, last, probe or (), seconds, progress)
    if len(done.layouts) > 1:
        print("note: the plant file was changed within this range.", file=sys.stderr)
    if plant_file:
        plant_file.write_text(done.layouts[-1].plant_file, encoding="utf-8")
    times = (f"{datetime.fromtimestamp(t, UTC):%Y-%m-%d %H:%M:%S}" for t in (done.first, done.last))
    print(f"Wrote {done.rows:,} rows to {out}, from {' to '.join(times)} UTC.")


def _seconds(flag: str, text: str) -> float:
    from hydrotwin_schemas.units import Dimension, parse_quantity

    try:
        return parse_quantity(text, Dimension.TIME)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _time(flag: str, text: str | None, default: float) -> float:
    if text is None:
        return default
    text = text.strip()
    if text.endswith("ago"):
        return time.time() - _seconds(flag, text.removesuffix("ago"))
    if re.fullmatch(r"\d{9,11}(\.\d*)?", text, re.ASCII):
        return float(text)
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag}: '{text[:40]}' is no time; write one {_TIME}") from None
    if moment.tzinfo is None:
        example = moment.isoformat(timespec="seconds")
        raise InputError(f"{flag}: name the time zone, as in {example}Z or {example}+01:00")
    return moment.timestamp()
