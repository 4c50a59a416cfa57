"""A signal of the plant's control system, and what it stands for in the model."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import Section, Time


class Signal(Section):
    """The true value, in `unit`, is reading × `scale` + `offset`."""

    drives: str | None = None
    """The address of the boundary that it sets, such as an opening or a reservoir's level."""
    measures: str | None = None
    """The address of the quantity that it measures."""
    unit: str
    """Of its value; "1" for a fraction or a state."""
    sigma: Annotated[float, Field(gt=0)]
    """Standard deviation of its noise, in `unit`."""
    absolute: bool = False
    """The pressure includes the atmosphere's."""
    scale: float = 1.0
    """Multiplies the reading."""
    offset: float = 0.0
    """Is added after `scale`, in `unit`."""
    range: tuple[float, float] | None = None
    """The readings at which the sensor saturates; at or past them, the true value is unknown."""
    delay: Annotated[Time, Field(le=600)] = 0.0
    """How much later than the plant the reading is."""
    average: Annotated[Time, Field(le=600)] = 0.0
    """The reading is the mean over this much time before it."""

    @property
    def address(self) -> str:
        return self.drives or self.measures or ""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if bool(self.drives) == bool(self.measures):
            raise InputError("a signal either 'drives' or 'measures' an address")
        if self.scale == 0:
            raise InputError("must not be zero", path=("scale",))
        if self.range and self.range[0] >= self.range[1]:
            raise InputError("give the lower end first", path=("range",))
        return self
