"""The values of a plant file that can be fitted, and how far each is trusted beforehand."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hydrotwin_schemas.elements.machines import Turbine
from hydrotwin_schemas.elements.pipes import LocalLoss, Pipe
from hydrotwin_schemas.elements.surfaces import AirCushion, Reservoir, Storage
from hydrotwin_schemas.elements.valves import ReliefValve, Stroked
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.estimates import no_load_flow, windage
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.pipe_properties import wave_speed

Entry = dict[str, Any]
"""An element or a signal, as the file has it."""

ABSENT = {"offset": 0, "flow_curve": [[0, 0], [1, 1]]}
"""What a fitted key means when it is left out, if not null."""

# Standard deviations of the logarithm: how wrong drawings and estimates usually are.
_PIPE_LOSSES = {"friction_factor": 0.5, "roughness": 1.5, "strickler": 0.25, "local_loss": 0.7}
_LOSS, _AREA, _WAVE_SPEED = 0.7, 0.25, 0.1
_CURVE_SIZE, _CURVE_SHAPE, _EFFICIENCY = 0.08, 0.03, 0.03
_CURVE_REACH = 0.3
"""Rows of a curve within about this share of the stroke err alike."""
_DAMPING_MS, _LEVEL_M, _OFFSET_SIGMAS = 3.0, 1.0, 3.0
_AIR_HEIGHT, _EXPONENT = 0.15, 0.15
_ROWS_OF_A_LINE = (0.0, 0.25, 0.5, 0.75, 1.0)


@dataclass(frozen=True)
class Parameter:
    """One key of the file, which holds one value or the rows of a curve.

    Values are in the unit that the file writes them in.
    """

    owner: str
    key: str
    start: Vector
    spread: Vector
    """The prior standard deviation of each value, or of its logarithm."""
    write: Callable[[Entry, list[float]], Entry]
    """The keys that put values into the owner's entry."""
    unit: str = ""
    logarithmic: bool = True
    least: float = -math.inf
    most: float = math.inf
    rows: tuple[float, ...] = ()
    """Where on a curve each value lies."""
    correlation: Vector = field(default_factory=lambda: np.ones((1, 1)))

    @property
    def name(self) -> str:
        return f"{self.owner}.{self.key}"

    @property
    def section(self) -> str:
        return "signals" if self.key == "offset" else "elements"

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}[{row:g}]" for row in self.rows] or [self.name]

    def is_like(self, other: "Parameter") -> bool:
        """What the file gives alike, as for sister units, was built alike and errs alike."""
        same = (self.key, self.unit, self.rows) == (other.key, other.unit, other.rows)
        drawn = self.logarithmic and self.key != "area"
        return same and drawn and np.array_equal(self.start, other.start)

    def values(self, x: Vector) -> Vector:
        """From departures in prior standard deviations."""
        change = x * self.spread
        return self.start * np.exp(change) if self.logarithmic else self.start + change

    def departures(self, values: Vector | float) -> Vector:
        if not self.logarithmic:
            return (values - self.start) / self.spread
        return np.log(np.maximum(values, 1e-9 * self.start) / self.start) / self.spread


def parameters_of(plant: Plant, data: dict[str, Any], read: Collection[str]) -> list[Parameter]:
    """All that could be fitted, given the signals that have been `read`."""
    addresses = {plant.signals[name].address for name in read}
    found: list[Parameter] = []
    for name, part in plant.elements.items():
        entry = data["elements"][name]
        if isinstance(part, Pipe):
            found += _of_pipe(plant, name, part, entry)
        elif isinstance(part, Storage):
            found += _of_storage(name, part, entry)
            found += _of_air(name, part) if isinstance(part, AirCushion) else []
        elif isinstance(part, LocalLoss):
            found += _numbers(name, entry, {"loss": _LOSS, "reverse_loss": _LOSS})
        elif isinstance(part, Reservoir) and f"{name}.level" not in addresses:
            found.append(_level(name, part))
        elif isinstance(part, Stroked) and getattr(part, "characteristic", None) is None:
            found += _of_gate(plant, name, part, addresses)
    return found + [_offset(plant, name) for name in read if plant.signals[name].measures]


