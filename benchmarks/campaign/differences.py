"""A simulated plant whose water is computed by finite differences, and not by the twin's solver.

Heads lie at points and flows between them; the walls are viscoelastic (Kelvin–Voigt). It knows
reservoirs, uniform pipes, plain throttled tanks and nozzles. Only its start comes from the twin's
solver. A loss appears anywhere along its pipe, where the twin can put one only at the inlet.
"""

import math
from itertools import pairwise

import numba
import numpy as np

from benchmarks.campaign.world import World
from hydrotwin_schemas.elements.machines import Pelton
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Reservoir, Storage

# Cells in the pipe that waves take longest to cross, and the fewest in any.
MOST_CELLS, FEWEST_CELLS = 150, 3
COURANT = 0.6
# Seconds between the values of whatever changes.
TICK = 0.05

CELL = np.dtype([("up", "i8"), ("down", "i8"), ("mobility", "f8"), ("flow", "f8")])
POINT = np.dtype([(field, "f8") for field in ("storage", "head", "stored_head", "elevation")])
TANK = np.dtype([("point", "i8"), *((f, "f8") for f in ("area", "inward", "outward", "level"))])


@numba.njit
def _tick(cells, points, tanks, damping, dt, steps, losses, orifices):
    """`losses` [2, cell] and `orifices` [2, point] go from their first row to their second."""
    inflow = np.empty(len(points))
    for step in range(steps):
        share = (step + 1) / steps
        inflow[:] = 0
        for i in range(len(cells)):
            cell, loss = cells[i], losses[0, i] + share * (losses[1, i] - losses[0, i])
            push = cell.mobility * dt
            drop = points[cell.up].head - points[cell.down].head
            cell.flow = (cell.flow + push * drop) / (1 + push * loss * abs(cell.flow))
            inflow[cell.up] -= cell.flow
            inflow[cell.down] += cell.flow
        for tank in tanks:
            point = points[tank.point]
            give = (dt + damping) / point.storage
            excess = point.stored_head + give * inflow[tank.point] - tank.level
            throttle, linear = tank.inward if excess > 0 else tank.outward, give + dt / tank.area
            flow = 2 * excess / (linear + math.sqrt(linear**2 + 4 * throttle * abs(excess)))
            tank.level += dt * flow / tank.area
            inflow[tank.point] -= flow
        for j in range(len(points)):
            point = points[j]
            give = (dt + damping) / point.storage
            orifice = orifices[0, j] + share * (orifices[1, j] - orifices[0, j])
            if orifice > 0:
                pressure = max(point.stored_head + give * inflow[j] - point.elevation, 0.0)
                half = give * orifice / 2
                inflow[j] -= orifice * (math.sqrt(half**2 + pressure) - half)
            point.head = point.stored_head + give * inflow[j]
            point.stored_head += dt * inflow[j] / point.storage


