"""What the filter learns, and how far each may lie from the drawings."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import LocalLoss, Pipe
from hydrotwin_schemas.elements.surfaces import Reservoir, Storage
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.assimilation.instruments import Instruments
from hydrotwin_solvers.assimilation.kernel import records
from hydrotwin_solvers.assimilation.kernel.records import NONE, Records, table
from hydrotwin_solvers.assimilation.resolution import HEADROOM
from hydrotwin_solvers.assimilation.scales import Scales
from hydrotwin_solvers.hydraulics.grid import travel_times
from hydrotwin_solvers.hydraulics.model import Model

_DAY = 86_400.0
# Pipes that waves cross in less than this share of the longest's time are learnt as one.
_SHORT = 0.05
# Noise on a gate's signal makes waves in the model alone. They must teach it nothing.
_REAL_WAVES, _REAL_SURGE = 0.03, 1e-3
# Seconds by which signals may be later than the plant file says: the prior, and the most. Gauges
# of level and flow are often damped. Pressures are not, and so keep the model's time.
_GATE_LAG = 0.2, 1.5
_GAUGE_LAGS = {"flow": (0.7, 4.0), "level": (1.0, 8.0)}
_EARLIEST = 0.3


@dataclass(frozen=True)
class Parameter:
    name: str
    prior: float
    """Its standard deviation before anything is measured."""
    lowest: float = -math.inf
    highest: float = math.inf
    slots: tuple[str, ...] = ()
    """The model's slots that it moves together. An offset or a lag has none."""
    memory: float = 10 * _DAY
    """Seconds in which what is known of it fades."""
    travel_walk: float = 0.0
    """The share of the prior's variance that a full stroke brings back."""
    least_excitation: float = 0.0
    """It is learnt only while its prior makes up this share of some reading's variance."""
    kind: int = records.PHYSICAL
    signals: tuple[str, ...] = ()
    """Whose offset or lag it is."""


def parameters(plant: Plant, sizes: Scales, instruments: Instruments) -> list[Parameter]:
    """Those of single sensors come last."""
    return [
        *_pipes(plant),
        *_surfaces(plant, sizes, instruments),
        *_gates(plant, sizes, instruments),
        *_gate_lags(plant, sizes, instruments),
        *_sensors(plant, instruments),
    ]


def parameter_records(
    chosen: list[Parameter], model: Model, instruments: Instruments, inputs: Records
) -> Records:
    """Also tells each sensor and input which parameters are its own."""
    sensors, rows = instruments.sensor_ids(), []
    for k, parameter in enumerate(chosen):
        owner = parameter.name.rsplit(".", 1)[0]
        row = {key: getattr(parameter, key) for key in ("kind", "prior", "lowest", "highest")}
        sensor = NONE
        for name in parameter.signals:
            if name not in sensors:
                inputs["lag_parameter"][inputs["signal"] == instruments.ids.index(name)] = k
            elif parameter.kind == records.LAG:
                instruments.sensors["lag_parameter"][sensor := sensors.index(name)] = k
            else:
                instruments.sensors["parameter"][sensor := sensors.index(name)] = k
                row["direct"] = parameter.prior
        row["least_excitation"] = parameter.least_excitation
        row["from_waves"] = parameter.name.endswith((".wave_speed_ratio", ".wall_damping"))
        row |= {"time_walk": 1 / parameter.memory, "travel_walk": parameter.travel_walk}
        row |= {"slot": model.slots[parameter.slots[0]] if parameter.slots else NONE}
        opening = model.slots.get(f"{owner}.opening", NONE) if parameter.slots else NONE
        rows.append(row | {"sensor": sensor, "opening_slot": opening})
    return table(records.PARAMETER, rows)


def _shared(owner: str, members: list[str], field: str) -> tuple[str, tuple[str, ...]]:
    return f"{owner}.{field}", tuple(f"{member}.{field}" for member in members)


