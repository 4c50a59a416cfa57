"""The kernel's records for pipes, free surfaces and the devices without an opening."""

import math

import numpy as np

from hydrotwin_schemas.elements.pipes import LocalLoss, Pipe
from hydrotwin_schemas.elements.surfaces import (
    AirCushion,
    Forebay,
    Gallery,
    Reservoir,
    Storage,
    Weir,
)
from hydrotwin_schemas.elements.valves import AirValve
from hydrotwin_schemas.fields import LEDGE
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics import pipe_properties
from hydrotwin_solvers.hydraulics.assembly import Assembly
from hydrotwin_solvers.hydraulics.kernel import records
from hydrotwin_solvers.hydraulics.kernel.records import Vector


def vapour_depth(plant: Plant) -> float:
    """How far the head can fall below a pipe's axis before the water boils."""
    return (plant.atmosphere - plant.water.vapour_pressure) / (plant.water.density * plant.gravity)


def add_site(parts: Assembly) -> None:
    plant = parts.plant
    density, frequency = plant.water.density, plant.grid_frequency
    state = parts.block("the site", records.SITE_STATE, density=density, frequency=frequency)
    parts.slots["water.density"] = parts.slots.pop("the site.density")
    parts.slots["grid.frequency"] = parts.slots.pop("the site.frequency")
    parts.add(
        "site",
        "",
        state=state,
        points=parts.points,
        gravity=plant.gravity,
        atmosphere=plant.atmosphere,
        viscosity=plant.water.viscosity,
        nominal_density=density,
        nominal_frequency=frequency,
    )


def add_reservoir(parts: Assembly, name: str, reservoir: Reservoir) -> None:
    state = parts.block(name, records.RESERVOIR_STATE, level=reservoir.level)
    parts.row("nodes", reservoir.node)["reservoir"] = state


def add_pipe(parts: Assembly, name: str, pipe: Pipe) -> None:
    plant, cut = parts.plant, parts.grid.pipes[name]
    first = sum(span.stop - span.start for span in parts.spans.values())
    span = parts.spans[name] = slice(first, first + cut.reaches + 1)
    spacing, bores = pipe.length / cut.reaches, pipe_properties.diameters(pipe, cut.reaches)
    areas, diameter = math.pi * bores**2 / 4, float(bores.mean())
    resistance = spacing / (2 * plant.gravity * bores * areas**2)
    friction = pipe.friction_factor or 0.0
    if pipe.strickler:
        factors = pipe_properties.strickler_factor(pipe.strickler, bores, plant.gravity)
        friction = float(factors.mean())
        resistance *= factors / friction

    elevation = pipe.along("elevation", np.linspace(0, pipe.length, cut.reaches + 1))
    vapour = elevation - (vapour_depth(plant) if plant.water.column_separation else math.inf)
    parts.along["elevation"][span], parts.along["vapour_head"][span] = elevation, vapour
    reaches = slice(first, first + cut.reaches)
    parts.along["impedance"][reaches] = (cut.wave_speed / (plant.gravity * areas)).mean(axis=1)
    parts.along["resistance"][reaches] = resistance.mean(axis=1)

    row = parts.add(
        "pipes",
        name,
        state=parts.block(name, records.PIPE_STATE, wall_damping=pipe.wall_damping or 0.0),
        start=parts.nodes[pipe.start],
        end=parts.nodes[pipe.end],
        first=first,
        reaches=cut.reaches,
        uniform=bool(np.ptp(bores) == 0),
        reach_time=spacing / (cut.wave_speed * (1 + cut.adjustment)),
        spacing=spacing,
        diameter=diameter,
        friction_factor=friction,
        local_friction=pipe.local_loss * diameter / pipe.length,
        relative_roughness=-1.0 if pipe.roughness is None else pipe.roughness / diameter,
        highest_vapour_head=vapour.max(),
        inertia=float((pipe.length / (plant.gravity * areas)).mean()),
    )
    if cut.rigid or parts.steady:
        row["link"] = parts.link(name, pipe)
    if pipe.unsteady_friction:
        terms = pipe_properties.shear_terms(diameter, plant.water.viscosity, parts.grid.time_step)
        row["shear_terms"] = parts.table(*terms)
        row["shear_state"] = parts.reserve_array((records.SHEAR_TERMS + 1) * (cut.reaches + 1))
    storage = plant.gravity * float(areas.mean()) * pipe.length / cut.wave_speed**2
    for node, end in (pipe.start, 0), (pipe.end, -1):
        joint = parts.row("nodes", node)
        joint["vapour_head"] = max(joint["vapour_head"], vapour[end])
        joint["compliance"] += storage / 2 if cut.rigid else 0.0


