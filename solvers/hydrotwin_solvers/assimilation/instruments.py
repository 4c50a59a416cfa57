"""What each signal is to the filter: an input to follow, a sensor to assimilate, or neither."""

import math
import re
from typing import Any

from hydrotwin_schemas.address import Address
from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.valves import ReliefValve, Stroked
from hydrotwin_schemas.layout import Layout
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.assimilation.kernel import records
from hydrotwin_solvers.assimilation.kernel.records import NONE, Records, table
from hydrotwin_solvers.assimilation.scales import Scales, per_metre, sigma
from hydrotwin_solvers.hydraulics.model import Model

_HYDRAULIC = {"head", "pressure", "stress", "level", "net_head", "head_loss", "air_pressure"}
_HYDRAULIC |= {"flow", "velocity", "spill", "volume"}
_MECHANICAL = {"power", "torque"}
_OPENING = re.compile(r"opening|needle\d")
_POSITION = re.compile(r"opening|needle\d|deflector")
# Shares of a unit's rated power or torque: what an estimated efficiency misses, and no real load.
_MACHINE_TOLERANCE = 0.01
_IDLING = 0.1
# Strokes a second, for a gate that nothing reports.
GATE_WALK = 0.02

Row = dict[str, Any]


class Instruments:
    """The records of signals, sensors and inputs, which also hold what is learnt about them."""

    def __init__(self, plant: Plant, layout: Layout, sizes: Scales, free_run: bool) -> None:
        self._plant, self._sizes = plant, sizes
        self.ids = list(plant.signals)
        self.addresses = [plant.address(signal.address) for signal in plant.signals.values()]
        self.followed = self._choose_followed(free_run)
        """The signal that sets each input, by the input's address."""
        self.assimilated = [i for i, where in enumerate(self.addresses) if self._measures_state(i)]
        self.quantities = [self.addresses[i].quantity for i in self.assimilated]
        """What each sensor measures."""
        self.signals = table(
            records.SIGNAL, [self._signal(i, layout) for i in range(len(self.ids))]
        )
        self.sensors = table(records.SENSOR, [self._sensor(i) for i in self.assimilated])

    def sensor_ids(self) -> list[str]:
        return [self.ids[i] for i in self.assimilated]

    def positions(self, gate: str) -> list[str]:
        """The followed inputs that say how far a gate is open."""
        inputs = (name.split(".") for name in self.followed)
        return [f"{gate}.{q}" for owner, q in inputs if owner == gate and _OPENING.fullmatch(q)]

    def inputs(self, model: Model) -> tuple[list[str], Records]:
        """Inputs that signals set, then the gates and inflows that nothing reports."""
        rows = {name: self._input(model, name, i) for name, i in self.followed.items()}
        for name, part in self._plant.elements.items():
            reported = {key.split(".")[1] for key in self.followed if key.split(".")[0] == name}
            if isinstance(part, Stroked) and not isinstance(part, ReliefValve):
                needles = sum(key.startswith("needle") for key in reported)
                governed = any(key.endswith("_setpoint") for key in reported)
                if not (
                    "opening" in reported or needles == getattr(part, "injectors", 1) or governed
                ):
                    row = rows[f"{name}.opening"] = self._input(model, f"{name}.opening", NONE)
                    known = part.opening is not None
                    row |= {"known": known, "lost": not known, "level": part.opening or 0.0}
            elif part.type in ("forebay", "gallery", "side_intake") and "inflow" not in reported:
                rows[f"{name}.inflow"] = self._input(model, f"{name}.inflow", NONE)
        return list(rows), table(records.INPUT, list(rows.values()))

    def _choose_followed(self, free_run: bool) -> dict[str, int]:
        """An input that is measured and not driven is followed too, except in a free run."""
        followed: dict[str, int] = {}
        for driving in (True,) if free_run else (True, False):
            for i, signal in enumerate(self._plant.signals.values()):
                element, quantity = self.addresses[i][:2]
                if bool(signal.drives) == driving and quantity in self._plant.inputs(element):
                    followed.setdefault(f"{element}.{quantity}", i)
        return followed

    def _measures_state(self, i: int) -> bool:
        element, quantity = self.addresses[i][:2]
        computed = element in self._plant.elements and quantity not in self._plant.inputs(element)
        return computed and quantity in _HYDRAULIC | _MECHANICAL

    def scale(self, where: Address) -> float:
        """How large a quantity is in this plant."""
        part, sizes = self._plant.elements.get(where.element), self._sizes
        if isinstance(part, Machine):
            rated = {
                Dimension.POWER: part.rated_power,
                Dimension.TORQUE: part.rated_power / part.rated_speed,
                Dimension.ROTATION: part.rated_speed,
            }
            if where.dimension in rated:
                return rated[where.dimension]
        usual = {
            Dimension.LENGTH: sizes.head,
            Dimension.FLOW: sizes.flow,
            Dimension.RATIO: 1.0,
            Dimension.VELOCITY: 5.0,
            Dimension.DENSITY: 0.1 * self._plant.water.density,
            Dimension.FREQUENCY: 0.05 * self._plant.grid_frequency,
        }
        return usual.get(where.dimension, math.inf)

    def _signal(self, i: int, layout: Layout) -> Row:
        signal, where = self._plant.signals[self.ids[i]], self.addresses[i]
        noise, followed = sigma(self._plant, self.ids[i]), i in self.followed.values()
        role = records.ASSIMILATED if i in self.assimilated else records.PASSED_ON
        low, high = signal.range or (-math.inf, math.inf)
        row: Row = dict(zip(("factor", "shift"), self._plant.conversion(self.ids[i]), strict=True))
        row |= {"role": records.FOLLOWED if followed else role, "sigma": noise}
        row |= {"column": layout.index.get(f"{where.element}.{where.quantity}", NONE)}
        row |= {"range_low": low, "range_high": high, "lowest": -math.inf, "highest": math.inf}
        row |= {"jump": math.inf, "interval": 60.0 if where.dimension is Dimension.LENGTH else 2.0}
        row |= dict.fromkeys(("heard_at", "changed_at", "used_at"), -math.inf)
        row["invalid_since"] = math.inf
        if per_metre(self._plant, signal.address) is None or where.quantity != "level":
            row["rests_at_zero"] = 5 * noise
        return row | (self._limits(where, noise) if followed else {})

    def _limits(self, where: Address, noise: float) -> Row:
        """What an input cannot be or do. The model would obey it, so it must be caught first."""
        part, scale = self._plant.elements.get(where.element), self.scale(where)
        if where.dimension is Dimension.RATIO:
            row: Row = {"lowest": -0.25, "highest": 1.25, "pinned_at_ends": True}
            if (
                isinstance(part, Stroked)
                and part.stroke
                and where.quantity.startswith(("op", "ne"))
            ):
                quickest = min(part.stroke[-1][0], part.opening_time or math.inf)
                if not isinstance(part, ReliefValve) and not where.quantity.endswith("setpoint"):
                    row |= {"jump": 0.03 + 8 * noise, "rate": 4 / quickest}
            return row
        usual = {
            Dimension.LENGTH: getattr(part, "level", 0.0),
            Dimension.DENSITY: self._plant.water.density,
            Dimension.FREQUENCY: self._plant.grid_frequency,
        }.get(where.dimension, 0.0)
        if where.dimension is Dimension.LENGTH:
            low, high = getattr(part, "lowest_level", None), getattr(part, "highest_level", None)
            row = {
                "lowest": (low or usual) - scale / 2 - 5,
                "highest": (high or usual) + scale / 2 + 5,
            }
            return row | {"jump": 10 * noise + 1e-3 * scale, "rate": 1e-3 * scale}
        return {"lowest": usual - 5 * scale, "highest": usual + 5 * scale}

    def _sensor(self, i: int) -> Row:
        where = self.addresses[i]
        row: Row = {"signal": i, "sigma": self.signals[i]["sigma"]}
        row |= {"parameter": NONE, "lag_parameter": NONE}
        if where.quantity in _MECHANICAL:
            rated = self.scale(where)
            row |= {"tolerance": _MACHINE_TOLERANCE * rated, "least_expected": _IDLING * rated}
            # Unless its breaker is reported, a unit that makes no power may simply be off the grid.
            if f"{where.element}.breaker" not in self.followed:
                row["least_reading"] = _IDLING * rated
        return row

    def _input(self, model: Model, name: str, signal: int) -> Row:
        where = self._plant.address(name)
        scale, quantity = self.scale(where), where.quantity
        row: Row = {"slot": model.input_slot(name), "signal": signal, "scale": scale}
        row |= {"lowest": -math.inf, "highest": math.inf, "kind": records.QUANTITY}
        row["lag_parameter"] = NONE
        row["sigma"] = self.signals[signal]["sigma"] if signal != NONE else 0.0
        if _POSITION.fullmatch(quantity):
            walk = 0.0 if quantity == "deflector" else GATE_WALK
            return row | {"kind": records.OPENING, "walk": walk, "lowest": 0.0, "highest": 1.0}
        if quantity in ("breaker", "pumping"):
            return row | {"kind": records.SWITCH}
        if quantity == "speed" and self._plant.signals[self.ids[signal]].measures:
            row |= {"gate_slot": model.slots[f"{where.element}.opening"]}
            row |= {"breaker_slot": model.slots[f"{where.element}.breaker"]}
            return row | {"kind": records.MEASURED_SPEED}
        if quantity in ("speed", "blade", "load"):
            return row | {"kind": records.OPTIONAL}
        walk = {"level": 1e-3 * math.sqrt(scale), "inflow": 3e-3 * scale}.get(quantity, 0.0)
        return row | {"walk": walk, "lowest": 0.0 if quantity == "inflow" else -math.inf}
