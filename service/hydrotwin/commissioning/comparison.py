"""Sets what the signals delivered beside the model, and says what is likely to be wrong."""

import math
from collections import Counter
from dataclasses import dataclass, field

from hydrotwin.commissioning.expectations import Expectation, Expectations
from hydrotwin.commissioning.neighbours import SHIFTS, overlaps
from hydrotwin.commissioning.survey import Heard
from hydrotwin.commissioning.suspects import Suspect, explain, in_si, is_garbled, other_addresses
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import conversion


@dataclass
class Comparison:
    model: dict[str, float] = field(default_factory=dict)
    """By signal, in SI."""
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def in_own_unit(plant: Plant, name: str, value: float) -> str:
    signal = plant.signals[name]
    factor, shift = conversion(signal.unit, plant.address(signal.address).dimension)
    number = (value + plant.atmosphere * signal.absolute - shift) / factor
    return f"{number:.6g}" if signal.unit == "1" else f"{number:.6g} {signal.unit}"


def compare(plant: Plant, heard: dict[str, Heard]) -> Comparison:
    return _Comparer(plant, heard).run()


class _Comparer:
    def __init__(self, plant: Plant, heard: dict[str, Heard]) -> None:
        self._plant, self._heard = plant, heard
        self._expectations = Expectations(plant)
        self._values = {name: in_si(plant, name, one.reading) for name, one in heard.items()}
        self._result = Comparison()
        self._shifts: Counter[tuple[str | None, int]] = Counter()
        """By source and shift: the signals that it would put right, and no word order would."""

    def run(self) -> Comparison:
        self._result.problems += (
            f"{one} and {other} share a register: check their 'address' and 'type'."
            for one, other in overlaps(self._heard)
        )
        drivers = {
            name: self._judge(name, self._expectations.of_driver(name))
            for name, signal in self._plant.signals.items()
            # Other inputs have a usual value, which stands in for a missing tag.
            if signal.drives and (self._heard[name].source or self._sets_flow(name))
        }
        expected: dict[str, Expectation] = {}
        if unknown := [name for name, value in drivers.items() if math.isnan(value)]:
            self._result.notes.append(f"The model has no values without {', '.join(unknown)}.")
        else:
            try:
                expected = self._expect(drivers)
            except InputError as error:
                self._result.problems.append(f"With these driving signals, {error.cause}")
        for name, signal in self._plant.signals.items():
            if signal.measures:
                self._judge(name, expected.get(name))
        self._result.notes += (
            f"Several signals of {source} fit an address {SHIFTS[shift]}. Check 'addressing': "
            "plain addresses count from 0, and many register lists from 1."
            for (source, shift), count in self._shifts.items()
            if count > 1
        )
        return self._result

    def _sets_flow(self, name: str) -> bool:
        quantity = self._plant.address(self._plant.signals[name].address).quantity
        return quantity.startswith(("opening", "needle"))

    def _expect(self, drivers: dict[str, float]) -> dict[str, Expectation]:
        """An opening of 0.8 read as 0.8% is possible in itself; only the other signals tell."""
        expected = self._expectations.of_measurements(drivers)
        small = [
            name
            for name, value in drivers.items()
            if self._plant.signals[name].unit == "%" and 0 < value <= 0.0105
        ]
        if not (small and self._misfits(expected)):
            return expected
        other = self._expectations.of_measurements(drivers | {n: 100 * drivers[n] for n in small})
        if self._misfits(other) >= self._misfits(expected):
            return expected
        for name in small:
            self._result.problems.append(
                f"{name} reads {in_own_unit(self._plant, name, drivers[name])}, but the other "
                "signals fit a hundred times that. Likely it needs 'unit: 1' in the plant file."
            )
        return other

    def _misfits(self, expected: dict[str, Expectation]) -> int:
        return sum(not one.admits(self._values[name]) for name, one in expected.items())

    def _judge(self, name: str, expected: Expectation | None) -> float:
        """Returns the signal's value, put right where the slip is clear; NaN if it is unknown."""
        heard, value = self._heard[name], self._values[name]
        if expected and expected.model is not None:
            self._result.model[name] = expected.model
        garbled = is_garbled(heard)
        if not garbled and (math.isnan(value) or expected is None or expected.admits(value)):
            return value

        def shown(value: float) -> str:
            return in_own_unit(self._plant, name, value)

        text = f"{name} reads {'no number' if math.isnan(value) else shown(value)}"
        if expected and not garbled:
            text += f", outside the expected {shown(expected.low)} to {shown(expected.high)}"
        suspects = self._suspects(name, expected) if expected else []
        if suspects:
            remedies = (f"{one.remedy}, which gives {shown(one.value)}" for one in suspects)
            text += f". Likely it needs {'; or '.join(remedies)}."
        elif garbled:
            text += ", as a float does with a wrong 'order' or an address that is off by one."
        else:
            text += ". Check its tag, and its place and datum; or repeat in steady running."
        if (
            (point := heard.point)
            and point.kind.endswith("16")
            and (point.scale, point.offset) == (1, 0)
        ):
            text += " Its tag has no 'scale' or 'offset': see the register list."
        self._result.problems.append(text)
        return suspects[0].value if suspects else math.nan

    def _suspects(self, name: str, expected: Expectation) -> list[Suspect]:
        """Swapped words and a shifted address leave a float the same first digits."""
        heard = self._heard[name]
        suspects = explain(self._plant, name, heard, expected)
        moved = other_addresses(self._plant, name, self._heard, expected)
        if not (suspects and heard.point and heard.point.width > 1):
            self._shifts.update((heard.source, one.shift) for one in moved)
        return suspects + moved
