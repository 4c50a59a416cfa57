"""`hydrotwin check SITE --live`: each signal as it arrives, beside what the model expects."""

import asyncio
import math
from collections.abc import Iterator
from dataclasses import asdict, replace

from hydrotwin.cli.tables import print_table
from hydrotwin.commissioning.comparison import Comparison, compare, in_own_unit
from hydrotwin.commissioning.survey import Survey, listen
from hydrotwin.commissioning.suspects import in_si
from hydrotwin.reports.content import Table
from hydrotwin_connectors.acquisition.link import quieten
from hydrotwin_connectors.acquisition.watch import NOTABLE_SKEW
from hydrotwin_connectors.sources import Acquisition
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.modbus_source import Point
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import Site

_LONGEST = 3600.0


def check_live(site: Site, seconds: float = 10.0) -> bool:
    """Prints a table for each plant, and returns whether all is well. It stores nothing."""
    if not 0 < seconds <= _LONGEST:
        raise InputError(f"listen for more than 0 and at most {_LONGEST:g} s, not {seconds:g}")
    quieten("hydrotwin_connectors.acquisition")  # the report says it
    plants = {plant_id: site.load_plant(plant_id) for plant_id in site.plants}
    print(f"Listening for {seconds:g} s.", flush=True)
    surveys = asyncio.run(_listen_to_all(site, plants, seconds))
    reports = [_report(*pair, survey) for pair, survey in zip(plants.items(), surveys, strict=True)]
    return all(reports)


async def _listen_to_all(site: Site, plants: dict[str, Plant], seconds: float) -> list[Survey]:
    acquisitions = []
    for plant_id, plant in plants.items():
        entry = site.plants[plant_id]
        try:
            acquisitions.append((plant, Acquisition(plant, entry.sources, entry.period)))
        except InputError as error:
            raise site.error_below(("plants", plant_id, "sources"), error) from None
    return await asyncio.gather(*(listen(*pair, seconds) for pair in acquisitions))


def _report(plant_id: str, plant: Plant, survey: Survey) -> bool:
    comparison = compare(plant, survey.signals)
    print(f"\n{plant.name} ({plant_id}). The model is the steady state of the driving signals.\n")
    headings = ["Signal", "Source", "Value", "Model", "Rate", "Quality", "Skew"]
    print_table(Table("", headings, list(_rows(plant, survey, comparison))))
    problems = [*_link_problems(plant, survey), *comparison.problems]
    for note in *_link_notes(survey), *comparison.notes:
        print(f"note: {note}")
    for problem in problems:
        print(f"problem: {problem}")
    if not problems:
        print("No problem found.")
    return not problems


def _rows(plant: Plant, survey: Survey, comparison: Comparison) -> Iterator[list[str]]:
    for name, heard in survey.signals.items():
        values = in_si(plant, name, heard.reading), comparison.model.get(name, math.nan)
        yield [
            name,
            heard.source or "-",
            *("-" if math.isnan(value) else in_own_unit(plant, name, value) for value in values),
            f"{heard.rate:.1f} Hz" if heard.source else "-",
            heard.quality,
            "-" if heard.skew is None else f"{heard.skew:+.3f} s",
        ]


def _link_problems(plant: Plant, survey: Survey) -> Iterator[str]:
    for name, source in survey.sources.items():
        if source.state != "up":
            yield f"Source {name} is down: {source.reason or 'it is still connecting'}."
    for name, heard in survey.signals.items():
        if heard.source is None and plant.signals[name].drives:
            yield f"{name} drives the model, and no source has a tag for it."
        elif heard.source and survey.sources[heard.source].state == "up":
            if heard.problem:
                yield f"{name} cannot be read: {heard.problem}.{_asked_for(heard.point)}"
            elif math.isnan(heard.reading):
                yield f"{name} gave no usable value."


def _asked_for(point: Point | None) -> str:
    if point is None:
        return ""
    return f" On the wire it is {point.table} {point.start} of device {point.device}."


def _link_notes(survey: Survey) -> Iterator[str]:
    yield from (f"Source {note}." for note in survey.notes)
    for name, source in survey.sources.items():
        unread = [survey.signals[signal].point for signal in source.bad_tags]
        if source.state == "up" and any(p and p.start // 10_000 in (3, 4) for p in unread):
            yield f"If 30001 or 40001 is the first register of {name}, set 'addressing: modicon'."
        counts = asdict(replace(source.counts, samples=0, bad=0))
        troubles = [f"{n} {what.replace('_', ' ')}" for what, n in counts.items() if n]
        if troubles and source.state == "up":
            yield f"Source {name} gave {source.counts.samples} samples: {', '.join(troubles)}."
        if abs(source.skew_s or 0.0) > NOTABLE_SKEW:
            yield f"The clock of {name} is off by {source.skew_s:+.1f} s; see that it is set."
