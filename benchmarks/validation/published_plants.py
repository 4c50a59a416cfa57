"""Published plants: plausibility checks only, since part of each geometry is assumed."""

import math
from importlib.resources import files

import numpy as np

from benchmarks.validation.rigs import G, run_scenario
from benchmarks.validation.row import Row
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_solvers.hydraulics.model import Model

ORDER = 6
EXAMPLES = files("hydrotwin") / "examples"
DECAIX, HYDROLEAP, FELIX = "Decaix et al. 2021", "HydroLEAP 2025", "Felix 2017"
# Wide, since it only guards against an example that has drifted from its model plant.
PLAUSIBLE = 0.25


def example(name, scenario, probes, time_step=None):
    given = Scenario.load(EXAMPLES / "scenarios" / name / f"{scenario}.yaml")
    result = run_scenario(Plant.load(EXAMPLES / f"{name}.yaml"), given, probes, time_step)
    return result.values[0].T


def gletsch_oberwald():
    probes = ["forebay.level", "forebay.volume", "unit1.net_head", "unit1.efficiency"]
    level, volume, head, efficiency = example("gletsch_oberwald", "peak", probes, 0.03)
    third = np.ptp(np.interp([1745 - 273 / 3, 1745], level[::-1], volume[::-1]))
    yield Row(
        "Gletsch-Oberwald: water in the headrace's upper third",
        4650,
        third,
        "m³",
        PLAUSIBLE,
        DECAIX,
    )
    fallen = np.argmax((efficiency < 0.72) & (level < 1745))
    yield Row("Head halfway down the efficiency cliff", 225, head[fallen], "m", PLAUSIBLE, DECAIX)
    at_250 = efficiency[np.argmax(head < 250)]
    yield Row("Efficiency at 250 m", 0.85, at_250, "", PLAUSIBLE, f"{DECAIX}, as a lower bound")


def ernen():
    pressure, speed = example("ernen", "load_rejection", ["spiral1.pressure@end", "unit1.speed"])
    share = 100 * pressure.max() / (1000 * G * 270)
    yield Row("Ernen: worst pressure, of the rated head", 117, share, "%", PLAUSIBLE, HYDROLEAP)
    yield Row("Worst speed", 126, 100 * speed.max() / (25 * math.pi), "%", PLAUSIBLE, HYDROLEAP)
    (power,) = example("ernen", "frequency_step", ["unit1.power"], 0.04)
    yield Row("Power for frequency", 15, (power[-1] - power[0]) / 1e5, "MW/Hz", 0.01, HYDROLEAP)


def hongrin_leman():
    for scenario, name, drop, swing in (
        ("short_circuit_between_units", "Hongrin-Léman, a large pump trips", 187.7, 44.8),
        ("short_circuit_between_powerhouses", "Three small pumps trip", 228.3, 55.5),
    ):
        head, power = example("hongrin_leman", scenario, ["unit5.net_head", "unit5.power"])
        source = f"{HYDROLEAP}, measured"
        yield Row(
            f"{name}: head drop at a running turbine",
            drop,
            head[0] - head.min(),
            "m",
            PLAUSIBLE,
            source,
        )
        yield Row(
            "Its loss of power", swing, (power[0] - power.min()) / 1e6, "MW", PLAUSIBLE, source
        )


def fieschertal():
    plant = Plant.load(EXAMPLES / "fieschertal.yaml")
    model = Model(plant)
    probes = model.probes(["storage_tunnel.level", "unit1.net_head", "unit1.flow", "unit1.power"])
    for name, other, loss in ("Fieschertal: loss with one unit", 0, 4.57), ("With both", 1, 16):
        level, head, flow, power = probes.read(
            model.steady_state({"unit1.opening": 1, "unit2.opening": other})
        )
        yield Row(name, loss, (level - 1123.86 - head) * (7.5 / flow) ** 2, "m", PLAUSIBLE, FELIX)
    yield Row("Energy per volume", 1.2, power / flow / 3.6e6, "kWh/m³", PLAUSIBLE, FELIX)
    (pressure,) = example("fieschertal", "flood", ["penstock.pressure@end"], 0.05)
    yield Row(
        "Pressure gained at 50 g/l", 3.2, 100 * (pressure.max() / pressure[0] - 1), "%", 0.02, FELIX
    )


def rows():
    for plant in gletsch_oberwald, ernen, hongrin_leman, fieschertal:
        yield from plant()
