"""Fatigue, air at the intake and frequency control."""

from collections import Counter
from importlib.resources import files
from itertools import pairwise

import numpy as np

from benchmarks.validation.row import Row
from hydrotwin_schemas.condition_fatigue import Fatigue
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition.frequency.reserves import find_reserves
from hydrotwin_solvers.condition.frequency.rig import Rig
from hydrotwin_solvers.condition.low_head import air_carrying, critical_submergence, lowest_head
from hydrotwin_solvers.condition.rainflow import Rainflow, law_of

ORDER = 7
DECAIX = "Decaix et al. 2021"
PLANT = Plant.load(files("hydrotwin") / "examples" / "gletsch_oberwald.yaml")
WELD = Fatigue(detail_category="71 MPa")


def fatigue():
    counter, counts = Rainflow(WELD, [0.0]), Counter()
    for _, low, high, count in counter.add(np.array([[-2, 1, -3, 5, -1, 3, -4, 4, -2]]).T):
        counts[high - low] += count
    for first, second in pairwise(counter.residue(0)):
        counts[abs(first - second)] += 0.5
    for swing, count in {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}.items():
        yield Row(
            f"Rainflow example: cycles of range {swing}", count, counts[swing], "", 0, "ASTM E1049"
        )
    cutoff, knee, _ = np.exp(law_of(WELD).log_ranges) / WELD.detail_category
    yield Row("Fatigue limit over detail category", 0.737, knee, "", 0.001, "EN 1993-1-9")
    yield Row("Cut-off limit over fatigue limit", 0.549, cutoff / knee, "", 0.001, "EN 1993-1-9")


def low_water():
    source = f"{DECAIX}; outside the criterion's fit"
    yield Row(
        "Critical submergence at a Froude number of 0.142",
        -0.72,
        critical_submergence(0.142),
        "D",
        0.01,
        source,
    )
    flow = (0.012 * 9.81 * 3.1**5) ** 0.5
    yield Row(
        "Slope over flow number at the jump",
        10.8,
        1 / air_carrying(flow, 3.1, 0.13, 9.81),
        "",
        0.01,
        DECAIX,
    )
    unstated = PLANT.model_copy(update={"condition": type(PLANT.condition)()})
    yield Row(
        "Lowest safe head, from the measured cliff",
        230,
        lowest_head(unstated, "unit1"),
        "m",
        0.05,
        DECAIX,
    )


def frequency_control():
    found = find_reserves(Rig(PLANT), "unit1")
    yield Row("Reserve at 4% droop and 200 mHz", 0.75, found.stated / 1e6, "MW", 0.001, DECAIX)
    source = f"{DECAIX}; our governor, strokes and power are assumed"
    for (limit, reserve), published in zip(found.limits.items(), (4, 3, 0.75), strict=True):
        yield Row(
            f"Gletsch-Oberwald: reserve that {limit} allows",
            published,
            reserve / 1e6,
            "MW",
            None,
            source,
        )


def rows():
    for part in fatigue, low_water, frequency_control:
        yield from part()
