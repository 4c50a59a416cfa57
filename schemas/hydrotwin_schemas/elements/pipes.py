"""Pipes, tunnels and local losses."""

from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import model_validator

from hydrotwin_schemas.condition import Fatigue
from hydrotwin_schemas.elements.base import Between, Quantities
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import (
    LEDGE,
    VALUE_PAIR_OR_TABLE,
    Distance,
    Duration,
    Length,
    Level,
    Loss,
    Measure,
    NonNegativeRatio,
    Pressure,
    Section,
    rising,
)
from hydrotwin_schemas.units import Dimension

LevelProfile = Annotated[
    Level | tuple[Level, Level] | Annotated[tuple[tuple[Distance, Level], ...], rising("distance")],
    VALUE_PAIR_OR_TABLE,
]
SizeProfile = Annotated[
    Length
    | tuple[Length, Length]
    | Annotated[tuple[tuple[Distance, Length], ...], rising("distance", LEDGE)],
    VALUE_PAIR_OR_TABLE,
]
PressureProfile = Annotated[
    Pressure
    | tuple[Pressure, Pressure]
    | Annotated[tuple[tuple[Distance, Pressure], ...], rising("distance", LEDGE)],
    VALUE_PAIR_OR_TABLE,
]
ProfileKey = Literal["diameter", "elevation", "wall_thickness", "max_pressure"]
PoissonRatio = Annotated[float, Measure(Dimension.RATIO, least=0, most=0.5)]


class Wall(Section):
    """What surrounds the water, from which the wave speed follows: a wall, rock, or both."""

    modulus: Pressure | None = None
    """Young's modulus of the wall or liner, whose thickness is `wall_thickness`."""
    poisson_ratio: PoissonRatio = 0.3
    """Of the wall, which is taken as anchored against axial movement."""
    rock_modulus: Pressure | None = None
    """Deformation modulus of the rock around a tunnel or an embedded liner."""
    rock_poisson_ratio: PoissonRatio = 0.25
    """Of the rock."""


class Pipe(Between):
    """A pressurised pipe, shaft or tunnel.

    A size along it is one value, a pair from start to end, or rows of distance and value,
    in which two rows at one distance make a step.
    """

    ALONG: ClassVar[Quantities] = {
        "head": Dimension.LENGTH,
        "pressure": Dimension.PRESSURE,
        "flow": Dimension.FLOW,
        "velocity": Dimension.VELOCITY,
        "stress": Dimension.PRESSURE,
    }
    OUTPUTS = {"cavity_volume": Dimension.VOLUME}
    PARAMETERS = {"friction_ratio": Dimension.RATIO, "wave_speed_ratio": Dimension.RATIO}

    type: Literal["pipe"]
    length: Length
    """Along its axis."""
    diameter: SizeProfile
    """Inner diameter."""
    elevation: LevelProfile
    """Of its axis."""
    wave_speed: Annotated[float, Measure(Dimension.VELOCITY, least=1, most=3000)] | None = None
    """Speed of pressure waves. Give this or `wall`."""
    wall: Wall | None = None
    """The materials from which the wave speed follows."""
    friction_factor: Annotated[float, Measure(Dimension.RATIO, least=0, most=10)] | None = None
    """Darcy's factor. Give this, `roughness` or `strickler`."""
    roughness: Distance | None = None
    """Equivalent sand roughness, for Colebrook's equation."""
    strickler: Annotated[float, Measure(Dimension.STRICKLER, above=0)] | None = None
    """Strickler's coefficient, the inverse of Manning's. Its unit may be left out."""
    local_loss: NonNegativeRatio = 0.0
    """Sum of the loss coefficients of its bends and fittings, in velocity heads."""
    unsteady_friction: bool = False
    """Add the wall shear that changing flow causes."""
    wall_damping: Duration | None = None
    """Retardation time of a viscoelastic wall; a wave of angular frequency ω decays at τω²/2."""
    wall_thickness: SizeProfile | None = None
    """Needed for stress, fatigue and `wall.modulus`."""
    max_pressure: PressureProfile | None = None
    """The design pressure line, gauge."""
    fatigue: Fatigue | None = None
    """Count the fatigue of its wall."""

    def along(self, key: ProfileKey, positions: ArrayLike) -> NDArray[np.float64]:
        """A size at distances from the start."""
        distances, values = self.corners(key)
        return np.asarray(np.interp(np.asarray(positions, dtype=float), distances, values))

    def corners(self, key: ProfileKey) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The distances and values between which a size runs linearly."""
        given = np.asarray(getattr(self, key), dtype=float)
        if given.ndim == 2:
            return given[:, 0], given[:, 1]
        return np.array([0.0, self.length]), np.broadcast_to(given, 2)

    def stress_per_pressure(self, positions: ArrayLike) -> NDArray[np.float64]:
        """Hoop stress σ = K·p·D/(2e), with K the stress concentration that `fatigue` states."""
        concentration = self.fatigue.stress_concentration if self.fatigue else 1.0
        thickness = self.along("wall_thickness", positions)
        return concentration * self.along("diameter", positions) / (2 * thickness)

    @model_validator(mode="after")
    def _check_walls(self) -> Self:
        self.need_one_of("friction_factor", "roughness", "strickler")
        self.need_one_of("wave_speed", "wall")
        if self.wall and self.wall.modulus is None and self.wall.rock_modulus is None:
            raise InputError("give modulus, rock_modulus or both", path=("wall",))
        for key, needs in ("wall", self.wall and self.wall.modulus), ("fatigue", self.fatigue):
            if needs and self.wall_thickness is None:
                raise InputError("this needs the pipe's wall_thickness", path=(key,))
        if self.fatigue:
            self.fatigue.check_on(self.length, self.max_pressure is not None)
        if self.roughness and self.roughness >= self.corners("diameter")[1].min() / 2:
            raise InputError("the roughness fills the pipe; is it in mm?", path=("roughness",))
        return self

    @model_validator(mode="after")
    def _check_profiles(self) -> Self:
        for key in "diameter", "elevation", "wall_thickness", "max_pressure":
            if getattr(self, key) is None:
                continue
            distances, _ = self.corners(key)
            if distances[0] != 0 or abs(distances[-1] - self.length) > 1e-6 * self.length:
                cause = f"the rows must run from 0 m to the pipe's length, {self.length:g} m"
                raise InputError(cause, path=(key,))
        # One percent spares a vertical shaft whose figures are rounded.
        climb = np.abs(np.diff(self.corners("elevation")[1])).sum()
        if climb > 1.01 * self.length:
            cause = f"a pipe {self.length:g} m long cannot rise or fall by {climb:g} m"
            raise InputError(cause, path=("elevation",))
        return self


class LocalLoss(Between):
    """A trash rack, an orifice or any other loss at one place."""

    OUTPUTS = {"flow": Dimension.FLOW, "head_loss": Dimension.LENGTH}
    PARAMETERS = {"loss_ratio": Dimension.RATIO}

    type: Literal["loss"]
    loss: Loss
    """Head loss over flow squared."""
    reverse_loss: Loss | None = None
    """The same for reverse flow, where it differs."""
