"""A machine's characteristic as its maker tabulates it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import Fraction, Length, Ratio, Section


class Curve(Section):
    """The characteristic at one opening."""

    opening: Fraction = 1.0
    """Of the guide vanes."""
    blade: Fraction | None = None
    """Position of a Kaplan or bulb runner's blades, from 0 to 1."""
    points: Annotated[tuple[tuple[Ratio, Ratio, Ratio], ...], Field(min_length=3)]
    """Rows in the order of the curve; `form` says what they hold."""


class Characteristic(Section):
    """Flow and torque over speed, for each opening."""

    form: Literal["unit", "iec", "suter"]
    """`unit`: n11 in rpm, Q11 in m³/s, T11 in N·m. `iec`: n_ED, Q_ED, T_ED. Both count turbine
    flow and rotation as positive. `suter`: the angle atan2(speed, flow) in radians, WH and WB,
    relative to the rated point, which lies at π/4."""
    diameter: Length | None = None
    """The reference diameter of `unit` and `iec` factors."""
    curves: Annotated[tuple[Curve, ...], Field(min_length=1)]
    """One for each opening, or for each pair of opening and blade position."""

    @model_validator(mode="after")
    def _check_curves(self) -> Self:
        if self.form != "suter" and self.diameter is None:
            raise InputError(f"{self.form} factors need their diameter", path=("diameter",))
        given = [(curve.blade, curve.opening) for curve in self.curves]
        for row, (blade, opening) in enumerate(given):
            if (blade, opening) in given[:row]:
                raise InputError("repeats an earlier curve's opening", path=("curves", row))
            if (blade is None) != (given[0][0] is None):
                raise InputError("give 'blade' on every curve or on none", path=("curves", row))
            if opening == 0:
                cause = "leave out the shut position: nothing flows there"
                raise InputError(cause, path=("curves", row))
        return self
