"""The study of frequency control, from a plant and a record to a folder of results."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

import numpy as np

from hydrotwin.frequency_control.record import read_frequency
from hydrotwin.frequency_control.report import frequency_report
from hydrotwin.reports.content import Report
from hydrotwin.reports.fatigue import write_fatigue
from hydrotwin.reports.folder import result_files
from hydrotwin.reports.writer import render
from hydrotwin_connectors.recordings.options import ReadingOptions
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition.frequency.reserves import Reserves, find_reserves
from hydrotwin_solvers.condition.frequency.rig import Rig
from hydrotwin_solvers.condition.frequency.service import Service, follow_record


def study_frequency_control(
    plant: Plant,
    record: Path | None,
    reading: ReadingOptions,
    out: Path,
    progress: Callable[[float], None] = lambda share: None,
) -> Report:
    """Writes report.html and frequency_control.json; with a record, states.csv and fatigue.csv."""
    rig = Rig(plant)
    frequency = read_frequency(plant, record, reading) if record else None
    inputs = {"Plant": Path(plant.source.file)} if plant.source.file else {}
    inputs |= {"Frequency record": record} if record else {}
    names = ["report.html", "frequency_control.json"]
    names += ["states.csv", "fatigue.csv"] if record else []
    first_part = 0.5 if record else 1.0
    with result_files(out, names, inputs.values()) as files:
        reserves, service = [], None
        for unit in rig.governors:
            reserves.append(find_reserves(rig, unit))
            progress(first_part * len(reserves) / len(rig.governors))
        if frequency:
            service = follow_record(
                rig, frequency.times, frequency.frequencies, lambda x: progress((1 + x) / 2)
            )
            table = np.column_stack([service.times, *service.series.values()])
            header = ",".join(["t", *service.series])
            np.savetxt(files["states.csv"], table, "%.9g", ",", header=header, comments="")
            write_fatigue(files["fatigue.csv"], service.fatigue)
        json.dump(_figures(reserves, service), files["frequency_control.json"], indent=2)
        report = frequency_report(
            rig, reserves, service, frequency.notes if frequency else [], inputs
        )
        files["report.html"].write(render(report))
    return report


def _figures(reserves: list[Reserves], service: Service | None) -> dict[str, object]:
    units: dict[str, dict[str, object]] = {
        found.unit: {
            "power_w": found.power,
            "stated_reserve_w": found.stated,
            "qualifies": found.qualifies,
            "half_after_s": found.half_after,
            "full_after_s": found.full_after,
            "water_reserve_w": found.water,
            "response_reserve_w": found.response,
            "stability": found.stability and asdict(found.stability),
            "as_set": asdict(found.as_set),
            "stable_in_island": found.stable_as_set,
        }
        for found in reserves
    }
    for name, wear in service.units.items() if service else ():
        added = "reversals", "strokes", "runner_damage", "pressure_swing", "cost_per_hour"
        units[name]["added"] = {key: getattr(wear, key) for key in added}
    return {"format": 1, "record_s": service and service.duration, "units": units}