def add_loss(parts: Assembly, name: str, loss: LocalLoss) -> None:
    reverse = loss.loss if loss.reverse_loss is None else loss.reverse_loss
    state, link = parts.block(name, records.LOSS_STATE), parts.link(name, loss)
    parts.add("losses", name, state=state, link=link, forward=loss.loss, reverse=reverse)


def add_air_valve(parts: Assembly, name: str, valve: AirValve) -> None:
    orifice = valve.discharge_coefficient * math.pi / 4
    parts.add(
        "air_valves",
        name,
        state=parts.block(name, records.AIR_VALVE_STATE),
        link=parts.link(name, valve),
        elevation=valve.elevation,
        inlet_area=orifice * valve.inlet_diameter**2,
        outlet_area=orifice * valve.outlet_diameter**2,
    )


def storage_table(plant: Plant, tank: Storage) -> tuple[Vector, Vector, Vector]:
    """Levels, areas and volumes from its lowest level to above its top, drained pipe included."""
    given = np.array(tank.area if isinstance(tank.area, tuple) else [(tank.bottom, tank.area)])
    inner = [level for level in given[:, 0] if tank.bottom < level < tank.top]
    levels = np.array([tank.bottom, *inner, tank.top, tank.top + 1])
    areas = np.interp(np.minimum(levels, tank.top), given[:, 0], given[:, 1])
    if isinstance(tank, Forebay) and tank.drains_into:
        pipe = plant.all(Pipe)[tank.drains_into]
        corners = np.union1d(pipe.corners("elevation")[0], pipe.corners("diameter")[0])[::-1]
        ends = np.column_stack([corners[:-1], corners[1:]])
        heights = pipe.along("elevation", ends)
        slopes = np.diff(heights) / -np.diff(ends)
        surfaces = math.pi * pipe.along("diameter", ends) ** 2 / 4 / slopes
        heights[:, 1] -= np.minimum(LEDGE, np.diff(heights)[:, 0] / 2)
        levels, areas = np.append(heights, levels), np.append(surfaces, areas)
    volumes = np.append(0, np.cumsum(np.diff(levels) * (areas[1:] + areas[:-1]) / 2))
    return levels, areas, volumes


def add_storage(parts: Assembly, name: str, tank: Storage) -> None:
    gravity, table = parts.plant.gravity, storage_table(parts.plant, tank)
    level, inflow = getattr(tank, "level", None), getattr(tank, "inflow", 0.0)
    row = parts.add(
        "storages",
        name,
        state=parts.block(name, records.STORAGE_STATE, level=level or 0.0, inflow=inflow or 0.0),
        link=parts.link(name, tank),
        areas=parts.table(*table),
        holds_level=level is not None and not isinstance(tank, AirCushion),
        balances=inflow is None,
        bottom=table[0][0],
        top=tank.top,
        crest=math.inf,
    )
    if tank.throttle:
        row |= {
            "inflow_loss": tank.throttle.inflow_loss,
            "outflow_loss": tank.throttle.outflow_loss,
        }
    if tank.riser:
        row["inertia"] = tank.riser.length / (gravity * math.pi * tank.riser.diameter**2 / 4)
    if isinstance(tank, AirCushion):
        row["polytropic_exponent"] = tank.polytropic_exponent
    else:
        # Above the top, water spills over the whole rim, taken as a circle.
        rim = Weir.model_construct(crest=tank.top, width=2 * math.sqrt(math.pi * table[1][-1]))
        weir = getattr(tank, "weir", None)
        row |= {"crest": (weir or rim).crest, "rim_factor": _weir_factor(rim, gravity)}
        row["weir_factor"] = _weir_factor(weir, gravity) if weir else 0.0
    if isinstance(tank, Gallery):
        cells = {f"cell{i}": 0.0 for i in range(records.GALLERY_CELLS)}
        row |= {"travel_time": tank.travel_time, "cells": parts.reserve(name, cells)}
    if isinstance(tank, Forebay) and tank.drains_into:
        parts.row("pipes", tank.drains_into)["basin"] = row["state"]
        # The surface moves down the pipe, so no vapour can form at its start.
        parts.row("nodes", tank.node)["vapour_head"] = -math.inf


def _weir_factor(weir: Weir, gravity: float) -> float:
    return 2 / 3 * weir.coefficient * weir.width * math.sqrt(2 * gravity)
