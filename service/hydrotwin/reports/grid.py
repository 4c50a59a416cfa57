"""How a model's grid is reported, in the terminal and in reports."""

from hydrotwin.reports.content import Cell, Column, Table
from hydrotwin_schemas.units import Dimension
from hydrotwin_solvers.hydraulics.model import Model


def grid_table(model: Model) -> Table:
    rows: list[list[Cell]] = [
        [name, "rigid column", pipe.wave_speed, None, None]
        if pipe.rigid
        else [name, pipe.reaches, pipe.wave_speed, pipe.adjustment, pipe.courant]
        for name, pipe in model.grid.pipes.items()
    ]
    columns = [
        Column("Wave speed", Dimension.VELOCITY, 0),
        Column("Adjustment", Dimension.RATIO, 2),
        Column("Courant number", "", 2),
    ]
    title = f"Grid, with a time step of {1e3 * model.time_step:.4g} ms"
    return Table(title, ["Pipe", "Reaches", *columns], rows)
