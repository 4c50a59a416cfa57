"""Sediment and erosion: the figures that Felix publishes for Fieschertal."""

import math
from importlib.resources import files

import numpy as np

from benchmarks.validation.row import Row
from hydrotwin_schemas.condition_sediment import Acoustic
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.condition import concentration as ssc
from hydrotwin_solvers.condition import erosion
from hydrotwin_solvers.condition.sediment import Sediment, particle_load

ORDER = 8
FELIX, HYDROLEAP = "Felix 2017", "HydroLEAP 2025"
PLANT = Plant.load(files("hydrotwin") / "examples" / "fieschertal.yaml")
SOLID, UNIT_FLOW = 2730, 7.5
SIZE_CLASSES = np.array([10, 40, 80, 150, 290]) * 1e-6
# Tonnes in each size class, particle load, and the loss of splitter height, gain of splitter
# width and gain of cut-out depth that were measured, in mm.
SEASONS = {
    "unit 1, 2012": ([32544, 17206, 6718, 2782, 538], 119, (6.5, 3, 9.5)),
    "unit 1, 2013": ([15991, 8320, 3102, 1099, 109], 54, (0, 0, 0)),
    "unit 1, 2014": ([12936, 5894, 2291, 876, 102], 45, (0, 0, 0)),
    "unit 2, 2012": ([25018, 13688, 5702, 2391, 426], 98, (6.5, 2, 7)),
    "unit 2, 2013": ([18429, 9048, 3197, 1125, 115], 60, (3, 1.5, 4)),
    "unit 2, 2014": ([12024, 5692, 2271, 876, 103], 44, (0, 0, 0)),
}


def load_of(tonnes, size):
    """With every hour taken as one at full flow."""
    return particle_load(1000 * tonnes / (UNIT_FLOW * 3600), 1.0, size, 2, 0.75)


def exposure(place, load):
    law = PLANT.condition.unit("unit1").erosion[place]
    return law, erosion.exposure(law, PLANT.elements["unit1"], PLANT.gravity, load)


def concentrations():
    yield Row(
        "Concentration at 1032 kg/m³", 50, ssc.from_density(1032, 1000, SOLID), "g/l", 0.02, FELIX
    )
    yield Row(
        "For an error of 0.5 kg/m³", 0.8, ssc.from_density(1000.5, 1000, SOLID), "g/l", 0.02, FELIX
    )
    weighed = ssc.from_density(1000 * (520 + 17) / 520, 1000, SOLID)
    yield Row("For 17 m more pressure on 520 m", 50, weighed, "g/l", 0.04, FELIX)
    yield Row(
        "Clear water at 20 °C",
        998.207,
        ssc.clear_water_density(293.15),
        "kg/m³",
        1e-6,
        "Tanaka et al. 2001",
    )
    yield Row(
        "Laser diffraction's factor at 100 µm", 1.22, ssc.laser_overreading(1e-4), "", 0.005, FELIX
    )
    path = Acoustic(clear_water=1, attenuation=0.0264, path_length="1.73 m")
    damped = ssc.from_damping(1 - math.exp(-0.0457 * 10), path)
    yield Row("Acoustic damping of 10 g/l, from ε and from β·L", 10, damped, "g/l", 0.005, FELIX)


def loads():
    yield Row("Particle load of a flood", 15.8, load_of(8400, 36e-6), "h·g/l", 0.15, FELIX)
    yield Row("Of a re-suspension", 9.8, load_of(2200, 81e-6), "h·g/l", 0.15, FELIX)
    for season, (tonnes, published, _) in SEASONS.items():
        found = sum(map(load_of, tonnes, SIZE_CLASSES))
        yield Row(f"Of {season}, taken at full flow", published, found, "h·g/l", 0.15, FELIX)
    for surface, hard, published in ("coated", 0.39, 33.7), ("bare", 0.63, 53.7):
        found = particle_load(0.3, 7200, 20e-6, 2, hard)
        yield Row(f"Of a {surface} low-head runner", published, found, "h·g/l", 0.02, HYDROLEAP)


def wear():
    loads = np.array([load for _, load, _ in SEASONS.values()], float)
    measured = np.array([depths for *_, depths in SEASONS.values()])
    for i, (place, name, published, allowed) in enumerate(
        [
            ("splitter_height", "splitter height", 7.88, 1.5),
            ("splitter_width", "splitter width", 3.36, 0.7),
            ("cut_out", "cut-out", 10.75, 2.0),
        ]
    ):
        found = np.array([1e3 * erosion.depth(*exposure(place, load)) for load in loads])
        yield Row(
            f"Erosion of the {name}, unit 1, 2012",
            published,
            found[0],
            "mm",
            0.01,
            f"{FELIX}, model",
        )
        worst = np.abs(found - measured[:, i]).argmax()
        case = f"Its worst season, {list(SEASONS)[worst]}, as a share of {allowed:g} mm"
        yield Row(case, measured[worst, i], found[worst], "mm", 1.0, f"{FELIX}, measured", allowed)
    exposed = np.array([exposure("splitter_width", load)[1] for load in loads])
    slope, offset = np.polyfit(exposed, measured[:, 1], 1)
    source = f"{FELIX}; missed, as one runner was changed in mid-season"
    yield Row("Refitted coefficient of splitter width", 3.4, 1e6 * slope, "nm", None, source)
    yield Row("Its threshold", 5.0e5, -offset / slope, "", None, source)
    coated, lost = exposed[[1, 2, 4, 5]], np.array([10, 3, 10, 13])
    yield Row(
        "Refitted coefficient of coating loss",
        14,
        1e6 * coated @ lost / (coated @ coated),
        "pm",
        0.02,
        FELIX,
    )


def shutdown():
    yield Row(
        "Break-even at 1.2 kWh/m³", 10, ssc.break_even(50, 1.2 * 3.6e6, 6), "g/l", 0.001, FELIX
    )
    found = Sediment(PLANT, PLANT.condition.sediment).break_even
    yield Row("From the example's rated point", 10, found, "g/l", 0.02, FELIX)


def rows():
    for part in concentrations, loads, wear, shutdown:
        yield from part()
