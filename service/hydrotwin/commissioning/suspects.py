"""The slips of commissioning, and which of them would explain a reading."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, get_args

from hydrotwin.commissioning.expectations import Expectation
from hydrotwin.commissioning.neighbours import SHIFTS, shifted
from hydrotwin.commissioning.survey import Heard
from hydrotwin_connectors.modbus.registers import decode
from hydrotwin_schemas.modbus_source import Kind, Order
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Dimension, conversion

_UNITS = {
    Dimension.RATIO: ("1", "%"),
    Dimension.LENGTH: ("m", "cm", "mm", "ft"),
    Dimension.PRESSURE: ("bar", "kPa", "MPa", "Pa", "mH2O", "psi", "mbar"),
    Dimension.FLOW: ("m3/s", "l/s", "m3/h", "cfs"),
    Dimension.POWER: ("MW", "kW", "W"),
    Dimension.ROTATION: ("rpm", "rad/s", "1/s"),
    Dimension.FREQUENCY: ("Hz", "mHz"),
}


class Suspect(NamedTuple):
    remedy: str
    value: float
    """What the signal would then be, in SI."""
    shift: int = 0
    """Of its address."""


def is_garbled(heard: Heard) -> bool:
    """Swapped words make a float's exponent out of its last digits."""
    if heard.point is None or not heard.point.kind.startswith("float") or not heard.registers:
        return False
    raw = abs(decode(heard.point._replace(scale=1.0, offset=0.0), heard.registers))
    return not (raw == 0 or 1e-15 < raw < 1e12)


def explain(plant: Plant, name: str, heard: Heard, expected: Expectation) -> list[Suspect]:
    """The likeliest changes that would bring the signal into its range, the closest first."""
    # Any large enough divisor brings a reading to nothing, which proves little.
    telling = not expected.admits(0.0) or expected.model is None
    groups = [_other_decodings(plant, name, heard)]
    if telling and not is_garbled(heard):
        groups += [
            other_units(plant, name, heard.reading),
            _other_scales(plant, name, heard.reading),
        ]
    for group in groups:
        if fitting := _fitting(group, expected):
            return fitting[:2]
    return []


def other_addresses(
    plant: Plant, name: str, heard: Mapping[str, Heard], expected: Expectation
) -> list[Suspect]:
    """Both may fit, as where sister units lie side by side."""
    suspects = [
        Suspect(f"an address {SHIFTS[shift]}", in_si(plant, name, other.reading), shift)
        for shift, other in shifted(heard, name)
        if not is_garbled(other)
    ]
    return _fitting(suspects, expected)


def _fitting(suspects: Iterable[Suspect], expected: Expectation) -> list[Suspect]:
    middle = (expected.low + expected.high) / 2
    fitting = [suspect for suspect in suspects if expected.admits(suspect.value)]
    return sorted(fitting, key=lambda suspect: abs(suspect.value - middle))


def in_si(plant: Plant, name: str, reading: float) -> float:
    factor, shift = plant.conversion(name)
    return factor * reading + shift


def _other_decodings(plant: Plant, name: str, heard: Heard) -> Iterator[Suspect]:
    point = heard.point
    if point is None or point.kind == "bit" or not heard.registers:
        return
    kinds = [kind for kind in get_args(Kind) if point._replace(kind=kind).width == point.width]
    for kind in sorted(set(kinds) - {"bit"}):
        for order in get_args(Order) if point.width > 1 else (point.order, "ABCD", "BADC"):
            other = point._replace(kind=kind, order=order)
            changes = [f"'type: {kind}'"] * (kind != point.kind)
            changes += [f"'order: {order}'"] * (order != point.order)
            # Two slips at once explain too much.
            if len(changes) == 1 and not is_garbled(Heard(point=other, registers=heard.registers)):
                reading = decode(other, heard.registers)
                # These registers are the last that came, and may fit by chance as they are.
                if reading != decode(point, heard.registers):
                    yield Suspect(f"{changes[0]} in its tag", in_si(plant, name, reading))


def other_units(plant: Plant, name: str, reading: float) -> Iterator[Suspect]:
    signal = plant.signals[name]
    dimension = plant.address(signal.address).dimension
    gauge = -plant.atmosphere if signal.absolute else 0.0
    for unit in _UNITS.get(dimension, ()):
        factor = conversion(unit, dimension).factor
        if not math.isclose(factor, conversion(signal.unit, dimension).factor):
            value = factor * (reading * signal.scale + signal.offset) + gauge
            yield Suspect(f"'unit: {unit}' in the plant file", value)


def _other_scales(plant: Plant, name: str, reading: float) -> Iterator[Suspect]:
    signal = plant.signals[name]
    for factor in -1, 1e-3, 0.01, 0.1, 10, 100, 1000:
        remedy = f"'scale: {signal.scale * factor:g}' in the plant file"
        yield Suspect(remedy, in_si(plant, name, reading * factor))
    if plant.address(signal.address).dimension is Dimension.PRESSURE:
        shift = plant.atmosphere if signal.absolute else -plant.atmosphere
        remedy = f"'absolute: {str(not signal.absolute).lower()}' in the plant file"
        yield Suspect(remedy, in_si(plant, name, reading) + shift)