def _split(written: object) -> tuple[float, str]:
    match = re.fullmatch(r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(.*)", str(written), re.DOTALL)
    return (float(match[1]), match[2]) if match else (0.0, "")


def _join(value: float, unit: str) -> float | str:
    return f"{value:.12g} {unit}" if unit else float(f"{value:.12g}")


def _one(owner: str, key: str, start: float, spread: float, unit: str, **more: Any) -> Parameter:
    more.setdefault("write", lambda entry, values: {key: _join(values[0], unit)})
    return Parameter(owner, key, np.array([start]), np.array([spread]), unit=unit, **more)


def _numbers(owner: str, entry: Entry, spreads: dict[str, float]) -> Iterator[Parameter]:
    """A loss that the file gives as zero is meant to be absent."""
    for key, spread in spreads.items():
        value, unit = _split(entry.get(key))
        if value > 0:
            yield _one(owner, key, value, spread, unit)


def _of_pipe(plant: Plant, name: str, pipe: Pipe, entry: Entry) -> Iterator[Parameter]:
    yield from _numbers(name, entry, _PIPE_LOSSES)
    speed = wave_speed(pipe, plant.water)
    if pipe.wall is None:
        value, unit = _split(entry["wave_speed"])
        yield _one(name, "wave_speed", value, _WAVE_SPEED, unit)
    else:
        # A measured speed takes the place of the materials from which it was estimated.
        def for_wall(entry: Entry, values: list[float]) -> Entry:
            return {"wave_speed": _join(values[0], "m/s"), "wall": None}

        yield _one(name, "wave_speed", speed, _WAVE_SPEED, "m/s", write=for_wall)

    def damping(entry: Entry, values: list[float]) -> Entry:
        return {"wall_damping": _join(values[0], "ms") if values[0] > 0 else None}

    start = 1e3 * (pipe.wall_damping or 0.0)
    limits = {"logarithmic": False, "least": 0.0}
    yield _one(name, "wall_damping", start, max(start, _DAMPING_MS), "ms", write=damping, **limits)


def _of_storage(name: str, tank: Storage, entry: Entry) -> Iterator[Parameter]:
    if isinstance(tank.area, float):
        yield from _numbers(name, entry, {"area": _AREA})
    else:

        def scaled(entry: Entry, values: list[float]) -> Entry:
            rows = ((level, *_split(area)) for level, area in entry["area"])
            return {"area": [[z, _join(float(f"{a * values[0]:.5g}"), u)] for z, a, u in rows]}

        yield _one(name, "area", 1.0, _AREA, "× the table", write=scaled)
    for key in ("inflow_loss", "outflow_loss") if tank.throttle else ():
        value, unit = _split(entry["throttle"][key])

        def loss(entry: Entry, values: list[float], key: str = key, unit: str = unit) -> Entry:
            return {"throttle": entry["throttle"] | {key: _join(values[0], unit)}}

        if value > 0:
            yield _one(name, key, value, _LOSS, unit, write=loss)


def level_doubt(cushion: AirCushion) -> float:
    """Air leaks and compressors make it up, so the level at rest differs from day to day."""
    return min(_AIR_HEIGHT * (cushion.top - cushion.level), (cushion.level - cushion.bottom) / 2)


def _of_air(name: str, cushion: AirCushion) -> Iterator[Parameter]:
    """The air's volume and exponent make its stiffness, and so the surge's period."""
    exponent, level = cushion.polytropic_exponent, cushion.level
    limits = {"logarithmic": False, "least": 1.0, "most": 1.4}
    yield _one(name, "polytropic_exponent", exponent, _EXPONENT, "", **limits)
    if (doubt := level_doubt(cushion)) > 0:
        limits |= {"least": cushion.bottom, "most": cushion.top - doubt}
        yield _one(name, "level", level, doubt, "m", **limits)


def _level(name: str, lake: Reservoir) -> Parameter:
    least = -math.inf if lake.lowest_level is None else lake.lowest_level
    most = math.inf if lake.highest_level is None else lake.highest_level
    return _one(name, "level", lake.level, _LEVEL_M, "m", logarithmic=False, least=least, most=most)


def _offset(plant: Plant, name: str) -> Parameter:
    signal = plant.signals[name]
    return _one(
        name,
        "offset",
        signal.offset,
        _OFFSET_SIGMAS * signal.sigma,
        signal.unit,
        logarithmic=False,
        write=lambda entry, values: {"offset": values[0]},
    )


def _of_gate(plant: Plant, name: str, gate: Stroked, addresses: set[str]) -> Iterator[Parameter]:
    openings, shares = np.transpose(gate.flow_curve)
    moves = any(address.startswith((f"{name}.opening", f"{name}.needle")) for address in addresses)
    if len(openings) == 2 and (moves or isinstance(gate, ReliefValve)):
        openings, shares = np.array(_ROWS_OF_A_LINE), np.interp(_ROWS_OF_A_LINE, openings, shares)
    yield _curve(name, "flow_curve", openings, shares, _CURVE_SIZE)

    if isinstance(gate, Turbine) and addresses & {f"{name}.power", f"{name}.torque"}:
        if gate.efficiency_curve:
            flows, efficiencies = np.transpose(gate.efficiency_curve)
        else:  # the rows of what the model assumes without a curve
            flows = np.array(
                [q for q in (0.15, 0.3, 0.5, 0.75, 1.0) if q > 1.2 * no_load_flow(gate)]
            )
            water = plant.water.density * plant.gravity * gate.rated_flow * gate.rated_head
            efficiencies = gate.rated_power / water * (1 + windage(gate) * (1 - 1 / flows))
        yield _curve(name, "efficiency_curve", flows, efficiencies, _EFFICIENCY, most=0.995)


def _curve(
    name: str, key: str, rows: Vector, values: Vector, size: float, most: float = math.inf
) -> Parameter:
    """The rows err together in size, and each like its neighbours, the small ones more."""
    free = values > 0
    near = np.exp(-np.abs(rows[free, None] - rows[free]) / _CURVE_REACH)
    shape = _CURVE_SHAPE / np.sqrt(np.maximum(rows[free], 0.01))
    covariance = size**2 + np.outer(shape, shape) * near
    spread = np.sqrt(np.diag(covariance))

    def write(entry: Entry, fitted: list[float]) -> Entry:
        column = values.copy()
        column[free] = np.minimum(fitted, most)
        if key == "flow_curve":
            column = np.maximum.accumulate(column)
        given = entry.get(key) or ()
        first = [row[0] for row in given] if len(given) == len(rows) else rows.tolist()
        return {key: [[row, float(value) or 0] for row, value in zip(first, column, strict=True)]}

    correlation = covariance / np.outer(spread, spread)
    at = tuple(rows[free].tolist())
    return Parameter(
        name, key, values[free], spread, write, most=most, rows=at, correlation=correlation
    )
