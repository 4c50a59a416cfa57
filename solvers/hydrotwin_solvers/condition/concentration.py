"""Suspended sediment concentration from each kind of sensor, in g/l, which is kg/m³.

The equations are those of Felix (VAW-Mitteilungen 238, ETH Zürich 2017).
"""

import math

import numpy as np

from hydrotwin_schemas.condition_sediment import Acoustic, PressureMethod, SedimentSource
from hydrotwin_schemas.elements.machines import Machine, Pump
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Saved
from hydrotwin_solvers.assimilation.scales import sigma
from hydrotwin_solvers.condition.batch import Means

# Below these concentrations a source is no better than its own drift.
LEAST: dict[SedimentSource, float] = {"density": 1.0, "pressure": 2.0}
MOST_DAMPING = 0.8
CLEAR_BELOW = 0.3


def clear_water_density(temperature: float) -> float:
    """Tanaka et al. (2001), from 0 °C to 40 °C; the argument is in K."""
    c = min(max(temperature - 273.15, 0.0), 40.0)
    return 999.97495 * (1 - (c - 3.983035) ** 2 * (c + 301.797) / (522528.9 * (c + 69.34881)))


def from_density(mixture: float, water: float, solid: float) -> float:
    return (mixture - water) / (1 - water / solid)


def mixture_density(concentration: float, water: float, solid: float) -> float:
    return water + concentration * (1 - water / solid)


def from_damping(damping: float, calibration: Acoustic) -> float:
    """`damping` is the share of the clear-water amplitude that is lost."""
    return -math.log(max(1 - damping, 1e-6)) / (calibration.attenuation * calibration.path_length)


def laser_overreading(size: float) -> float:
    """By how much laser diffraction overstates the volume of angular particles of this median."""
    return 1.9 if size <= 12e-6 else 1.13 * math.exp(-0.042e6 * size) + 1.2


def laser_limit(size: float) -> float:
    return max(0.22e6 * size - 1.9, 0.08)


def break_even(price_per_mwh: float, joules_per_m3: float, cost_per_tonne: float) -> float:
    """The concentration at which a cubic metre's wear costs what its energy earns."""
    return price_per_mwh * joules_per_m3 / 3.6e9 / (cost_per_tonne / 1000)


def sensor_readings(plant: Plant, concentration: float = 0.0) -> dict[str, float]:
    """For a simulated plant: what ideal sensors read in such water, by address and in SI."""
    settings = plant.condition.sediment
    probe, path = (settings.turbidity, settings.acoustic) if settings else (None, None)
    solid, size = (settings.particle_density, settings.particle_size) if settings else (2650, None)
    turbidity = probe.clear_water + probe.per_concentration * concentration if probe else 0.0
    damping = path.attenuation * path.path_length * concentration if path else 0.0
    temperature, size = 277.15, size or 20e-6
    water = (
        clear_water_density(temperature)
        if plant.signals_on("water", "temperature")
        else plant.water.density
    )
    readings = {
        "turbidity": turbidity,
        "upstream_turbidity": turbidity,
        "acoustic_amplitude": (path.clear_water if path else 1.0) * math.exp(-damping),
        "mixture_density": mixture_density(concentration, water, solid),
        "concentration": concentration,
        "volume_concentration": concentration / solid * laser_overreading(size),
        "particle_size": size,
        "temperature": temperature,
    }
    return {f"water.{quantity}": value for quantity, value in readings.items()}


class WaterColumn:
    """Density from a pressure: ρ = p / (g·(level − elevation − losses)).

    The losses and the sensor's offset are learnt while the water is clear, as a sum of the squared
    flows. The twin's own heads are of no use, since the filter makes them agree with the sensor.
    """

    _MEMORY = 1 - 1 / (30 * 1440)
    # Shares of the column: how far the losses may be off before learning, and a minute's error.
    _PRIOR, _SCATTER = 0.1, 2e-4
    _STEADY = 5e-4

    def __init__(self, plant: Plant, method: PressureMethod) -> None:
        self._plant, self._method = plant, method
        address = plant.address(plant.signals[method.signal].address)
        pipe = plant.all(Pipe)[address.element]
        self._elevation = float(pipe.along("elevation", address.position or 0.0))
        self._levels = plant.signals_on(method.surface, "level")
        self._units = plant.all(Machine)
        self._noise = sigma(plant, method.signal)
        size = len(self._units) + 2
        self._normal, self._moment = np.zeros((size, size)), np.zeros(size)
        self._last: list[float] = []

    def density(self, means: Means, water: float, solid: float, known: float | None) -> float:
        """NaN unless the minute was steady and its flows are familiar. `known` is from others."""
        pressure = means.reading(self._method.signal)
        levels = [x for signal in self._levels if math.isfinite(x := means.reading(signal))]
        level = levels[0] if levels else means.estimate(f"{self._method.surface}.level")
        flows = np.array(
            [means.estimate(f"{n}.flow") / u.rated_flow for n, u in self._units.items()]
        )
        # A pump's flow counts upwards.
        flows *= np.array([-1 if isinstance(unit, Pump) else 1 for unit in self._units.values()])
        last, self._last = self._last, flows.tolist()
        column = self._plant.gravity * (level - self._elevation)
        calm = means.scatter(self._method.signal) < 2 * self._noise + 4 * self._STEADY * pressure
        plausible = (
            0 < 0.5 * water * column < pressure < 1.5 * water * column
            and np.abs(flows).max(initial=0) < 2
        )
        if not (last and calm and plausible and np.abs(flows - last).max(initial=0) < 0.01):
            return math.nan
        total = flows @ [u.rated_flow for u in self._units.values()]
        total /= sum(u.rated_flow for u in self._units.values()) or 1.0
        terms = np.array([1.0, total * abs(total), *(flows * np.abs(flows))])
        normal = self._normal + np.eye(len(terms)) * (self._SCATTER / self._PRIOR) ** 2
        weights = np.linalg.solve(normal, terms)
        familiar = weights @ terms < 4 and weights @ self._moment < 0.9
        density = (
            float(pressure / (column * (1 - weights @ self._moment))) if familiar else math.nan
        )
        if known is None and not from_density(density, water, solid) > LEAST["density"]:
            known = 0.0
        if known is not None and known < LEAST["density"]:
            lost = 1 - pressure / (column * mixture_density(known, water, solid))
            self._normal = self._MEMORY * self._normal + np.outer(terms, terms)
            self._moment = self._MEMORY * self._moment + terms * lost
        return density

    def save(self) -> Saved:
        learnt = {"normal": self._normal, "moment": self._moment, "last": self._last}
        return learnt | {"terms": self._terms()}

    def restore(self, saved: Saved) -> None:
        if saved["terms"] == self._terms():
            self._normal, self._moment, self._last = saved["normal"], saved["moment"], saved["last"]

    def _terms(self) -> list[str]:
        return [self._method.signal, self._method.surface, *self._units]
