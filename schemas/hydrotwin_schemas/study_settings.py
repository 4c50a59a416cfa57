"""What a plant file says about load cases and the look-ahead."""

from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from hydrotwin_schemas.elements.surfaces import Forebay, Gallery
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.errors import InputError, suggest
from hydrotwin_schemas.fields import Duration, Fraction, Level, Measure, Name, Section, Written
from hydrotwin_schemas.plant_checks import at_key
from hydrotwin_schemas.scenario import Event
from hydrotwin_schemas.units import Dimension, parse_quantity

if TYPE_CHECKING:
    from hydrotwin_schemas.plant import Plant

STANDARD_CASES = (
    "trip",
    "trip_of_one",
    "part_load_trip",
    "staggered_trip",
    "shutdown",
    "start",
    "start_then_trip",
    "stop_then_start",
    "pump_trip",
    "pump_stop",
    "pump_start",
    "pump_start_then_trip",
    "short_circuit_trip",
    "pump_trip_then_closing",
    "to_pumping",
    "to_generating",
)


class LoadCase(Section):
    """A load case of your own. It is run at high and at low water."""

    name: Annotated[str, Field(min_length=1, max_length=200)] | None = None
    """What the report calls it."""
    initial: dict[str, Written] = {}
    """By address, the inputs of the steady state. Units that it leaves out are at rest."""
    events: Annotated[tuple[Event, ...], Field(min_length=1)]
    """What happens, as in a scenario."""
    then: tuple[Event, ...] = ()
    """Further events, which the study delays until their worst moment."""
    duration: Annotated[Duration, Field(le=86_400)] | None = None
    """How long to simulate after the last event. Without it, until the surge has swung back."""


class StudySettings(Section):
    """What `hydrotwin study` and the look-ahead take as credible."""

    full_load: Annotated[float, Measure(Dimension.RATIO, least=0.1, most=1)] = 1.0
    """The turbines' opening at full load."""
    skip: tuple[str, ...] = ()
    """Standard load cases that the plant's interlocks rule out."""
    cases: dict[Name, LoadCase] = {}
    """Load cases of your own, by id."""
    basin_levels: dict[Name, tuple[Level, Level]] = {}
    """Low and high water of forebays and galleries. Reservoirs state their own."""
    model_error: Fraction = 0.02
    """Share of a predicted rise that the look-ahead adds to the uncertainty of the state."""

    def check_against(self, plant: "Plant") -> None:
        for row, name in enumerate(self.skip):
            if name not in STANDARD_CASES:
                cause = f"there is no standard case '{name[:70]}'; {suggest(name, STANDARD_CASES)}"
                raise InputError(cause, path=("skip", row))
        for name, case in self.cases.items():
            if name in STANDARD_CASES:
                raise InputError("a standard case has this id", path=("cases", name))
            _check_case(plant, name, case)
        basins = {
            name: basin
            for name, basin in plant.elements.items()
            if isinstance(basin, Forebay | Gallery) and basin.level is not None
        }
        for name, (low, high) in self.basin_levels.items():
            with at_key("basin_levels", name):
                if name not in basins:
                    raise ValueError(
                        f"is no forebay or gallery with a level; {suggest(name, basins)}"
                    )
                drains = getattr(basins[name], "drains_into", None)
                if (
                    not (drains or basins[name].bottom <= low)
                    or not low <= high <= basins[name].top
                ):
                    raise ValueError("give low and then high water, between bottom and top")


def _check_case(plant: "Plant", name: str, case: LoadCase) -> None:
    for address, given in case.initial.items():
        with at_key("cases", name, "initial", address):
            dimension = plant.input_address(address).dimension
            if not 0 <= parse_quantity(given, dimension) <= 1 and dimension is Dimension.RATIO:
                raise ValueError(f"must lie between 0 and 1, not {given}")
    gates = plant.all(Stroked)
    for key in "events", "then":
        for row, event in enumerate(getattr(case, key)):
            if event.unit not in gates:
                cause = (
                    f"there is no unit or valve '{event.unit[:70]}'; {suggest(event.unit, gates)}"
                )
                raise InputError(cause, path=("cases", name, key, row, "unit"))
