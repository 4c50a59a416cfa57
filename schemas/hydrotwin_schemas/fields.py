"""The building blocks of every file's schema: sections, names, quantities and tables."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, WithJsonSchema
from pydantic_core import core_schema

from hydrotwin_schemas.units import UNITLESS, Dimension, parse_quantity


class Section(BaseModel):
    """A mapping in a user's file. Attribute docstrings become the file reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )


@dataclass(frozen=True)
class Measure:
    """Marks a float that is written with its unit and held in SI."""

    dimension: Dimension
    above: float | None = None
    least: float | None = None
    most: float | None = None

    def parse(self, given: object) -> float:
        value = parse_quantity(given, self.dimension)
        unit = "" if self.dimension is Dimension.RATIO else f" {self.dimension.value}"
        if self.above is not None and value <= self.above:
            raise ValueError(f"must be above {self.above:g}{unit}, not {given}")
        if self.least is not None and value < self.least:
            raise ValueError(f"must be at least {self.least:g}{unit}, not {given}")
        if self.most is not None and value > self.most:
            raise ValueError(f"must be at most {self.most:g}{unit}, not {given}")
        return value

    def _write(self, value: float) -> float | str:
        return value if self.dimension is Dimension.RATIO else f"{value!r} {self.dimension.value}"

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        write = core_schema.plain_serializer_function_ser_schema(self._write)
        return core_schema.no_info_plain_validator_function(self.parse, serialization=write)

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        if self.dimension in UNITLESS:
            return {"type": ["number", "string"], "x-unit": self.dimension.value}
        return {"type": "string", "pattern": r"^\s*[-+.\d]", "x-unit": self.dimension.value}


Ratio = Annotated[float, Measure(Dimension.RATIO)]
PositiveRatio = Annotated[float, Measure(Dimension.RATIO, above=0)]
NonNegativeRatio = Annotated[float, Measure(Dimension.RATIO, least=0)]
Fraction = Annotated[float, Measure(Dimension.RATIO, least=0, most=1)]
Efficiency = Annotated[float, Measure(Dimension.RATIO, above=0, most=1)]
Level = Annotated[float, Measure(Dimension.LENGTH)]
Length = Annotated[float, Measure(Dimension.LENGTH, above=0)]
Distance = Annotated[float, Measure(Dimension.LENGTH, least=0)]
Area = Annotated[float, Measure(Dimension.AREA, above=0)]
Time = Annotated[float, Measure(Dimension.TIME, least=0)]
Duration = Annotated[float, Measure(Dimension.TIME, above=0)]
Flow = Annotated[float, Measure(Dimension.FLOW, least=0)]
RatedFlow = Annotated[float, Measure(Dimension.FLOW, above=0)]
Pressure = Annotated[float, Measure(Dimension.PRESSURE, above=0)]
Power = Annotated[float, Measure(Dimension.POWER, above=0)]
Speed = Annotated[float, Measure(Dimension.ROTATION, above=0)]
Frequency = Annotated[float, Measure(Dimension.FREQUENCY, least=0)]
Density = Annotated[float, Measure(Dimension.DENSITY, above=0)]
Loss = Annotated[float, Measure(Dimension.LOSS, least=0)]


def _check_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,63}", name):
        raise ValueError(f"'{name[:70]}' is no valid name: use up to 64 letters, digits, _ and -")
    return name


Name = Annotated[str, AfterValidator(_check_name)]


def _check_format(given: object) -> object:
    if re.fullmatch(r"[2-9]|[1-9]\d", str(given)):
        raise ValueError(f"must be 1; a file of format {given} needs a newer hydrotwin")
    return 1 if given == "1" else given


Format = Annotated[Literal[1], BeforeValidator(_check_format)]

# A quantity whose dimension follows from an address, and is parsed once that is known.
Written = Annotated[Any, WithJsonSchema({"type": ["number", "string"]})]


# Over which a sudden change of size is spread, in metres.
LEDGE = 1e-3


def rising(what: str, step: float = 0.0) -> AfterValidator:
    """A table's first column must rise from row to row.

    With `step`, two rows at one place make a sudden change, which is spread over that much.
    """

    def check(given: Sequence[tuple[float, ...]]) -> Sequence[tuple[float, ...]]:
        if len(given) < 2:
            raise ValueError("a table needs at least two rows")
        rows = list(given)
        for i in range(1, len(rows) - 1):
            if given[i][0] == given[i + 1][0]:
                rows[i] = (given[i][0] - step, *given[i][1:])
        for row, (before, after) in enumerate(pairwise(rows), start=2):
            if after[0] <= before[0]:
                raise ValueError(f"the {what} must rise from row to row, and row {row} does not")
        return tuple(rows)

    return AfterValidator(check)


@dataclass(frozen=True)
class ByShape:
    """Marks a union whose member is told by the value's shape, so that errors concern just it.

    `choose` gives the member's position in the union.
    """

    choose: Callable[[Any], int]

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> core_schema.CoreSchema:
        members = {f"<{i}>": handler.generate_schema(arg) for i, arg in enumerate(source.__args__)}
        return core_schema.tagged_union_schema(members, lambda given: f"<{self.choose(given)}>")


def _is_list(given: Any) -> bool:
    return isinstance(given, list | tuple)


VALUE_OR_LIST = ByShape(lambda given: int(_is_list(given)))
VALUE_PAIR_OR_TABLE = ByShape(
    lambda given: 0 if not _is_list(given) else 2 if given and _is_list(given[0]) else 1
)
