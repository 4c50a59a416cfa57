"""A copy of the twin's state, to be run into the future elsewhere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hydrotwin_schemas.elements.machines import Kaplan, Pelton
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.valves import ReliefValve
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.snapshot import Status
from hydrotwin_solvers.hydraulics.grid import Grid, fitted_grid
from hydrotwin_solvers.hydraulics.kernel.records import SET_ABOVE, UNSET, Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.studies.periods import Periods


@dataclass(frozen=True)
class Fork:
    """Shares nothing that the twin changes, and can be sent to another process."""

    plant: Plant
    periods: Periods
    t: float
    status: Status
    reason: str
    grid: Grid
    states: Vector
    """[member, slot] of `model`: the best estimate, then equally likely states."""

    @cached_property
    def model(self) -> Model:
        return Model(self.plant, self.grid)

    def fitted(
        self,
        time_step: float | None = None,
        output_step: float | None = None,
        reaches: int = 400,
        own: Model | None = None,
    ) -> tuple[Model, Vector]:
        """The best estimate on a grid fitted to its wave speeds, where fronts stay sharp.

        `own` saves building `model`, for a caller that has kept one like it.
        """
        own = own or self.model
        ratios = {
            name: float(self.states[0, own.slots[f"{name}.wave_speed_ratio"]])
            for name in self.plant.all(Pipe)
        }
        grid = fitted_grid(
            self.plant,
            time_step,
            reaches=reaches,
            output_step=output_step,
            wave_speed_ratios=ratios,
        )
        model = Model(self.plant, grid)
        return model, model.adopt(own, self.states[:1])[0]

    def unusable(self) -> str:
        """Why nothing can be predicted from this state; empty if something can."""
        if self.status == "starting":
            return f"The twin is still starting. {self.reason}".strip()
        return "" if np.isfinite(self.states).all() else "The twin has lost the plant's state."

    def doubts(self) -> list[str]:
        if self.status == "tracking":
            return []
        return [f"The state that this starts from is uncertain. {self.reason}".strip()]


def release(model: Model, states: Vector) -> None:
    """Hand back to the model what signals have been driving, but follows from other things.

    Otherwise a relief valve would stay shut through a trip, and runner blades off their cam.
    """
    for name, part in model.plant.elements.items():
        if isinstance(part, ReliefValve | Kaplan):
            follower = "opening" if isinstance(part, ReliefValve) else "blade"
            states[:, model.input_slot(f"{name}.{follower}")] = UNSET
        elif isinstance(part, Pelton) and part.injectors > 1:
            # Signals may have set each needle, and never the unit's own input.
            opening = states[:, model.slots[f"{name}.opening"]]
            needles = [model.input_slot(f"{name}.needle{i + 1}") for i in range(part.injectors)]
            if (states[0, needles] > SET_ABOVE).all():
                states[:, model.input_slot(f"{name}.opening")] = opening


def spread(members: Vector) -> Vector:
    """The standard deviation over the first axis, without members that broke down."""
    sound = members[np.isfinite(members.reshape(len(members), -1)).all(axis=1)]
    return np.asarray(sound.std(axis=0, ddof=1) if len(sound) > 1 else np.zeros(members.shape[1:]))