def _pipes(plant: Plant) -> Iterator[Parameter]:
    times = travel_times(plant)
    longest = max(times.values(), default=0.0)
    groups = {name: [name] for name, time in times.items() if time >= _SHORT * longest}
    if short := [name for name in times if name not in groups]:
        groups["short pipes"] = short
    for owner, pipes in groups.items():
        name, slots = _shared(owner, pipes, "friction_ratio")
        yield Parameter(name, 0.25, 0.1, 10, slots, travel_walk=1e-3)
        name, slots = _shared(owner, pipes, "wave_speed_ratio")
        yield Parameter(name, 0.05, 0.6, HEADROOM - 0.01, slots, _DAY, 1e-4, _REAL_WAVES)
    if undamped := [name for name, pipe in plant.all(Pipe).items() if pipe.wall_damping is None]:
        name, slots = _shared("all pipes", undamped, "wall_damping")
        prior = 3e-3 * min(longest, 1.0)
        yield Parameter(name, prior, 0.0, 10 * prior, slots, _DAY, 1e-3, _REAL_WAVES)
    for owner in plant.all(LocalLoss):
        name, slots = _shared(owner, [owner], "loss_ratio")
        yield Parameter(name, 0.3, 0.05, 20, slots, _DAY, 1e-3)


def _surfaces(plant: Plant, sizes: Scales, instruments: Instruments) -> Iterator[Parameter]:
    for owner, lake in plant.all(Reservoir).items():
        if (name := f"{owner}.level") not in instruments.followed:
            span = (lake.highest_level or lake.level) - (lake.lowest_level or lake.level)
            yield Parameter(name, max(span / 2, 0.015 * sizes.head), slots=(name,), memory=_DAY)
    for owner, tank in plant.all(Storage).items():
        name, slots = _shared(owner, [owner], "area_ratio")
        yield Parameter(name, 0.04, 0.5, 2, slots, 100 * _DAY, 1e-3, _REAL_SURGE)
        for field in ("inflow_loss_ratio", "outflow_loss_ratio") if tank.throttle else ():
            name, slots = _shared(owner, [owner], field)
            yield Parameter(name, 0.25, 0.1, 5, slots, 100 * _DAY, 1e-3, _REAL_SURGE)


def _gates(plant: Plant, sizes: Scales, instruments: Instruments) -> Iterator[Parameter]:
    measured = {instruments.addresses[i][:2] for i in instruments.assimilated}
    others, unmeasured = [], []
    for owner, gate in plant.all(Stroked).items():
        if owner not in sizes.regulating:
            others.append(owner)
            continue
        name, slots = _shared(owner, [owner], "discharge_ratio")
        yield Parameter(name, 0.03, 0.5, 1.6, slots, 3 * _DAY, 3e-3)
        if gate.opening != 1 or f"{owner}.opening" in instruments.followed:
            for field, prior in ("curve_bend", 0.012), ("curve_twist", 0.01):
                name, slots = _shared(owner, [owner], field)
                yield Parameter(name, prior, -0.1, 0.1, slots, travel_walk=0.02)
        if {(owner, "power"), (owner, "torque")} & measured:
            name, slots = _shared(owner, [owner], "efficiency_ratio")
            yield Parameter(name, 0.03, 0.6, 1.3, slots, _DAY / 4, 0.3)
        elif isinstance(gate, Machine):
            unmeasured.append(owner)
    if others:
        name, slots = _shared("all valves", others, "discharge_ratio")
        yield Parameter(name, 0.08, 0.4, 2.5, slots, travel_walk=0.03)
    if unmeasured:
        name, slots = _shared("other units", unmeasured, "efficiency_ratio")
        yield Parameter(name, 0.02, slots=slots)


def _gate_lags(plant: Plant, sizes: Scales, instruments: Instruments) -> Iterator[Parameter]:
    for gate in sizes.regulating:
        reported = [instruments.followed[name] for name in instruments.positions(gate)]
        if reported:
            yield _lag(plant, tuple(instruments.ids[i] for i in reported), *_GATE_LAG)


def _sensors(plant: Plant, instruments: Instruments) -> Iterator[Parameter]:
    for name, sensor, quantity in zip(
        instruments.sensor_ids(), instruments.sensors, instruments.quantities, strict=True
    ):
        if sensor["tolerance"] == 0:
            offset = Parameter(f"{name}.offset", 1.2 * sensor["sigma"], memory=_DAY)
            yield replace(offset, travel_walk=0.01, kind=records.OFFSET, signals=(name,))
        if quantity in _GAUGE_LAGS:
            yield _lag(plant, (name,), *_GAUGE_LAGS[quantity])


def _lag(plant: Plant, signals: tuple[str, ...], prior: float, most: float) -> Parameter:
    """The plant file may also have overstated it."""
    signal = plant.signals[signals[0]]
    least = -_EARLIEST - (signal.delay + signal.average / 2) / 2
    lag = Parameter(f"{signals[0]}.lag", prior, least, most, (), _DAY, 1e-3, _REAL_WAVES)
    return replace(lag, kind=records.LAG, signals=signals)
