"""A plant with one of its sizes varied, as in `unit*.closing_time=10s:40s:7`."""

import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.fields import Measure
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Dimension

MOST_VALUES = 50
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII)
_EXAMPLE = "such as unit*.closing_time=10s:40s:7 or surge_tank.area=15m2,20m2,30m2"


class Sweep(NamedTuple):
    name: str
    unit: str
    values: list[float]
    """Rising, in `unit`."""
    plants: list[Plant]


def parse_sweep(plant: Plant, text: str) -> Sweep:
    """Every value is checked like a plant file, before anything is run."""
    try:
        name, _, given = (part.strip() for part in text.partition("="))
        pattern, *keys = name.split(".")
        if not (keys and given):
            raise InputError(f"write ELEMENT.KEY=VALUES, {_EXAMPLE}")
        values, unit = _values(given)
        elements = _elements(plant, pattern, keys[0])
        plants = [
            _varied(plant, elements, keys, f"{value:.12g} {unit}".strip()) for value in values
        ]
    except InputError as error:
        raise InputError(f"the sweep '{text[:100]}': {error}") from None
    return Sweep(name, unit, values, plants)


def _values(text: str) -> tuple[list[float], str]:
    parts, count = text.split(","), None
    if ":" in text:
        *parts, last = text.split(":")
        if len(parts) != 2 or not re.fullmatch(r"[0-9]{1,6}", last.strip()):
            raise InputError(f"write a range as FIRST:LAST:COUNT, {_EXAMPLE}")
        count = int(last)
    matches = [match for part in parts if (match := _NUMBER.fullmatch(part.strip()))]
    if len(matches) < len(parts) or len({match[2] for match in matches}) > 1:
        raise InputError(f"give each value as a number with the same unit, {_EXAMPLE}")
    values = [float(match[1]) for match in matches]
    if not np.isfinite(values).all():
        raise InputError("a value is too large")
    if count is not None:
        values = np.linspace(values[0], values[1], min(count, MOST_VALUES + 1)).tolist()
    if not 2 <= len(set(values)) <= MOST_VALUES:
        raise InputError(f"give between 2 and {MOST_VALUES} different values")
    return sorted(set(values)), matches[0][2]


def _elements(plant: Plant, patterns: str, key: str) -> list[str]:
    chosen = []
    for pattern in map(str.strip, patterns.split(",")):
        named = [name for name in plant.elements if fnmatchcase(name, pattern)]
        if not named:
            raise InputError(f"there is no element '{pattern}'; {suggest(pattern, plant.elements)}")
        # A pattern may also match elements of other kinds. If none has the key, checking says so.
        chosen += [n for n in named if key in type(plant.elements[n]).model_fields] or named[:1]
    return chosen


def _varied(plant: Plant, elements: list[str], keys: Sequence[str], value: str) -> Plant:
    data = plant.model_dump(by_alias=True, exclude_unset=True, warnings=False)
    for name in elements:
        section: Any = data["elements"][name]
        law = section.get("closing_law")
        for key in keys[:-1]:
            section = section.get(key)
            if not isinstance(section, dict):
                raise InputError(f"{name} has no section '{key}'")
        section[keys[-1]] = value
        if law and list(keys) == ["closing_time"]:
            section |= {"closing_time": None, "closing_law": _stretched(plant, name, value)}
    return Plant.from_data(data)


def _stretched(plant: Plant, name: str, closing_time: str) -> list[tuple[str, float]]:
    """A closing law keeps its shape."""
    try:
        seconds = Measure(Dimension.TIME, above=0).parse(closing_time)
    except ValueError as error:
        raise InputError(str(error)) from None
    rows = plant.all(Stroked)[name].stroke or ()
    return [(f"{time * seconds / rows[-1][0]!r} s", opening) for time, opening in rows]
