"""The plant file as the API describes it: SI numbers, ready to draw."""

import numpy as np
from numpy.typing import NDArray

from hydrotwin.api.models import (
    ElementDescription,
    PipeDescription,
    PlantDescription,
    SignalDescription,
)
from hydrotwin.live.hub import Hub
from hydrotwin_schemas.elements.base import Element
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.site import Limits
from hydrotwin_schemas.units import conversion


def describe(plant_id: str, hub: Hub, limits: Limits) -> PlantDescription:
    plant, layout = hub.plant, hub.layout
    scalars = layout.addresses[: layout.heads.start]
    return PlantDescription(
        id=plant_id,
        name=plant.name,
        period=hub.period,
        gravity=plant.gravity,
        density=plant.water.density,
        elements={name: _element(part) for name, part in plant.elements.items()},
        pipes={
            name: _pipe(plant, pipe, layout.stations[name])
            for name, pipe in plant.all(Pipe).items()
        },
        signals={name: _signal(plant, name) for name in plant.signals},
        units={address: plant.address(address).dimension.value for address in scalars},
        limits=dict(limits),
    )


def _element(part: Element) -> ElementDescription:
    given = dict(part)
    sizes = {key: value for key, value in given.items() if type(value) in (int, float)}
    if weir := given.get("weir"):
        sizes["crest"] = weir.crest
    return ElementDescription(
        type=given["type"], nodes=list(part.nodes), sizes=sizes, inputs=list(part.inputs)
    )


def _pipe(plant: Plant, pipe: Pipe, positions: NDArray[np.float64]) -> PipeDescription:
    weight = plant.gravity * plant.water.density
    elevation = pipe.along("elevation", positions)
    design = pipe.along("max_pressure", positions) if pipe.max_pressure else None
    wall = pipe.along("wall_thickness", positions) if pipe.wall_thickness else None
    vapour = plant.water.vapour_pressure - plant.atmosphere
    return PipeDescription(
        start=pipe.start,
        end=pipe.end,
        length=pipe.length,
        position=positions.tolist(),
        elevation=elevation.tolist(),
        diameter=pipe.along("diameter", positions).tolist(),
        wall_thickness=None if wall is None else wall.tolist(),
        design_head=None if design is None else (elevation + design / weight).tolist(),
        vapour_head=(elevation + vapour / weight).tolist(),
        axis=list(zip(*pipe.corners("elevation"), strict=True)),
    )


def _signal(plant: Plant, name: str) -> SignalDescription:
    signal = plant.signals[name]
    address = plant.address(signal.address)
    factor, shift = conversion(signal.unit, address.dimension)
    return SignalDescription(
        address=signal.address,
        role="drives" if signal.drives else "measures",
        element=address.element,
        position=address.position,
        si_unit=address.dimension.value,
        unit=signal.unit,
        factor=factor,
        shift=shift,
        sigma=signal.sigma * factor,
    )