class DifferenceWorld(World):
    def observe(self, times, addresses):
        self._lay_out()
        ticks = TICK * np.arange(round(times[-1] / TICK) + 3)
        steps = math.ceil(TICK / self._step)
        paths = {slot: np.interp(ticks, *path) for slot, path in self.programme.series.items()}

        def path(name):
            slot = self.model.slots[name]
            return paths.get(slot, self.state[slot]) * np.ones(len(ticks))

        where = [self.plant.address(address) for address in addresses]
        inputs = {
            k: paths.get(self.model.input_slot(addresses[k]), self._start(addresses[k]))
            for k, place in enumerate(where)
            if place.quantity == "opening" or place.element in self.plant.all(Reservoir)
        }
        losses, orifices = self._changes(path, paths)
        loss, orifice = np.zeros((2, len(self._cells))), np.zeros((2, len(self._points)))
        weights, constants = self._readers(where, inputs)
        values = np.empty((len(ticks), len(where)))
        for tick in range(len(ticks)):
            for table, changes in (loss, losses), (orifice, orifices):
                table[0], table[1] = table[1], 0
                for places, series in changes:
                    table[1, places] += series[tick]
            if tick:
                state = self._cells, self._points, self._tanks, self._damping
                _tick(*state, TICK / steps, steps, loss, orifice)
            known = [self._points["head"], self._cells["flow"], self._tanks["level"]]
            values[tick] = weights @ np.concatenate(known) + constants
        for k, series in inputs.items():
            values[:, k] = series
        return np.transpose([np.interp(times, ticks, column) for column in values.T])

    def _start(self, address):
        return self.model.probes([address]).read(self._settled)[0]

    def _lay_out(self):
        plant, slots, gravity = self.plant, self.model.slots, self.plant.gravity
        self._settled, pipes = self.settled(), plant.all(Pipe)
        speeds = {
            n: p.wave_speed * self.state[slots[f"{n}.wave_speed_ratio"]] for n, p in pipes.items()
        }
        crossing = {name: pipe.length / speeds[name] for name, pipe in pipes.items()}
        self._nodes = {node: None for pipe in pipes.values() for node in pipe.nodes}
        self._nodes = {node: j for j, node in enumerate(self._nodes)}
        points, cells = [[0.0] * 4 for _ in self._nodes], []
        self._chains, self._spans, shortest = {}, {}, math.inf
        for name, pipe in pipes.items():
            count = max(
                round(MOST_CELLS * (crossing[name] / max(crossing.values())) ** 0.7), FEWEST_CELLS
            )
            length, area = pipe.length / count, math.pi * pipe.diameter**2 / 4
            inner = range(len(points), len(points) + count - 1)
            chain = self._chains[name] = [self._nodes[pipe.start], *inner, self._nodes[pipe.end]]
            points += [[0.0] * 4 for _ in inner]
            heads = np.linspace(
                *(self._start(f"{name}.head@{end}") for end in ("start", "end")), count + 1
            )
            elevations = np.interp(length * np.arange(count + 1), *pipe.corners("elevation"))
            for k, j in enumerate(chain):
                share = 0.5 if k in (0, count) else 1.0
                storage = points[j][0] + share * gravity * area * length / speeds[name] ** 2
                points[j] = [storage, heads[k], heads[k], elevations[k]]
            self._spans[name] = slice(len(cells), len(cells) + count)
            flow = self._start(f"{name}.flow@start")
            cells += [(*ends, gravity * area / length, flow) for ends in pairwise(chain)]
            shortest = min(shortest, crossing[name] / count)
        self._points, self._cells = np.array([*map(tuple, points)], POINT), np.array(cells, CELL)
        for lake in plant.all(Reservoir).values():
            self._points["storage"][self._nodes[lake.node]] = 1e30
        self._tanks = np.array([self._tank(*entry) for entry in plant.all(Storage).items()], TANK)
        self._damping = self.state[slots[f"{next(iter(pipes))}.wall_damping"]]
        self._step = COURANT * (math.hypot(self._damping, shortest) - self._damping)

    def _tank(self, name, tank):
        area, inward, outward = (
            self.state[self.model.slots[f"{name}.{field}_ratio"]]
            for field in ("area", "inflow_loss", "outflow_loss")
        )
        losses = inward * tank.throttle.inflow_loss, outward * tank.throttle.outflow_loss
        return self._nodes[tank.node], area * tank.area, *losses, self._start(f"{name}.level")

    def _changes(self, path, paths):
        """Places and series: of the cells' losses over Q², and of the points' Q over √h."""
        losses, orifices, gravity = [], [], self.plant.gravity
        for name, pipe in self.plant.all(Pipe).items():
            span, chain = self._spans[name], self._chains[name]
            count, area = len(chain) - 1, math.pi * pipe.diameter**2 / 4
            each = (
                pipe.friction_factor * pipe.length / (count * pipe.diameter * 2 * gravity * area**2)
            )
            losses.append((span, each * path(f"{name}.friction_ratio")))
            fallen = span.start + int(self.random.uniform(0, 0.9) * count)
            losses.append((fallen, path(f"{name}.inlet_loss")))
            hole = round(
                self.state[self.model.slots[f"{name}.leak_position"]] / pipe.length * count
            )
            orifices.append((chain[hole], math.sqrt(2 * gravity) * path(f"{name}.leak_area")))
        for name, unit in self.real.all(Pelton).items():
            opening = paths[self.model.input_slot(f"{name}.opening")]
            share = np.interp(opening, *np.transpose(unit.flow_curve)) * path(
                f"{name}.discharge_ratio"
            )
            orifices.append(
                (self._nodes[unit.node], share * unit.rated_flow / unit.rated_head**0.5)
            )
        return [
            [(at, series) for at, series in found if series.any()] for found in (losses, orifices)
        ]

    def _readers(self, where, inputs):
        """Each address as weights on the heads, flows and levels, and a constant."""
        points, cells = len(self._points), len(self._cells)
        weights, constants = (
            np.zeros((len(where), points + cells + len(self._tanks))),
            np.zeros(len(where)),
        )
        for k, place in enumerate(where):
            if k in inputs:
                continue
            if place.quantity == "level":
                weights[k, points + cells + list(self.plant.all(Storage)).index(place.element)] = 1
                continue
            chain = self._chains[place.element]
            along = place.position / self.plant.elements[place.element].length * (len(chain) - 1)
            if place.quantity == "flow":
                weights[
                    k, points + self._spans[place.element].start + min(int(along), len(chain) - 2)
                ] = 1
                continue
            weights[k, chain] = np.maximum(1 - np.abs(np.arange(len(chain)) - along), 0)
            if place.quantity == "pressure":
                weights[k] *= self.plant.water.density * self.plant.gravity
                constants[k] = -weights[k, :points] @ self._points["elevation"]
        return weights, constants
