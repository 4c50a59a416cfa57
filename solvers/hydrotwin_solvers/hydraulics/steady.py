"""The steady state: the kernel's own step, infinitely long, with every pipe a rigid column."""

import math

import numpy as np

from hydrotwin_schemas.elements.machines import Machine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import AirCushion, Reservoir, Storage
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from hydrotwin_solvers.hydraulics.build import build
from hydrotwin_solvers.hydraulics.grid import Grid
from hydrotwin_solvers.hydraulics.kernel.records import NONE, SET_ABOVE, SHEAR_TERMS, Vector
from hydrotwin_solvers.hydraulics.pipe_properties import shear_decay
from hydrotwin_solvers.hydraulics.stepping import NO_INPUTS, NO_OUTPUTS, step

# Friction that depends on the flow, and breakers that depend on openings, settle over a few.
_PASSES = 12


class SteadySolver:
    def __init__(self, plant: Plant, grid: Grid) -> None:
        self._plant, self._parts = plant, build(plant, grid, steady=True)
        self._net = self._parts.network()

    def settle(self, state: Vector, check: bool) -> None:
        """Bring one state to rest under its inputs and parameters."""
        slots, points = self._parts.slots, self._parts.points
        self._start_still(state)
        state[2 * points : 4 * points] = 0
        failures = slots["the site.unconverged_steps"]
        for _ in range(_PASSES):
            state[failures] = 0
            step(self._net, state[None], NO_INPUTS, NO_OUTPUTS, 0, 1, math.inf)
        for row, name in zip(self._net.pipes, self._parts.spans, strict=True):
            if row["shear_state"] != NONE:
                flows = state[points:][self._parts.spans[name]]
                memory = state[row["shear_state"] :][: (SHEAR_TERMS + 1) * len(flows)]
                memory[:], memory[: len(flows)] = 0, flows
                viscosity = self._plant.water.viscosity
                state[slots[f"{name}.shear_decay"]] = shear_decay(
                    row["diameter"], viscosity, flows[0]
                )
        if check:
            self._find_unbalanced_water(state, converged=state[failures] == 0)
            self._find_tanks_out_of_range(state)
            self._find_boiling(state)
            self._find_accelerating_rotors(state)

    def _start_still(self, state: Vector) -> None:
        """No flow, and each node at the level of the highest water that it is open to.

        A stretch between shut gates keeps this head, as if it had been filled from above.
        """
        slots, parts = self._parts.slots, self._plant.elements
        state[: 2 * self._parts.points] = 0
        for name, slot in slots.items():
            if name.endswith((".flow", ".cavity_volume", ".air_volume", ".first_wet")):
                state[slot] = 0
        heads = {
            part.node: state[slots[f"{name}.level"]]
            for name, part in parts.items()
            if isinstance(part, Reservoir) or self._holds_level(name)
            if isinstance(part, Reservoir | Storage)
        }
        joins = [(name, *part.nodes) for name, part in parts.items() if len(part.nodes) == 2]
        while len(heads) < len(self._parts.nodes):
            ways = [
                (self._hindrance(state, name), -heads[near], far)
                for name, *ends in joins
                for near, far in (ends, ends[::-1])
                if near in heads and far not in heads
            ]
            _, lowered, node = min(ways)
            heads[node] = -lowered
        for node, head in heads.items():
            state[slots[f"node {node}.head"]] = head

    def _holds_level(self, name: str) -> bool:
        return ("storages", name) in self._parts.row_of and bool(
            self._parts.row("storages", name)["holds_level"]
        )

    def _hindrance(self, state: Vector, name: str) -> int:
        """Water fills open ways first, then leaks past guide vanes, and last past a shut valve."""
        demand = self._parts.slots.get(f"{name}.opening_demand")
        if demand is None or state[demand] > 0:
            return 0
        return 1 if isinstance(self._plant.elements[name], Machine) else 2

    def _refuse(self, name: str, cause: str) -> InputError:
        return self._plant.error(("elements", name), f"there is no steady state: {cause}")

    def _find_unbalanced_water(self, state: Vector, converged: bool) -> None:
        heads, links = self._net.nodes["head"], self._net.links
        if np.abs(heads).max() > 1e6 or np.isnan(heads).any():
            for name in self._plant.all(Storage):
                if state[self._parts.slots[f"{name}.inflow"]] > 0 and not self._holds_level(name):
                    raise self._refuse(name, "its inflow has no way out")
        if not converged:
            worst = int(np.argmax(np.nan_to_num(np.abs(links["residual"]), nan=np.inf)))
            name = self._parts.link_names[worst]
            if isinstance(self._plant.elements[name], Machine):
                raise self._refuse(name, "its characteristic has no stable point at this head")
            raise self._refuse(name, "it joins different levels with no loss to limit the flow")

    def _find_tanks_out_of_range(self, state: Vector) -> None:
        for name, tank in self._plant.all(Storage).items():
            row, level = (
                self._parts.row("storages", name),
                state[self._parts.slots[f"{name}.level"]],
            )
            if isinstance(tank, AirCushion):
                if state[self._parts.slots[f"{name}.air_constant"]] <= 0:
                    raise self._refuse(name, "the head there would need a vacuum above its level")
            elif level < row["bottom"]:
                raise self._refuse(name, f"its level would be {level:.2f} m, below its bottom")
            elif level > row["crest"] and not row["holds_level"]:
                raise self._refuse(name, f"its level would be {level:.2f} m, so it overflows")

    def _find_boiling(self, state: Vector) -> None:
        for name, pipe in self._plant.all(Pipe).items():
            span = self._parts.spans[name]
            lack = self._net.vapour_head[span] - state[span]
            if lack.max() > 0:
                where = pipe.length * np.argmax(lack) / (len(lack) - 1)
                cause = f"{where:.0f} m along it, the head would be {lack.max():.1f} m below vapour"
                raise self._refuse(name, cause)

    def _find_accelerating_rotors(self, state: Vector) -> None:
        for name, unit in self._plant.all(Machine).items():
            torque, breaker, speed = (
                state[self._parts.slots[f"{name}.{field}"]]
                for field in ("shaft_torque", "breaker_demand", "speed_demand")
            )
            free = unit.inertia and SET_ABOVE < breaker < 0.5 and speed < SET_ABOVE
            if free and abs(torque) > 1e-6 * unit.rated_power / unit.rated_speed:
                raise self._refuse(name, "its breaker is open while water drives it")
