"""What `hydrotwin check` finds out about a file."""

from collections.abc import Iterator
from pathlib import Path

from hydrotwin.cli.tables import print_table
from hydrotwin.reports.content import Column, Table
from hydrotwin.reports.grid import grid_table
from hydrotwin_schemas.elements.machines import Machine, Pump, Turbine
from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.elements.surfaces import Storage
from hydrotwin_schemas.elements.valves import Stroked
from hydrotwin_schemas.errors import InputError
from hydrotwin_schemas.plant import Plant
from hydrotwin_schemas.scenario import Scenario
from hydrotwin_schemas.site import Site
from hydrotwin_schemas.text import read_text
from hydrotwin_schemas.units import Dimension
from hydrotwin_schemas.yaml_tree import parse_yaml
from hydrotwin_solvers.hydraulics.grid import reflection_times
from hydrotwin_solvers.hydraulics.kernel.records import Vector
from hydrotwin_solvers.hydraulics.model import Model
from hydrotwin_solvers.hydraulics.modes import natural_modes

# Pipes that meet share a head; an axis that jumps by more than a few bores is likely a slip.
_MOST_BORES_APART = 3


def check_file(path: Path, live_seconds: float | None) -> None:
    data, _ = parse_yaml(read_text(path), str(path))
    keys = set(data) if isinstance(data, dict) else set()
    if "plants" in keys:
        _check_site(Site.load(path), live_seconds)
    elif live_seconds:
        raise InputError("--live needs a site file, which has the key 'plants'", file=str(path))
    elif keys & {"duration", "schedule", "events"}:
        Scenario.load(path)
        print("Its addresses and units are checked against a plant by `hydrotwin simulate`.")
    else:
        _check_plant(Plant.load(path))
    print(f"{path} is valid.")


def _check_site(site: Site, live_seconds: float | None) -> None:
    site.token_digests()
    plants = {plant_id: site.load_plant(plant_id) for plant_id in site.plants}
    if site.opcua_server:
        try:
            site.opcua_server.check_probes(plants)
        except InputError as error:
            raise site.error_below(("opcua_server",), error) from None
    if live_seconds:
        from hydrotwin.commissioning import check_live

        if not check_live(site, live_seconds):
            raise SystemExit(1)
        return
    for plant in plants.values():
        _check_plant(plant)


def _check_plant(plant: Plant) -> None:
    model = Model(plant)
    unstated = [name for name, gate in plant.all(Stroked).items() if gate.opening is None]
    state = model.steady_state({f"{name}.opening": 1.0 for name in unstated})
    print(f"{plant.name}: {len(plant.elements)} elements, {len(plant.signals)} signals\n")
    for table in grid_table(model), *_steady_state(model, state, unstated), _periods(model, state):
        if table.rows:
            print_table(table)
    for doubt in _doubts(plant):
        print(f"Note: {doubt}")


def _steady_state(model: Model, state: Vector, unstated: list[str]) -> Iterator[Table]:
    def read(name: str, *quantities: str) -> list[float | None]:
        known = model.plant.elements[name].quantities
        return [
            float(model.probes([f"{name}.{q}"]).read(state)[0]) if "@" in q or q in known else None
            for q in quantities
        ]

    plant, flow, length = model.plant, Column("Flow", Dimension.FLOW), Dimension.LENGTH
    opened = f", with {', '.join(unstated)} fully open" if unstated else ""
    yield Table(
        f"Steady state{opened}",
        [
            "Pipe",
            flow,
            Column("Head at start", length, 2),
            Column("Head at end", length, 2),
            Column("Pressure at end", Dimension.PRESSURE),
        ],
        [
            [name, *read(name, "flow@start", "head@start", "head@end", "pressure@end")]
            for name in plant.all(Pipe)
        ],
    )
    levels = [[name, *read(name, "level")] for name in plant.all(Storage)]
    yield Table("", ["Tank", Column("Level", length, 2)], levels)
    reflections = reflection_times(plant)
    yield Table(
        "",
        [
            "Unit or valve",
            Column("Opening", Dimension.RATIO, 0),
            flow,
            Column("Net head", length, 2),
            Column("Power", Dimension.POWER),
            Column("2L/a", Dimension.TIME),
        ],
        [
            [name, *read(name, "opening", "flow", "net_head", "power"), reflections[name]]
            for name in plant.all(Stroked)
        ],
    )


def _periods(model: Model, state: Vector) -> Table:
    return Table(
        "Natural periods, with the units shut",
        ["Kind", "Mostly in", Column("Period", Dimension.TIME)],
        [
            ["surge" if mode.surge else "water hammer", mode.element, mode.period]
            for mode in natural_modes(model, state)
        ],
    )


def _doubts(plant: Plant) -> Iterator[str]:
    """What is allowed, but more often a slip than meant."""
    ends: dict[str, list[tuple[str, float, float]]] = {}
    for name, pipe in plant.all(Pipe).items():
        for node, x in (pipe.start, 0.0), (pipe.end, pipe.length):
            sizes = float(pipe.along("elevation", x)), float(pipe.along("diameter", x))
            ends.setdefault(node, []).append((name, *sizes))
    for node, pipes in ends.items():
        if sum(node in part.nodes for part in plant.elements.values()) == 1:
            yield f"nothing else names node '{node}', so {pipes[0][0]} is closed there."
        jump = max(z for _, z, _ in pipes) - min(z for _, z, _ in pipes)
        if jump > _MOST_BORES_APART * max(bore for _, _, bore in pipes):
            yield f"the pipes that meet at node '{node}' lie {jump:.3g} m apart in elevation."
    driven = [plant.address(s.drives) for s in plant.signals.values() if s.drives]
    moved = {a.element for a in driven if a.quantity.startswith(("opening", "needle", "power"))}
    for name, gate in plant.all(Stroked).items():
        if plant.signals and gate.opening is None and name not in moved:
            yield f"no signal drives the opening of {name}, so the twin takes it as shut."
    for name, unit in plant.all(Machine).items():
        if isinstance(unit, Turbine) and unit.stroke is None:
            yield f"{name} has no closing_time, so studies and the look-ahead cannot trip it."
        if isinstance(unit, Pump) and not (unit.inertia or unit.shaft):
            yield f"{name} has no inertia, so studies and the look-ahead cannot trip it."
