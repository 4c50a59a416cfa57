"""A run's fatigue damage, as a file and as plots."""

import csv
from collections.abc import Iterator, Sequence
from typing import TextIO

import numpy as np

from hydrotwin.reports.content import Axis, Line, Plot
from hydrotwin.reports.units import number
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.condition.fatigue import FatigueRow


def write_fatigue(file: TextIO, rows: Sequence[FatigueRow]) -> None:
    csv.writer(file, lineterminator="\n").writerows([("element", "position_m", "damage"), *rows])


def fatigue_plots(rows: Sequence[FatigueRow]) -> Iterator[Plot]:
    for pipe in dict.fromkeys(name for name, _, _ in rows):
        positions, damage = np.array([row[1:] for row in rows if row[0] == pipe]).T
        worst = f"At most {number(damage.max())}, at {positions[damage.argmax()]:.0f} m."
        yield Plot(
            pipe,
            Axis("Distance from its start", Dimension.LENGTH),
            Axis("Damage"),
            [Line("Damage in this run", positions, damage)],
            note=f"{worst} A weld's life ends at 1.",
            wide=False,
        )
