"""What all elements of a plant have in common."""

from typing import ClassVar, Self

from pydantic import Field, model_validator

from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.fields import Level, Name, Section
from hydrotwin_schemas.units import Dimension

Quantities = dict[str, Dimension]


class Element(Section):
    INPUTS: ClassVar[Quantities] = {}
    """What a signal can drive or a scenario can schedule."""
    OUTPUTS: ClassVar[Quantities] = {}
    """What the model computes."""
    PARAMETERS: ClassVar[Quantities] = {}
    """Departures from the drawings, which the twin can learn."""

    @property
    def nodes(self) -> tuple[str, ...]:
        raise NotImplementedError

    @property
    def inputs(self) -> Quantities:
        return self.INPUTS

    @property
    def outputs(self) -> Quantities:
        return self.OUTPUTS

    @property
    def quantities(self) -> Quantities:
        return self.inputs | self.outputs | self.PARAMETERS

    def need_one_of(self, *keys: str) -> None:
        given = [key for key in keys if getattr(self, key) is not None]
        if not given:
            raise InputError(f"give one of {', '.join(keys)}")
        if len(given) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both", path=(given[1],))


class AtNode(Element):
    node: Name
    """The node that it stands at."""

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.node,)


class Between(Element):
    start: Name = Field(alias="from")
    """The node that positive flow comes from."""
    end: Name = Field(alias="to")
    """The node that positive flow goes to."""

    @property
    def nodes(self) -> tuple[str, ...]:
        return (self.start, self.end)


class InLineOrOutlet(Element):
    """Stands between two nodes, or discharges from one to the air."""

    node: Name | None = None
    """The node from which it discharges to the air."""
    elevation: Level | None = None
    """Where it discharges to the air."""
    start: Name | None = Field(None, alias="from")
    """Its upstream node, when it stands in line."""
    end: Name | None = Field(None, alias="to")
    """Its downstream node, when it stands in line."""

    @property
    def nodes(self) -> tuple[str, ...]:
        return tuple(node for node in (self.node, self.start, self.end) if node is not None)

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        in_line = self.start is not None and self.end is not None and self.node is None
        outlet = self.node is not None and self.start is None and self.end is None
        if not (in_line or outlet):
            raise InputError("give either 'node' and 'elevation', or 'from' and 'to'")
        if outlet and self.elevation is None:
            raise InputError("an outlet to the air needs its elevation", path=("elevation",))
        return self
