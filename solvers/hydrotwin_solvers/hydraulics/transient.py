"""Run one transient, and keep its series, extremes and envelopes."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Storage
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Envelope, Model
from hydrotwin_solvers.hydraulics.programme import Programme

MOST_VALUES = 100_000_000
_USUAL_MOST_ROWS = 100_000


class Extremes(NamedTuple):
    """Over every step, as [member, address]."""

    lowest: Vector
    lowest_at: Vector
    highest: Vector
    highest_at: Vector


class Observer(Protocol):
    """Sees the first member's values at every step, as [time, address], piece by piece."""

    addresses: list[str]

    def add(self, values: Vector, /) -> None: ...


@dataclass(frozen=True)
class Transient:
    model: Model
    addresses: tuple[str, ...]
    times: Vector
    values: Vector
    """[member, time, address]."""
    watched: tuple[str, ...]
    """The columns of `extremes`: the addresses, then the tanks' levels and the units' speeds."""
    extremes: Extremes
    initial_heads: Vector
    """[member, grid point]."""
    envelope: Envelope
    states: Vector
    """At the end."""

    def series(self, address: str, member: int = 0) -> Vector:
        return self.values[member, :, self.addresses.index(address)]

    @property
    def warnings(self) -> list[str]:
        """Why the result may not be trusted."""
        slots, notes = self.model.slots, []
        if not np.isfinite(self.states).all():
            return ["The solution broke down; a shorter time_step may help."]
        if steps := self.states[:, slots["the site.unconverged_steps"]].max():
            notes.append(f"At {steps:.0f} steps the devices' equations were not solved exactly.")
        for name in self.model.plant.all(Machine):
            if seconds := self.states[:, slots[f"{name}.time_off_chart"]].max():
                notes.append(f"{name} ran for {seconds:.3g} s beyond its tables, on an estimate.")
        for name in self.model.plant.all(Storage):
            if self.extremes.highest[:, self.watched.index(f"{name}.air_drawn")].max() > 0:
                notes.append(f"{name} ran empty. Air in the waterway is not modelled.")
        return notes


def usual_probes(plant: Plant) -> list[str]:
    """What an engineer looks at first."""
    gates = [part for part in plant.elements.values() if hasattr(part, "rated_flow")]
    fed = {node for gate in gates for node in gate.nodes}
    pipes = plant.all(Pipe)
    ends = [
        f"{name}.pressure@{end}"
        for name, pipe in pipes.items()
        for end, node in (("start", pipe.start), ("end", pipe.end))
        if node in fed
    ]
    probes = [f"{name}.level" for name in plant.all(Storage)]
    probes += ends or [f"{name}.pressure@end" for name in pipes]
    for name, part in plant.elements.items():
        quantities = ["opening", "flow"] if "opening" in part.inputs else []
        quantities += ["power"] * isinstance(part, Machine) + ["speed"] * _has_rotor(plant, name)
        probes += [f"{name}.{quantity}" for quantity in quantities]
    return probes


def run_transient(
    model: Model,
    states: Vector,
    programme: Programme,
    duration: float,
    addresses: Sequence[str] = (),
    output_step: float | None = None,
    progress: Callable[[float], None] | None = None,
    observer: Observer | None = None,
) -> Transient:
    """`states` is one state or an ensemble, and is left as it was."""
    states, plant = np.array(states, ndmin=2, order="C"), model.plant
    limited = [f"{name}.{q}" for name in plant.all(Storage) for q in ("level", "air_drawn")]
    limited += [f"{name}.speed" for name in plant.all(Machine) if _has_rotor(plant, name)]
    watched = (*addresses, *(address for address in limited if address not in addresses))
    times = _output_times(duration, output_step, model.time_step, len(states) * len(addresses))
    values = np.empty((len(states), len(times), len(addresses)))
    extremes = Extremes(
        *(np.full((len(states), len(watched)), v) for v in (np.inf, 0.0, -np.inf, 0.0))
    )
    heads, envelope = states[:, : model.points].copy(), model.envelope(states)

    filled, last = 0, None
    probes = model.probes([*watched, *(observer.addresses if observer else ())])
    for steps, piece in model.run(states, programme, duration, probes, envelope):
        if observer:
            observer.add(piece[0, :, len(watched) :])
        _widen(extremes, steps, piece[..., : len(watched)])
        piece = piece[..., : len(addresses)]
        if last is not None:
            steps, piece = np.append(last[0], steps), np.concatenate([last[1], piece], axis=1)
        reached = int(np.searchsorted(times, steps[-1] + 1e-6 * model.time_step, "right"))
        values[:, filled:reached] = _resample(times[filled:reached], steps, piece)
        filled, last = reached, (steps[-1], piece[:, -1:])
        if progress:
            progress(min(steps[-1] / duration, 1.0))
    return Transient(
        model, tuple(addresses), times, values, watched, extremes, heads, envelope, states
    )


def _has_rotor(plant: Plant, name: str) -> bool:
    return bool(getattr(plant.elements[name], "inertia", None))


def _output_times(
    duration: float, output_step: float | None, time_step: float, columns: int
) -> Vector:
    if not columns:
        return np.array([0.0, duration])
    step = output_step or time_step * math.ceil(duration / time_step / _USUAL_MOST_ROWS - 1e-9)
    if duration / step * columns > MOST_VALUES:
        raise InputError(
            f"the result would exceed {MOST_VALUES:,} values: give a longer output_step"
        )
    return np.append(np.arange(math.ceil(duration / step - 1e-6)) * step, duration)


def _resample(wanted: Vector, times: Vector, values: Vector) -> Vector:
    place = np.round(np.interp(wanted, times, np.arange(len(times))), 6)
    before = place.astype(int)
    after, share = np.minimum(before + 1, len(times) - 1), (place - before)[:, None]
    if not share.any():
        return values[:, before]
    return np.asarray(values[:, before] * (1 - share) + values[:, after] * share)


def _widen(extremes: Extremes, times: Vector, values: Vector) -> None:
    for best, at, pick, beats in (
        (extremes.lowest, extremes.lowest_at, np.argmin, np.less),
        (extremes.highest, extremes.highest_at, np.argmax, np.greater),
    ):
        rows = pick(values, axis=1)
        found = np.take_along_axis(values, rows[:, None], axis=1)[:, 0]
        better = beats(found, best)
        best[better], at[better] = found[better], times[rows[better]]
